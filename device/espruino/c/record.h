/* Reads a record by its recipe, checks it and stores it. Each `pack` function returns whether the value is packed. */
#ifndef WIREBIND_RECORD_H
#define WIREBIND_RECORD_H

#include "job.h"

static int pack(Cell *value);
SHARED int store(uint32_t tag, uint32_t bits, uint32_t high);

/* Two bytes of the recipe. */
SHARED uint32_t operand(void) { return (uint16_t)get((job->step += 2) - 2); }

/*
 * Unlocks the name, which a search gave. Reading a getter through it would run that with the wrong `this`. The usual
 * numbers are read in place, which saves a tenth of a write.
 */
SHARED int packNamed(Cell *name) {
  const uint32_t type = typeOf(name), step = *job->step, spare = 32 - job->engine.linkBits;
  int fits;
  if (type - kFirstKeyHolder <= kLastHolder - kFirstKeyHolder && step - kWirebindU8 <= kWirebindI32 - kWirebindU8) {
    const int32_t number = (int32_t)(third(name) << spare) >> spare;
    job->step++;
    fits = wirebindHolds(step, number, number < 0) && store(step, number, number < 0);
  } else {
    Cell *const value = type > kElementName && type - kFirstHolder > kLastHolder - kFirstHolder ? child(name) : 0;
    const uint32_t linked = typeOf(value);
    fits = linked != kGetter && pack(linked == kFloat ? js->lock(value) : js->valueOf(name));
  }
  unlock(name);
  return fits;
}

/* A CBOR head that is as wide as `most` needs. */
SHARED void putHead(uint32_t major, uint32_t argument, uint32_t most) {
  uint8_t *out = job->out;
  uint32_t bytes = (most >= 24) + (most >> 8 != 0) + (most >> 16 != 0);
  *out++ = major + (bytes ? 23 + bytes : argument);
  for (bytes = 1 << bytes >> 1; bytes--;) *out++ = argument >> 8 * bytes;
  job->out = out;
}

PART void putCount(uint32_t length) { putHead(0x80, length, length); }

PART int packItems(Cell *list) {
  const uint32_t least = operand(), most = operand(), skip = operand();
  const uint8_t *const step = job->step;
  /* An ArrayBuffer has the type of a typed array too, but leads straight to its bytes. */
  if (typeOf(list) != kArray && (typeOf(list) != kView || typeOf(child(list)) != kView)) return 0;
  const uint32_t length = numberOf(list, "length");
  if (length < least || length > most) return 0;
  if (job->out) putCount(length);
  for (uint32_t i = 0; i < length; i++) {
    Cell *const key = js->newInteger(i);
    job->step = step;
    const int fits = key && packNamed(js->element(list, key, 1));
    unlock(key);
    if (!fits) return 0;
  }
  job->step = step + skip;
  return 1;
}

/* A step of scaling, a check of the range, or a call of a built-in function. */
PART int packResult(Cell *value, uint32_t sign) {
  const uint32_t index = kOperands + *job->step++ - '0';
  if (sign == '(') return pack(call(item(index), value));
  if (typeOf(value) - kInteger > kFloat - kInteger) return 0;
  Cell *const result = operate(value, sign, index);
  return sign < '<' ? pack(result) : !truthOf(result) && pack(js->lock(value));
}

/* The place of a string among the keys of an operand. A name that the search makes for an inherited key is in no list. */
PART int packPosition(Cell *text) {
  Cell *const keys = item(kOperands + *job->step++ - '0');
  Cell *const name = typeOf(text) > kLastHolder ? js->element(keys, text, 1) : 0;
  int32_t position = operand();
  while (position-- && nameIn(keys, position) != name) {}
  unlock(name);
  return pack(js->newInteger(position));
}

/*
 * `Math.floor(value + 0.5)` of a number, as a call would take ten times as long. The plain writer gets those that are too
 * large for an integer's cell, and those just under a half, where the sum itself is rounded.
 */
PART int packRounded(Cell *value) {
  if (typeOf(value) == kInteger) return pack(js->lock(value));
  const uint32_t low = get(value), high = get(value + 4), power = (high << 1 >> 21) - 1022, negative = high >> 31;
  const uint32_t top = 0x80000000u | high << 11 | low >> 21;
  if (typeOf(value) != kFloat || (int32_t)power > 30 || high == 0x3fdfffff) return 0;
  /* A negative tie goes toward zero. */
  const uint32_t halves = power > 30 ? 0 : (top - (negative && !(low << 11))) >> (31 - power), size = (halves + 1) / 2;
  return pack(js->newInteger(negative ? -size : size));
}

