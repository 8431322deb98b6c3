/*
 * The native half of ../packed.ts: a stream of fixed-size records. wirebind_store.c checks and stores a record;
 * this file stamps it, gathers the batch, counts, and makes the frame.
 */
#include "xsPlatform.h"
#include "xsmc.h"
#include "wirebind_stream.h"

typedef WirebindStream Stream;

enum { kMaxStampAgeMs = 65535, kSamplesOverhead = 43 };

static uint32_t arrayBytes(uint32_t bytes) {
  return (bytes < 24 ? 3 : bytes < 256 ? 4 : 5) + bytes;
}

uint32_t wirebindSizeOf(const WirebindFrame *frame) {
  uint32_t size = kWirebindEnvelopeBytes + 1;
  for (uint32_t i = 0; i < frame->count; i++) size += arrayBytes(frame->arrays[i].bytes);
  return size;
}

int wirebindQueueFrame(Stream *stream, const WirebindFrame *frame) {
  WirebindQueue *queue = &stream->port->queue;
  if (!wirebindBegin(queue, frame->kind, wirebindSizeOf(frame), stream->fingerprint, stream->next, frame->ticks)) return 0;
  /* The head of the list goes with that of its first array. */
  uint8_t head[6] = {0x80 + frame->count}, *from = head;
  for (const WirebindArray *array = frame->arrays; array < frame->arrays + frame->count; array++, from = head + 1) {
    wirebindAppend(queue, from, wirebindPutArrayHead(head + 1, array) - from);
    wirebindAppend(queue, array->data, array->bytes);
  }
  wirebindEnd(queue);
  return 1;
}

/* Gives the records their numbers, and sends them or counts them as dropped. */
static int sendFrame(xsMachine *the, Stream *stream, const WirebindFrame *frame) {
  const int sent = (stream->queueCompressed ? stream->queueCompressed : wirebindQueueFrame)(stream, frame);
  stream->next += frame->records;
  if (!sent) stream->dropped += frame->records;
  wirebindDrain(the, stream->port);
  return sent;
}

static void describeRecords(const Stream *stream, uint32_t records, WirebindFrame *frame) {
  WirebindArray *array = frame->arrays;
  if (stream->batch > 1) *array++ = (WirebindArray){kWirebindU16, 2 * records, stream->stamps};
  for (const WirebindGroup *group = stream->groups; group < stream->groupsEnd; group++)
    *array++ = (WirebindArray){group->tag, records * group->bytes, group->array};
  frame->kind = stream->batch > 1 ? kWirebindBatch : kWirebindSingle;
  frame->records = records;
  frame->count = array - frame->arrays;
}

uint32_t wirebindBatchBytes(const Stream *stream) {
  WirebindFrame full;
  describeRecords(stream, stream->batch, &full);
  return wirebindSizeOf(&full);
}

/* One frame waits while another leaves. */
uint32_t wirebindSamplesBytes(const Stream *stream) {
  const uint32_t half = stream->port->queue.dataBytes / 2;
  return half < kWirebindMaxFrameBytes ? half : kWirebindMaxFrameBytes;
}

static int sendRecords(xsMachine *the, Stream *stream, uint32_t records, uint32_t ticks) {
  WirebindFrame frame;
  describeRecords(stream, records, &frame);
  frame.ticks = ticks;
  return sendFrame(the, stream, &frame);
}

