/* A stream of fixed-size records, shared by the files that fill and send it. Include xs.h or xsmc.h first. */
#ifndef WIREBIND_STREAM_H
#define WIREBIND_STREAM_H

#include "wirebind_port.h"

enum { kFoundOther, kFoundNumber, kFoundText, kFoundBoolean, kFoundNothing, kFoundError };

/* As it lies in a heartbeat. */
typedef struct {
  uint32_t seq;
  uint16_t part, found;
  double number;
} WirebindRefusal;

/* The plan of a record type, which host/toolchain/moddable/packed.ts writes, is a table of each of the next three. */
typedef struct {
  double offset, scale, inverse;
  /* Of what is stored: `number` for a float, and `whole` for an integer. */
  union {
    double number;
    int64_t whole;
  } low, high;
} WirebindLimits;

/* One for each part of the type, depth first, so that a step's position is the `part` of a refusal. */
typedef struct {
  uint8_t kind, group;
  /* A record's fields, an array's items, or the position of a number's limits or of an enumeration's names. */
  uint16_t count;
  /* Of a field: the position of its name in the plan, from 1, and then the id or index that XS has for that name. */
  uint32_t key;
} WirebindStep;

/* A typed array of the frame. The plan has the first three members. */
typedef struct {
  /* Its element, and its place, from 1, in the order in which the type first has each element. */
  uint8_t tag, turn;
  /* What one record takes of `array`, which has room for a full batch. */
  uint16_t bytes;
  uint8_t *array;
  /* While a record is stored: where its next element goes. */
  uint8_t *to;
} WirebindGroup;

enum { kWirebindMaxGroups = 8 };

/* One typed array of a frame that is being sent. */
typedef struct {
  uint32_t tag, bytes;
  const void *data;
} WirebindArray;

typedef struct {
  uint32_t kind, records, ticks, count;
  WirebindArray arrays[1 + kWirebindMaxGroups];
} WirebindFrame;

typedef struct WirebindStream {
  WirebindPort *port;
  /* Kept alive by ../packed.ts: the lists of enumerations' names, and the alarm, which only a batched stream has. */
  xsSlot *lists, *alarm;
  uint32_t fingerprint, next, dropped, refused;
  uint32_t batch, held, firstTicks, maxDelayMs;
  uint8_t storing, ended, faultTurn;
  const WirebindLimits *limits;
  WirebindStep *steps;
  uint16_t *stamps;
  WirebindGroup *groupsEnd;
  /* Only with `compress`: what queues a frame in place of wirebindQueueFrame, and two buffers of `spareBytes`. */
  int (*queueCompressed)(struct WirebindStream *stream, const WirebindFrame *frame);
  uint8_t *spare;
  uint32_t spareBytes;
  /* The latest refusal, and what is wrong so far with the record that is being stored. */
  WirebindRefusal refusal, fault;
  WirebindGroup groups[];
} WirebindStream;

/* Writes the tag and the head of its byte string, in at most five bytes, and returns their end. */
static inline uint8_t *wirebindPutArrayHead(uint8_t *to, const WirebindArray *array) {
  const uint32_t bytes = array->bytes;
  *to++ = 0xd8;
  *to++ = array->tag;
  if (bytes >= 24) *to++ = bytes < 256 ? 0x58 : 0x59;
  if (bytes >= 256) *to++ = bytes >> 8;
  *to++ = bytes < 24 ? 0x40 + bytes : bytes;
  return to;
}

uint32_t wirebindSizeOf(const WirebindFrame *frame);

/* Returns 0 if the queue has no room. */
int wirebindQueueFrame(WirebindStream *stream, const WirebindFrame *frame);

/* The size of the largest frame that the stream would now make of a batch, or of samples. */
uint32_t wirebindBatchBytes(const WirebindStream *stream);
uint32_t wirebindSamplesBytes(const WirebindStream *stream);

/* Looks up the keys of the steps, given an array of the fields' names. */
void wirebindResolveKeys(xsMachine *the, WirebindStep *steps, uint32_t count, xsSlot *names);

/*
 * Checks a record and stores it after those that are held, or says in the stream's `refusal` what is wrong with it and
 * returns 0. It runs the record's getters, and throws what they throw.
 */
int wirebindStore(xsMachine *the, WirebindStream *stream, xsSlot *record);

/* Sets `found` and `number` from a value. Never throws. */
void wirebindDescribe(xsMachine *the, WirebindRefusal *refusal, xsSlot *value);

#endif
