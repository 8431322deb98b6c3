/*
 * Espruino's native packer: one call reads a record, checks it, stores it, and seals and sends the frame.
 *
 * It does only the usual write, on the plain writer's own frame and counters, and hands every other to the plain writer:
 * a value that does not fit, a getter, a batch that is overdue or has no timer, a lack of memory. So the two cannot differ
 * in what they refuse, no JavaScript runs while a record is read, and the code stays small.
 *
 * scripts/build-packer.js compiles this for the Cortex-M0. Every byte takes RAM, so a function marked PART is left out
 * of an app that does not need it, and a call of it then does nothing.
 */
#include "../../c/wirebind_compress.h"
#include "../../c/wirebind_number.h"
#include "cells.h"

#define PART __attribute__((noipa, used)) static
#define SHARED __attribute__((noinline)) static

/* The items of a stream's context, which packer.ts makes. The recipe's operands follow them. */
enum { kDue, kRow, kFrame, kRecipe, kParts, kClock, kOrigin, kPort, kDelay, kPlain, kOperands };

/* Bytes into a stream's row. */
enum { kNext = 4, kDropped = 8, kWaiting = 32 };

enum { kAtKind = 3, kAtSize = 4, kAtSeq = 13, kAtTicks = 17, kAtStamps = 27, kBatchKind = 0x13, kVariableKind = 0x15 };

/* What became of a record. A number above these is that of the records in a frame that is ready. */
enum { kLeft = -1, kWaits = 0 };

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

/* ---- Cells ---- */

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