static int flush(xsMachine *the, Stream *stream) {
  const uint32_t records = stream->held;
  if (!records) return 1;
  uint32_t age = wirebindTicks(stream->port) - stream->firstTicks;
  /* Only a program that stalled gets past this age, and its records were all written within maxDelayMs of the first. */
  if (age > kMaxStampAgeMs) age = kMaxStampAgeMs;
  stream->held = 0;
  wirebindSetAlarm(the, stream->alarm, 0);
  return sendRecords(the, stream, records, stream->firstTicks + age);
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

/* Takes in the record that was stored at `row`. */
static int add(xsMachine *the, Stream *stream, uint32_t row) {
  const uint32_t ticks = wirebindTicks(stream->port);
  if (stream->batch == 1) return sendRecords(the, stream, 1, ticks);

  /* A busy program may have kept the alarm from ringing. */
  if (ticks - stream->firstTicks >= stream->maxDelayMs) flush(the, stream);
  if (!stream->held) {
    /* The rows before it have just been sent, here or by a getter. */
    for (const WirebindGroup *group = stream->groups; row && group < stream->groupsEnd; group++)
      c_memcpy(group->array, group->array + row * group->bytes, group->bytes);
    stream->firstTicks = ticks;
    wirebindSetAlarm(the, stream->alarm, stream->maxDelayMs);
  }
  stream->stamps[stream->held++] = (uint16_t)ticks;
  return stream->held < stream->batch || flush(the, stream);
}

/* A getter may throw as it is read. One that writes to this stream would mix two records. */
static int store(xsMachine *the, Stream *stream) {
  volatile int stored = 0;
  if (stream->storing || !xsmcArgc) return blameRecord(stream, xsmcArgc ? kFoundError : kFoundNothing);
  stream->storing = 1;
  xsTry {
    stored = wirebindStore(the, stream, &xsArg(0));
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
  const uint32_t row = stream->held;
  const int stored = store(the, stream);
  const int written = !stream->ended && (stored ? add(the, stream, row) : refuse(the, stream, 1));
  xsmcSetBoolean(xsResult, written);
}

void wirebind_stream_flush(xsMachine *the) {
  flush(the, xsmcGetHostData(xsThis));
}

/* sendSamples(buffer, byteOffset, records, periodMs) */
void wirebind_stream_send_samples(xsMachine *the) {
  Stream *stream = xsmcGetHostData(xsThis);
  int sent = !stream->ended;
  xsmcSetBoolean(xsResult, 0);
  if (!sent) return;
  const uint32_t ticks = wirebindTicks(stream->port), bytes = stream->groups->bytes;
  flush(the, stream);

  uint32_t most = wirebindSamplesBytes(stream);
  /* The queue may have grown since the buffers were made. */
  if (stream->spare && most > stream->spareBytes) most = stream->spareBytes;
  most = most > kSamplesOverhead + bytes ? (most - kSamplesOverhead) / bytes : 1;
  float timing[2] = {(float)xsmcToNumber(xsArg(3))};
  WirebindFrame frame;
  frame.kind = kWirebindSamples;
  frame.ticks = ticks;
  frame.count = 2;
  frame.arrays[0] = (WirebindArray){kWirebindF32, sizeof(timing), timing};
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
    timing[1] = left -= records;
    frame.records = records;
    frame.arrays[1] = (WirebindArray){stream->groups->tag, records * bytes, (uint8_t *)samples + at};
    sent &= sendFrame(the, stream, &frame);
    at += records * bytes;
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
  if (stream) c_free(((Stream *)stream)->spare);
  c_free(stream);
}

/* What comes before the tables of a plan. */
typedef struct {
  uint16_t groups, steps, limits, recordBytes;
} PlanHead;

/* createStream(port, fingerprint, batch, maxDelayMs, plan, names, lists, alarm) */
void wirebind_stream_create(xsMachine *the) {
  const uint32_t batch = xsmcToInteger(xsArg(2));
  PlanHead plan;
  xsmcGetArrayBufferData(xsArg(4), 0, &plan, sizeof(plan));
  /* One block holds it all. The tables and then the arrays have their widest elements first, so each is aligned. */
  const uint32_t tablesAt = sizeof(Stream) + plan.groups * sizeof(WirebindGroup);
  const uint32_t tableBytes = plan.limits * sizeof(WirebindLimits) + plan.steps * sizeof(WirebindStep);
  const uint32_t stampsAt = (tablesAt + tableBytes + batch * plan.recordBytes + 1) & ~1u;
  xsResult = xsNewHostObject(freeStream);
  uint8_t *block = c_calloc(1, stampsAt + 2 * batch);
  if (!block) xsRangeError("no memory for the stream: lower batch");
  xsmcSetHostData(xsResult, block);

  Stream *stream = (Stream *)block;
  stream->port = xsmcGetHostData(xsArg(0));
  stream->fingerprint = xsmcToInteger(xsArg(1));
  stream->batch = batch;
  stream->maxDelayMs = xsmcToInteger(xsArg(3));
  stream->lists = fxToReference(the, &xsArg(6));
  if (batch > 1) stream->alarm = fxToReference(the, &xsArg(7));
  stream->limits = (WirebindLimits *)(block + tablesAt);
  stream->steps = (WirebindStep *)(stream->limits + plan.limits);
  stream->stamps = (uint16_t *)(block + stampsAt);
  stream->groupsEnd = stream->groups + plan.groups;
  xsmcGetArrayBufferData(xsArg(4), sizeof(plan), block + tablesAt, tableBytes);
  wirebindResolveKeys(the, stream->steps, plan.steps, &xsArg(5));
  uint8_t *array = block + tablesAt + tableBytes;
  for (uint32_t i = 0; i < plan.groups; i++) {
    xsmcGetArrayBufferData(xsArg(4), sizeof(plan) + tableBytes + 4 * i, stream->groups + i, 4);
    stream->groups[i].array = array;
    array += batch * stream->groups[i].bytes;
  }
  wirebindReserveOrThrow(the, stream->port, kWirebindBatch, wirebindBatchBytes(stream));
}
