/*
 * What the native packer knows of the interpreter: the functions of `process.env.EXPTR`, and enough of a cell's layout
 * to tell its type and follow its links. The table has no way to do either, nor to see a getter without running it on
 * the wrong `this`. packer.ts measures the sizes that differ between boards, and checks the rest by packing a known
 * record.
 */
#ifndef WIREBIND_CELLS_H
#define WIREBIND_CELLS_H

#include <stdint.h>

/* A cell starts with its number, or with four bytes and then its links. It may lie at any address. */
typedef uint8_t Cell;

enum {
  kUndefined = 0,
  kNull = 2,
  kArray = 3,
  kView = 4,
  kObject = 5,
  kGetter = 6,
  kInteger = 10,
  kFloat = 11,
  kBoolean = 12,
  /* Names. That of an element of a typed array, and those from kFirstHolder to kLastHolder, have no link to a value. */
  kElementName = 14,
  kIndexName = 15,
  kFirstHolder = 16,
  /* From here on a holder is a property with an integer. */
  kFirstKeyHolder = 18,
  kLastHolder = 22,
};

/* Where a typed array's cell has its length, as a u16. */
enum { kViewLengthAt = 2 };

/* Each Cell that these return is locked, and is NULL for undefined or when memory has run out. */
typedef struct {
  Cell *(*lock)(Cell *);
  void (*unlock)(Cell *);
  Cell *(*valueOf)(Cell *name);
  Cell *(*operate)(Cell *, Cell *, int sign);
  void *newWithFlags, *newFloat;
  Cell *(*newInteger)(int32_t);
  void *newString;
  Cell *(*newBoolean)(int);
  /* Not used: some boards would pass the double in other registers. */
  void *toFloat;
  int32_t (*toInteger)(Cell *);
  void *toBoolean;
  void (*assign)(Cell *name, Cell *);
  Cell *(*call)(Cell *function, Cell *name, Cell *self, int parsing, int count, Cell **arguments);
  void *variable;
  Cell *(*field)(Cell *, const void *key, int asName);
  Cell *(*element)(Cell *, Cell *key, int asName);
} Exports;

/* packer.ts fills this in. */
typedef struct {
  const Exports *exports;
  /* Where cell 0 would be. */
  Cell *cells;
  uint32_t cellBytes;
  uint32_t linkBits;
} Interpreter;

#endif