/* Adds to a counter of the row, and returns what it was. */
SHARED uint32_t count(uint32_t at, uint32_t more) {
  uint8_t *const counter = bytesAt(kRow) + at;
  const uint32_t before = get(counter);
  put(counter, before + more, 4);
  return before;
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

/* Calls a method that needs no `this`, and gives its result as a number. */
SHARED uint32_t ask(Cell *owner, const char *key, uint32_t number) {
  Cell *const method = js->field(owner, key, 0), *argument = js->newInteger(number), *result = call(method, argument);
  number = js->toInteger(result);
  unlock(result);
  unlock(argument);
  unlock(method);
  return number;
}

/* ---- Reading a record. Each function returns whether the value is packed. ---- */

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
  if (typeOf(list) - kArray > kView - kArray) return 0;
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

/* ---- Frames. Each `add` returns what became of the record. ---- */

/* Packs the record into its `slot` of a frame of `batch`. The recipe starts with each array's tag and bytes a record. */
SHARED int packSlot(uint8_t *at, uint32_t slot, uint32_t batch) {
  for (uint32_t tag; (tag = *job->step++);) {
    const uint32_t each = operand(), head = at[2] & 31;
    at += head < 24 ? 3 : head - 20;
    job->places[tag - kWirebindU8] = at + each * slot;
    at += each * batch;
  }
  return pack(js->lock(job->record));
}

/* Doubles that are not negative compare as their words do. */
static int isBefore(const Cell *time, const Cell *due) {
  const uint32_t high = get(time + 4), limit = get(due + 4);
  return typeOf(time) == kFloat && (int32_t)limit >= 0 && (high == limit ? get(time) < get(due) : high < limit);
}

/* The context's `due` is the integer 0, which lies in its name, while the stream has no timer. */
PART int addToBatch(uint32_t ticks) {
  uint8_t *const stamps = job->frame + kAtStamps, *const waiting = bytesAt(kRow) + kWaiting;
  const uint32_t batch = (stamps[-2] << 8 | stamps[-1]) / 2, slot = get(waiting);
  Cell *const due = nameAt(kDue);
  if (typeOf(due) != kIndexName || typeOf(child(due)) != kFloat || !isBefore(job->time, child(due))) return kLeft;
  if (!packSlot(stamps + 2 * batch, slot, batch)) return kLeft;
  put(stamps + 2 * slot, ticks, 2);
  if (!slot) assign(due, operate(job->time, '+', kDelay));
  const int full = slot + 1 == batch;
  put(waiting, full ? 0 : slot + 1, 2);
  return full ? batch : kWaits;
}

/* In place of `due` the context has the VariableStream of device/variable-stream.ts, whose `write` this follows. */
PART int addVariable(uint32_t ticks) {
  Cell *const stream = item(kDue);
  const uint32_t before = numberOf(stream, "waiting"), delay = numberOf(stream, "maxDelayMs");
  if (before && ticks - numberOf(stream, "since") >= delay) return kLeft;
  job->out = job->frame + numberOf(stream, "used");
  putHead(0, ticks & 0xffff, ticks & 0xffff);
  if (!pack(js->lock(job->record))) return kLeft;
  const uint32_t used = job->out - job->frame, size = used + 6, full = before + 1 == numberOf(stream, "batch");
  if (before || !full) {
    setField(stream, "used", js->newInteger(full ? kWirebindBodyAt + 1 : used));
    setField(stream, "waiting", js->newInteger(full ? 0 : before + 1));
    if (!before) setField(stream, "since", js->lock(job->time));
    if (!before || full) ask(stream, "setAlarm", full ? 0 : delay);
  }
  if (!full) return kWaits;
  /* The end of the array, and the head of the checksum. */
  put(job->frame + used, 0x44ff, 2);
  put(job->frame + kAtSize, size | (0xa5 ^ size ^ size >> 8) << 16, 3);
  put(child(child(item(kParts))) + kViewLengthAt, used + 2, 2);
  return before + 1;
}

/* Copies the frame that was sent to the ring of device/espruino/ring.ts, which counts in u16. */
PART void keep(void) {
  Cell *const port = item(kPort), *view = child(child(item(kParts))), *ring = js->field(port, "ring", 0);
  uint32_t length = lengthOf(view) / 2;
  if (ring && length <= lengthOf(ring)) {
    int32_t at = numberOf(port, "cursor") - length;
    setField(port, "cursor", js->newInteger(at));
    if (at < 0) at = ask(port, "wrap", length);
    uint8_t *const to = bytesOf(ring) + 2 * at, *from = bytesOf(view);
    for (length *= 2; length--;) to[length] = from[length];
  }
  unlock(ring);
}

/* packer.ts calls this too, for the frames that the plain writer makes. */
PART uint32_t compressFrame(const uint8_t *frame, uint32_t size, uint32_t records, uint8_t *out) {
  return wirebindCompress(frame, size, records, out);
}

/* Fills the array that is sent with the frame, compressed or not. */
PART void compress(Cell *view, uint32_t records) {
  const uint32_t size = lengthOf(item(kFrame));
  uint8_t *const out = bytesOf(view);
  uint32_t length = compressFrame(job->frame, size + 4, records, out) - 4;
  if (length > size)
    for (length = 0; length < size; length++) out[length] = job->frame[length];
  put(view + kViewLengthAt, length, 2);
}

/* Four bits at a time take a quarter of the time of one, for 64 bytes. */
static const uint32_t crcOfNibble[] = {
    0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
    0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c, 0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
};

/* The port's first property is its `send`. The second of the parts is the checksum, whose four bytes lie in their cell. */
static int post(uint32_t records) {
  Cell *const parts = item(kParts), *view = child(child(parts));
  put(job->frame + kAtSeq, count(kNext, records), 4);
  if (bytesOf(view) != job->frame) compress(view, records);
  uint32_t crc = ~0u;
  for (const uint8_t *from = bytesOf(view), *end = from + lengthOf(view); from != end;) {
    crc ^= *from++;
    crc = crc >> 4 ^ crcOfNibble[crc & 15];
    crc = crc >> 4 ^ crcOfNibble[crc & 15];
  }
  put(child(child(child(nameIn(parts, 1)))), ~crc, 4);
  const int dropped = !truthOf(call(child(child(item(kPort))), parts));
  if (dropped) count(kDropped, records);
  else keep();
  return !dropped;
}

/* The interpreter's own conversion is slow, so it gets only what is not a double from 1 to 2^31. */
static uint32_t ticksOf(Cell *time) {
  const uint32_t high = typeOf(time) == kFloat ? get(time + 4) : 0, power = (high >> 20) - 1023;
  return power > 30 ? (uint32_t)js->toInteger(time) : (0x80000000u | high << 11 | get(time) >> 21) >> (31 - power);
}

/* A stream's `write`, once it is bound to its context. */
Cell *write(Cell *context, Cell *record) {
  Job own, *const outer = job;
  job = &own;
  own.engine = interpreter;
  own.linkMask = (1 << own.engine.linkBits) - 1;
  own.thirdAt = 4 + own.engine.linkBits / 4;
  own.thirdShift = 2 * own.engine.linkBits % 8;
  own.context = context;
  own.record = record;
  own.out = 0;
  Cell *result = call(item(kClock), 0);
  own.time = operate(result, '-', kOrigin);
  unlock(result);
  const uint32_t ticks = ticksOf(own.time);
  own.frame = bytesAt(kFrame);
  own.step = bytesAt(kRecipe);
  const uint32_t kind = own.frame[kAtKind];
  int records = kLeft;
  if (result && own.time) {
    if (kind == kBatchKind) records = addToBatch(ticks);
    else if (kind == kVariableKind) records = addVariable(ticks);
    else if (packSlot(own.frame + kWirebindBodyAt + 1, 0, 1)) records = 1;
  }
  unlock(own.time);
  put(own.frame + kAtTicks, ticks, 4);
  result = records == kLeft ? call(item(kPlain), record) : js->newBoolean(records == kWaits || post(records));
  job = outer;
  return result;
}
