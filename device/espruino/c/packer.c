/*
 * Espruino's native packer: one call reads a record, checks it, stores it, and seals and sends the frame.
 *
 * It does only the usual write, on the plain writer's own frame and counters, and hands every other to the plain writer:
 * a value that does not fit, a getter, a batch that is overdue or has no timer, a lack of memory. So the two cannot differ
 * in what they refuse, no JavaScript runs while a record is read, and the code stays small.
 *
 * scripts/build-packer.js compiles this for the Cortex-M0.
 */
#include "../../c/wirebind_compress.h"
#include "record.h"

/* Bytes into a stream's row. */
enum { kNext = 4, kDropped = 8, kWaiting = 32 };

enum { kAtKind = 3, kAtSize = 4, kAtSeq = 13, kAtTicks = 17, kAtStamps = 27, kBatchKind = 0x13, kVariableKind = 0x15 };

/* What an `add` function says became of a record. A number above these is that of the records in a frame that is ready. */
enum { kLeft = -1, kWaits = 0 };

/* Adds to a counter of the row, and returns what it was. */
SHARED uint32_t count(uint32_t at, uint32_t more) {
  uint8_t *const counter = bytesAt(kRow) + at;
  const uint32_t before = get(counter);
  put(counter, before + more, 4);
  return before;
}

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

static void setAlarm(Cell *stream, uint32_t ms) {
  Cell *const function = js->field(stream, "setAlarm", 0), *argument = js->newInteger(ms);
  unlock(call(function, argument));
  unlock(argument);
  unlock(function);
}

/*
 * In place of `due` the context has the VariableStream of device/variable-stream.ts, whose `write` this follows.
 *
 * A value for which there was no memory reads as undefined or 0, which an optional field or a sequence would take. But
 * then the interpreter calls nothing more, so in place of the delay the context has a built-in function to try.
 */
PART int addVariable(uint32_t ticks) {
  Cell *const stream = item(kDue);
  const uint32_t before = numberOf(stream, "waiting"), delay = numberOf(stream, "maxDelayMs");
  const uint32_t from = numberOf(stream, "used");
  if (!from || (before && ticks - numberOf(stream, "since") >= delay)) return kLeft;
  job->out = job->frame + from;
  putHead(0, ticks & 0xffff, ticks & 0xffff);
  if (!pack(js->lock(job->record)) || truthOf(call(item(kDelay), 0)) != 1) return kLeft;
  const uint32_t used = job->out - job->frame, size = used + 6, full = before + 1 == numberOf(stream, "batch");
  if (before || !full) {
    setField(stream, "used", js->newInteger(full ? kWirebindBodyAt + 1 : used));
    setField(stream, "waiting", js->newInteger(full ? 0 : before + 1));
    if (!before) setField(stream, "since", js->lock(job->time));
    if (!before || full) setAlarm(stream, full ? 0 : delay);
  }
  if (!full) return kWaits;
  /* The end of the array, and the head of the checksum. */
  put(job->frame + used, 0x44ff, 2);
  put(job->frame + kAtSize, size | (0xa5 ^ size ^ size >> 8) << 16, 3);
  put(child(child(item(kParts))) + kViewLengthAt, used + 2, 2);
  return before + 1;
}

/* Copies the frame that was sent to the ring of device/espruino/ring.ts, which counts in u16. Without memory it does nothing. */
PART void keep(void) {
  Cell *const port = item(kPort), *view = child(child(item(kParts)));
  Cell *const ring = js->field(port, "ring", 0), *cursor = js->field(port, "cursor", 0);
  uint32_t length = lengthOf(view) / 2;
  if (ring && cursor && length <= lengthOf(ring)) {
    const uint32_t before = js->toInteger(cursor), at = (before < length ? lengthOf(ring) : before) - length;
    Cell *const moved = js->newInteger(at);
    if (moved) {
      if (before < length) setField(port, "earlier", js->lock(cursor));
      setField(port, "cursor", moved);
      uint8_t *const to = bytesOf(ring) + 2 * at, *from = bytesOf(view);
      for (length *= 2; length--;) to[length] = from[length];
    }
  }
  unlock(cursor);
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
