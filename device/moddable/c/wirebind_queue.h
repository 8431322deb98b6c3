/* The output queue: a ring of bytes that takes a frame whole or not at all. The frame is in docs/wire-format.md. */
#ifndef WIREBIND_QUEUE_H
#define WIREBIND_QUEUE_H

#include "../../c/wirebind_number.h"

enum {
  kWirebindHeartbeat = 0x10,
  kWirebindSchema = 0x11,
  kWirebindSingle = 0x12,
  kWirebindBatch = 0x13,
  kWirebindSamples = 0x14,
  kWirebindVariable = 0x15,
  kWirebindCompressedBatch = 0x23,
  kWirebindCompressedSamples = 0x24,

  kWirebindKindAt = 3,
  kWirebindControlBytes = 29,
  kWirebindMaxFrameBytes = 8192,
};

typedef struct WirebindQueue {
  uint8_t *ring;
  uint32_t capacity, start, used;
  /* The capacity is the sum of these shares, with the heartbeat's taken twice. */
  uint32_t dataBytes, schemaBytes, heartbeatBytes;
  /* The size of the newest frame if it is a heartbeat, or else 0. */
  uint32_t lastHeartbeat;
  /* Of the frame being added. */
  uint32_t crc;
  /* If set, is told of bytes that have been sent, before they are gone. See wirebind_resend.c. */
  void (*onSent)(struct WirebindQueue *queue, uint32_t count);
  uint16_t run;
  /* A schema found no room or a control frame came, and the queue has not been empty since. */
  uint8_t crowded;
  /* Only records are taken. See wirebind_resend.c. */
  uint8_t stalled;
} WirebindQueue;

/* Grows the queue for frames of a kind and size. Returns 0, with the queue unchanged, if memory is short. */
int wirebindReserve(WirebindQueue *queue, uint8_t kind, uint32_t size);

static inline int wirebindHoldsRecords(uint8_t kind) {
  return (kind >= kWirebindSingle && kind <= kWirebindVariable) || kind == kWirebindCompressedBatch ||
         kind == kWirebindCompressedSamples;
}

/* Whether a frame of records would be taken. */
static inline int wirebindHasRoom(const WirebindQueue *queue, uint32_t size) {
  return size + 2 * queue->heartbeatBytes + (queue->crowded ? queue->schemaBytes : 0) <= queue->capacity - queue->used;
}

/* Starts a frame, or returns 0 if it has no room. Append exactly the body, then call wirebindEnd. */
int wirebindBegin(WirebindQueue *queue, uint8_t kind, uint32_t size, uint32_t fingerprint, uint32_t seq, uint32_t ticks);
void wirebindAppend(WirebindQueue *queue, const void *bytes, uint32_t count);
void wirebindEnd(WirebindQueue *queue);

/* The same for a frame whose body is one byte string. It shares the schemas' room. */
int wirebindBeginControl(WirebindQueue *queue, uint8_t kind, uint32_t payloadBytes, uint32_t fingerprint, uint32_t seq,
                         uint32_t ticks);

uint32_t wirebindCrc(const uint8_t *bytes, uint32_t count);

/* Adds console text between frames. It is rare and must not be lost, so a queue that has no room grows. */
void wirebindAddText(WirebindQueue *queue, const uint8_t *text, uint32_t size);

/* Copies out the oldest bytes, and leaves them in the queue. */
void wirebindPeek(const WirebindQueue *queue, uint8_t *to, uint32_t count);
void wirebindConsume(WirebindQueue *queue, uint32_t count);

#endif
