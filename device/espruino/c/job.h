/* The state of one write of the native packer, and its ways to reach the interpreter's values. */
#ifndef WIREBIND_JOB_H
#define WIREBIND_JOB_H

#include "../../c/wirebind_number.h"
#include "cells.h"

/* Every byte takes RAM, so a PART is left out of an app that does not need it, and a call of it then does nothing. */
#define PART __attribute__((noipa, used)) static
#define SHARED __attribute__((noinline)) static

/* The items of a stream's context, which packer.ts makes. The recipe's operands follow them. */
enum { kDue, kRow, kFrame, kRecipe, kParts, kClock, kOrigin, kPort, kDelay, kPlain, kOperands };

typedef struct {
  Interpreter engine;
  uint32_t linkMask, thirdAt, thirdShift;
  Cell *context;
  Cell *record;
  /* Milliseconds since the link opened. */
  Cell *time;
  uint8_t *frame;
  /* The next step of the recipe: see host/toolchain/espruino/recipe.ts. */
  const uint8_t *step;
  /* Where the next byte of CBOR goes. It is NULL while a fixed-size record is read. */
  uint8_t *out;
  /* Where the record's next element of each type goes, by its tag. */
  uint8_t *places[kWirebindF64 + 1 - kWirebindU8];
} Job;

/* A register, since passing it to every function would take a tenth of the code. */
register Job *job __asm__("r7");
#define js (job->engine.exports)

/* The linker puts this before the code. */
__attribute__((visibility("hidden"))) Interpreter interpreter;

/* Anything may lie at an odd address, the more so after `E.defrag`. */
SHARED uint32_t get(const uint8_t *from) { return from[0] | from[1] << 8 | from[2] << 16 | (uint32_t)from[3] << 24; }

SHARED void put(uint8_t *to, uint32_t bits, uint32_t bytes) { wirebindPut(to, bits, bytes); }

SHARED void unlock(Cell *cell) { js->unlock(cell); }

/* A link to nothing leads to cell 0. */
SHARED uint32_t typeOf(const Cell *cell) {
  return cell && cell != job->engine.cells ? cell[job->engine.cellBytes - 2] & 63 : kUndefined;
}

/* The cell whose number is in the low bits. It is not locked, and there must be one. */
#define cellOf(link) (job->engine.cells + ((link) & job->linkMask) * job->engine.cellBytes)

/* The third link lies in the low bits of this. A name that holds a small integer has it there. */
static inline __attribute__((always_inline)) uint32_t third(const Cell *cell) {
  cell += job->thirdAt;
  return (cell[0] | cell[1] << 8 | cell[2] << 16) >> job->thirdShift;
}

/* A name's value, an object's first name, or a typed array's buffer. */
SHARED Cell *child(const Cell *cell) { return cellOf(third(cell)); }

/* The name of an item of an array, or of a property. The first link leads from each to the next. */
SHARED Cell *nameIn(const Cell *owner, uint32_t index) {
  Cell *name = child(owner);
  while (index--) name = cellOf(name[4] | name[5] << 8);
  return name;
}

SHARED Cell *nameAt(uint32_t index) { return nameIn(job->context, index); }

/* It is not locked, so it may move while JavaScript runs. */
SHARED Cell *item(uint32_t index) { return child(nameAt(index)); }

/* packer.ts has seen that the array lies in a flat string, whose bytes follow its cell. */
SHARED uint8_t *bytesOf(Cell *view) { return child(child(view)) + job->engine.cellBytes; }

SHARED uint8_t *bytesAt(uint32_t index) { return bytesOf(item(index)); }

static uint32_t lengthOf(const Cell *view) { return get(view) >> 8 * kViewLengthAt; }

/* Takes cells that need not be locked. */
SHARED Cell *call(Cell *function, Cell *argument) {
  Cell *result = js->call(js->lock(function), 0, 0, 0, 1, &argument);
  unlock(function);
  return result;
}

/* 0 for false, 1 for true, and 2 for anything else. Unlocks the cell. */
SHARED uint32_t truthOf(Cell *cell) {
  const uint32_t truth = typeOf(cell) == kBoolean ? *cell : 2;
  unlock(cell);
  return truth;
}

/* JavaScript's operator, with an item of the context on its right. */
SHARED Cell *operate(Cell *left, uint32_t sign, uint32_t index) {
  Cell *const right = js->valueOf(nameAt(index)), *result = right ? js->operate(left, right, sign) : 0;
  unlock(right);
  return result;
}

/* Unlocks the value. */
SHARED void assign(Cell *name, Cell *value) {
  if (value) js->assign(name, value);
  unlock(value);
}

SHARED uint32_t numberOf(Cell *owner, const char *key) {
  Cell *const value = js->field(owner, key, 0);
  const uint32_t number = js->toInteger(value);
  unlock(value);
  return number;
}

SHARED void setField(Cell *owner, const char *key, Cell *value) {
  Cell *const name = js->field(owner, key, 1);
  assign(name, value);
  unlock(name);
}

#endif
