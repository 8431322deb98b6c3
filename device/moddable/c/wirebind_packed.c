/*
 * The native half of ../packed.ts: a stream of fixed-size records. Generated JavaScript stores one record through
 * wirebind_store.c; this file stamps it, gathers the batch, counts, and makes the frame.
 */
#include "xsPlatform.h"
#include "xsmc.h"
#include "wirebind_stream.h"

typedef WirebindStream Stream;

enum { kMaxStampAgeMs = 65535, kSamplesOverhead = 43 };

static uint32_t arrayBytes(uint32_t bytes) {
  return (bytes < 24 ? 3 : bytes < 256 ? 4 : 5) + bytes;
}

static void appendArray(WirebindQueue *queue, uint8_t tag, const void *data, uint32_t bytes) {
  uint8_t head[5] = {0xd8, tag, 0x59, (uint8_t)(bytes >> 8), (uint8_t)bytes};
  if (bytes < 256) {
    head[2] = bytes < 24 ? 0x40 + bytes : 0x58;
    head[3] = bytes;
  }
  wirebindAppend(queue, head, arrayBytes(bytes) - bytes);
  wirebindAppend(queue, data, bytes);
}

static uint32_t frameBytes(const Stream *stream, uint32_t records) {
  uint32_t size = kWirebindEnvelopeBytes + 1 + (stream->batch > 1 ? arrayBytes(2 * records) : 0);
  for (int i = 0; i < stream->groups; i++) size += arrayBytes(records * stream->bytes[i]);
  return size;
}

/* Gives records their numbers, and starts their frame or counts them as dropped. */
static int begin(Stream *stream, uint8_t kind, uint32_t size, uint32_t records, uint32_t ticks) {
  WirebindQueue *queue = &stream->port->queue;
  const uint8_t arrays = 0x80 + stream->groups + (kind != kWirebindSingle);
  const int room = wirebindBegin(queue, kind, size, stream->fingerprint, stream->next, ticks);
  stream->next += records;
  if (room) wirebindAppend(queue, &arrays, 1);
  else stream->dropped += records;
  return room;
}

/* `arrays` holds each group's array with room for a full batch. */
static int sendRecords(xsMachine *the, Stream *stream, const uint8_t *arrays, uint32_t records, uint32_t ticks) {
  WirebindQueue *queue = &stream->port->queue;
  const uint8_t kind = stream->batch > 1 ? kWirebindBatch : kWirebindSingle;
  const int sent = begin(stream, kind, frameBytes(stream, records), records, ticks);
  if (sent) {
    if (kind == kWirebindBatch) appendArray(queue, kU16, stream->stamps, 2 * records);
    for (int i = 0; i < stream->groups; i++) {
      appendArray(queue, stream->tags[i], arrays, records * stream->bytes[i]);
      arrays += stream->batch * stream->bytes[i];
    }
    wirebindEnd(queue);
  }
  wirebindDrain(the, stream->port);
  return sent;
}

static int flush(xsMachine *the, Stream *stream) {
  const uint32_t records = stream->held;
  if (!records) return 1;
  uint32_t age = wirebindTicks(stream->port) - stream->firstTicks;
  /* Only a program that stalled gets past this age, and its records were all written within maxDelayMs of the first. */
  if (age > kMaxStampAgeMs) age = kMaxStampAgeMs;
  stream->held = 0;
  wirebindSetAlarm(the, stream->alarm, 0);
  return sendRecords(the, stream, stream->arrays, records, stream->firstTicks + age);
}

static int refuse(xsMachine *the, Stream *stream, uint32_t records) {
  flush(the, stream);
  stream->next += records;
  stream->refused += records;
  stream->refusal.seq = stream->next - 1;
  return 0;
}

/* For a fault that lies in no one field. */
static int blameRecord(Stream *stream, uint16_t found) {
  stream->refusal.part = 0;
  stream->refusal.found = found;
  return 0;
}

static int add(xsMachine *the, Stream *stream) {
  const uint32_t ticks = wirebindTicks(stream->port);
  const uint8_t *from = (uint8_t *)stream->record;
  if (stream->batch == 1) return sendRecords(the, stream, from, 1, ticks);

  /* A busy program may have kept the alarm from ringing. */
  if (ticks - stream->firstTicks >= stream->maxDelayMs) flush(the, stream);
  if (!stream->held) {
    stream->firstTicks = ticks;
    wirebindSetAlarm(the, stream->alarm, stream->maxDelayMs);
  }
  uint8_t *array = stream->arrays;
  for (int i = 0; i < stream->groups; i++) {
    const uint32_t bytes = stream->bytes[i];
    c_memcpy(array + stream->held * bytes, from, bytes);
    from += bytes;
    array += stream->batch * bytes;
  }
  stream->stamps[stream->held++] = (uint16_t)ticks;
  return stream->held < stream->batch || flush(the, stream);
}

/*
 * Runs the generated code. A getter may throw as it is read, and the catch is here because a `try`
 * in JavaScript calls malloc each time it is entered. A getter that writes to this stream would mix two records.
 */
static int store(xsMachine *the, Stream *stream) {
  volatile int stored = 0;
  if (stream->storing || !xsmcArgc) return blameRecord(stream, xsmcArgc ? kFoundError : kFoundNothing);
  stream->storing = 1;
  xsTry {
    xsResult = xsCallFunction2(xsReference(stream->store), xsUndefined, xsThis, xsArg(0));
    stored = xsmcTest(xsResult);
  }
  xsCatch {
    xsException = xsUndefined;
    blameRecord(stream, kFoundError);
  }
  stream->storing = 0;
  return stored;
}