/* `high` is the upper word of an f64, or whether an integer is negative. */
PART void putNumber(uint32_t tag, uint32_t bits, uint32_t high) {
  if (tag == kWirebindF64) {
    /* The head of the lower word is written over. */
    job->out += 4;
    putHead(0, bits, ~0u);
    job->out -= 9;
    putHead(0xe1, high, ~0u);
    job->out += 4;
  } else if (tag == kWirebindF32) putHead(0xe0, bits, ~0u);
  else putHead(high << 5, bits ^ -high, bits ^ -high);
}

SHARED int store(uint32_t tag, uint32_t bits, uint32_t high) {
  if (job->out) putNumber(tag, bits, high);
  else {
    uint8_t **const place = job->places + (tag - kWirebindU8), *to = *place;
    const uint32_t bytes = wirebindWidthOf(tag);
    *place = to + bytes;
    put(to, bits, bytes);
    if (bytes > 4) put(to + 4, high, 4);
  }
  return 1;
}

PART int packFloat(uint32_t tag, uint32_t bits, uint32_t high, uint32_t type) {
  if (type == kInteger) {
    high = bits;
    if (bits) {
      high = 1023 + 30;
      if ((int32_t)bits < 0) bits = -bits, high += 2048;
      for (; (int32_t)bits > 0; bits <<= 1) high--;
      high = (high << 20) + (bits >> 11);
      bits <<= 21;
    }
  }
  /* What becomes of an unusual NaN differs between the plain writers. */
  if (high << 1 >> 21 == 2047 && (high != 0x7ff80000 || bits)) return 0;
  return store(tag, tag == kWirebindF32 ? wirebindSingleOf(high, bits) : bits, high);
}

PART int packBoolean(Cell *value) {
  if (typeOf(value) != kBoolean) return 0;
  if (job->out) *job->out++ = 0xf4 + *value;
  else *job->places[0]++ = *value;
  return 1;
}

/*
 * The first operands are the `set` of the frame, `E.toUint8Array`, and a sample of the strings that count in characters,
 * if the firmware has those. Of the values, strings have the last types.
 */
PART int packText(Cell *text) {
  const uint32_t most = operand(), type = typeOf(text);
  if (type <= kLastHolder) return 0;
  Cell *arguments[] = {type == typeOf(item(kOperands + 2)) ? call(item(kOperands + 1), text) : js->lock(text), 0};
  const uint32_t length = arguments[0] ? numberOf(arguments[0], "length") : ~0u;
  if (length <= most) {
    putHead(0x60, length, most);
    arguments[1] = js->newInteger(job->out - job->frame);
    if (arguments[1]) js->call(item(kOperands), 0, 0, 0, 2, arguments);
    job->out += length;
  }
  unlock(arguments[0]);
  unlock(arguments[1]);
  return arguments[1] != 0;
}

/* The steps that only a variable-size record has. */
PART int packVariable(Cell *value, uint32_t step) {
  if (step == '$') return packText(value);
  const uint32_t number = operand();
  if (step == '#') putCount(number);
  else if (!value || typeOf(value) == kNull) {
    *job->out++ = 0xf6;
    job->step += number;
    return 1;
  }
  return pack(js->lock(value));
}

/* Takes the recipe's steps up to the end of this value, which it unlocks. */
static int pack(Cell *value) {
  const uint32_t type = typeOf(value), step = *job->step++;
  int fits = 0;
  if (step == '{') {
    fits = type == kObject;
    for (const uint8_t *key; fits && *(key = job->step++);) {
      while (*job->step++) {}
      fits = packNamed(js->field(value, key, 1));
    }
  } else if (step == '~') fits = packItems(value);
  else if (step == '_') fits = packPosition(value);
  else if (step == '^') fits = packRounded(value);
  else if (step == '|') fits = packBoolean(value);
  else if (step < '(') fits = packVariable(value, step);
  else if (step < kWirebindU8) fits = packResult(value, step);
  else if (type - kInteger <= kFloat - kInteger) {
    uint32_t bits = get(value);
    const uint32_t high = get(value + 4);
    int negative = bits >> 31;
    if (wirebindIsFloat(step)) fits = packFloat(step, bits, high, type);
    else if (type == kInteger || wirebindWholeOf(high, bits, &bits, &negative))
      fits = wirebindHolds(step, bits, negative) && store(step, bits, negative);
  }
  unlock(value);
  return fits;
}

#endif
