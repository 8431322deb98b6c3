/* A stream of fixed-size records, shared by wirebind_store.c, _refusal.c and _packed.c. Include xsmc.h first. */
#ifndef WIREBIND_STREAM_H
#define WIREBIND_STREAM_H

#include "wirebind_port.h"

/* The RFC 8746 tags of little-endian arrays. */
enum { kU8 = 64, kU16 = 69, kU32 = 70, kI8 = 72, kI16 = 77, kI32 = 78, kF32 = 85, kF64 = 86, kMaxGroups = 8 };

enum { kFoundOther, kFoundNumber, kFoundText, kFoundBoolean, kFoundNothing, kFoundError };

/* As it lies in a heartbeat. */
typedef struct {
  uint32_t seq;
  uint16_t part, found;
  double number;
} WirebindRefusal;

typedef struct {
  WirebindPort *port;
  /* Kept alive by ../packed.ts. A stream of single frames has no alarm. */
  xsSlot *store, *alarm;
  uint32_t fingerprint, next, dropped, refused;
  uint32_t batch, held, firstTicks, maxDelayMs;
  /* The frame's typed arrays: a tag, and the bytes that one record takes there. */
  uint8_t groups, tags[kMaxGroups];
  uint16_t bytes[kMaxGroups], recordBytes;
  uint8_t storing, ended, failedAt;
  /* Only if batch > 1: the stamps, and each group's array, all with room for a full batch. */
  uint16_t *stamps;
  uint8_t *arrays;
  WirebindRefusal refusal;
  /* The record being written, group after group. Wider elements come first, so each is aligned. */
  double record[];
} WirebindStream;

/* Sets `found` and `number` from a value. Never throws. */
void wirebindDescribe(xsMachine *the, WirebindRefusal *refusal, xsSlot *value);

#endif