void wirebind_stream_write(xsMachine *the) {
  Stream *stream = xsmcGetHostData(xsThis);
  const int stored = store(the, stream);
  const int written = !stream->ended && (stored ? add(the, stream) : refuse(the, stream, 1));
  xsmcSetBoolean(xsResult, written);
}

void wirebind_stream_flush(xsMachine *the) {
  flush(the, xsmcGetHostData(xsThis));
}

/* sendSamples(buffer, byteOffset, records, periodMs) */
void wirebind_stream_send_samples(xsMachine *the) {
  Stream *stream = xsmcGetHostData(xsThis);
  WirebindQueue *queue = &stream->port->queue;
  int sent = !stream->ended;
  xsmcSetBoolean(xsResult, 0);
  if (!sent) return;
  const uint32_t ticks = wirebindTicks(stream->port), bytes = stream->bytes[0];
  flush(the, stream);

  uint32_t most = queue->dataBytes / 2 < kWirebindMaxFrameBytes ? queue->dataBytes / 2 : kWirebindMaxFrameBytes;
  most = most > kSamplesOverhead + bytes ? (most - kSamplesOverhead) / bytes : 1;
  float timing[2] = {(float)xsmcToNumber(xsArg(3))};
  uint32_t at = xsmcToInteger(xsArg(1));
  for (uint32_t left = xsmcToInteger(xsArg(2)); left;) {
    const uint32_t records = left < most ? left : most;
    /* Asked for anew each time, since a Serial that allocates may move the buffer. */
    void *samples;
    xsUnsignedValue length;
    xsmcGetBufferReadable(xsArg(0), &samples, &length);
    if (at > length || records * bytes > length - at) {
      blameRecord(stream, kFoundError);
      sent = refuse(the, stream, left);
      break;
    }
    const uint32_t size = kWirebindEnvelopeBytes + 1 + arrayBytes(sizeof(timing)) + arrayBytes(records * bytes);
    timing[1] = left -= records;
    if (begin(stream, kWirebindSamples, size, records, ticks)) {
      appendArray(queue, kF32, timing, sizeof(timing));
      appendArray(queue, stream->tags[0], (uint8_t *)samples + at, records * bytes);
      wirebindEnd(queue);
    } else {
      sent = 0;
    }
    at += records * bytes;
    wirebindDrain(the, stream->port);
  }
  xsmcSetBoolean(xsResult, sent);
}

/* refuse(records, found) */
void wirebind_stream_refuse(xsMachine *the) {
  Stream *stream = xsmcGetHostData(xsThis);
  blameRecord(stream, xsmcToInteger(xsArg(1)));
  if (!stream->ended) refuse(the, stream, xsmcToInteger(xsArg(0)));
  xsmcSetBoolean(xsResult, 0);
}

/* copyCounts(buffer, byteOffset): next, dropped, refused, and the latest refusal. */
void wirebind_stream_copy_counts(xsMachine *the) {
  Stream *stream = xsmcGetHostData(xsThis);
  uint32_t counts[] = {stream->next, stream->dropped, stream->refused};
  const int32_t at = xsmcToInteger(xsArg(1));
  xsmcSetArrayBufferData(xsArg(0), at, counts, sizeof(counts));
  xsmcSetArrayBufferData(xsArg(0), at + sizeof(counts), &stream->refusal, sizeof(stream->refusal));
}

void wirebind_stream_end(xsMachine *the) {
  Stream *stream = xsmcGetHostData(xsThis);
  if (stream->ended) return;
  flush(the, stream);
  stream->ended = 1;
  if (stream->alarm) wirebindSetAlarm(the, stream->alarm, -1);
}

static void freeStream(void *stream) {
  c_free(stream);
}

/* createStream(port, fingerprint, groups, batch, maxDelayMs, store, alarm) */
void wirebind_stream_create(xsMachine *the) {
  Stream made = {.port = xsmcGetHostData(xsArg(0)), .fingerprint = xsmcToInteger(xsArg(1))};
  made.batch = xsmcToInteger(xsArg(3));
  made.maxDelayMs = xsmcToInteger(xsArg(4));
  made.store = fxToReference(the, &xsArg(5));
  made.alarm = made.batch > 1 ? fxToReference(the, &xsArg(6)) : NULL;
  for (; made.groups < kMaxGroups && xsmcHasIndex(xsArg(2), 2 * made.groups); made.groups++) {
    xsmcGetIndex(xsResult, xsArg(2), 2 * made.groups);
    made.tags[made.groups] = xsmcToInteger(xsResult);
    xsmcGetIndex(xsResult, xsArg(2), 2 * made.groups + 1);
    made.recordBytes += made.bytes[made.groups] = xsmcToInteger(xsResult);
  }
  wirebindReserveOrThrow(the, made.port, kWirebindBatch, frameBytes(&made, made.batch));

  const uint32_t stampsAt = (made.recordBytes + 1) & ~1u, held = made.batch > 1 ? made.batch : 0;
  xsResult = xsNewHostObject(freeStream);
  Stream *stream = c_malloc(sizeof(Stream) + stampsAt + held * (2 + made.recordBytes));
  if (!stream) xsRangeError("no memory for the stream: lower batch");
  *stream = made;
  stream->stamps = (uint16_t *)((uint8_t *)stream->record + stampsAt);
  stream->arrays = (uint8_t *)(stream->stamps + held);
  xsmcSetHostData(xsResult, stream);
}
