#include "xsPlatform.h"
#include "wirebind_queue.h"

/* CRC-32 is linear, so the entry for a byte is the exclusive-or of the entries for its bits. */
#define BIT(i, bit, entry) (((i) >> (bit) & 1) ? (entry) : 0u)
#define CRC1(i)                                                                                        \
  (BIT(i, 0, 0x77073096u) ^ BIT(i, 1, 0xee0e612cu) ^ BIT(i, 2, 0x076dc419u) ^ BIT(i, 3, 0x0edb8832u) ^ \
   BIT(i, 4, 0x1db71064u) ^ BIT(i, 5, 0x3b6e20c8u) ^ BIT(i, 6, 0x76dc4190u) ^ BIT(i, 7, 0xedb88320u))
#define CRC4(i) CRC1(i), CRC1((i) + 1), CRC1((i) + 2), CRC1((i) + 3)
#define CRC16(i) CRC4(i), CRC4((i) + 4), CRC4((i) + 8), CRC4((i) + 12)
#define CRC64(i) CRC16(i), CRC16((i) + 16), CRC16((i) + 32), CRC16((i) + 48)
static const uint32_t kCrcTable[256] = {CRC64(0), CRC64(64), CRC64(128), CRC64(192)};

#define LITTLE16(n) (uint8_t)(n), (uint8_t)((n) >> 8)
#define LITTLE32(n) LITTLE16(n), LITTLE16((n) >> 16)

int wirebindReserve(WirebindQueue *queue, uint8_t kind, uint32_t size) {
  WirebindQueue grown = *queue;
  if (kind == kWirebindSchema) {
    grown.schemaBytes += size;
  } else if (kind == kWirebindHeartbeat) {
    if (grown.heartbeatBytes < size) grown.heartbeatBytes = size;
  } else if (grown.dataBytes < 2 * size) {
    grown.dataBytes = 2 * size; /* one frame waits while another leaves */
  }
  grown.capacity = grown.dataBytes + grown.schemaBytes + 2 * grown.heartbeatBytes;
  if (grown.capacity != queue->capacity) {
    grown.ring = c_malloc(grown.capacity);
    if (!grown.ring) return 0;
    if (queue->ring) wirebindPeek(queue, grown.ring, queue->used);
    c_free(queue->ring);
    grown.start = 0;
  }
  *queue = grown;
  return 1;
}

/*
 * On a link that cannot keep up, records would take every byte that comes free, and the host would never learn their
 * layout or how many were dropped. So everything leaves room for a heartbeat, and records leave it for two, since a
 * schema may find one waiting. Records also give up the schemas' share once a schema has been turned away.
 */
static int makeRoom(WirebindQueue *queue, uint8_t kind, uint32_t size) {
  if (wirebindHoldsRecords(kind)) return wirebindHasRoom(queue, size);
  if (queue->stalled) return 0;
  const uint32_t room = queue->capacity - queue->used;
  if (kind == kWirebindHeartbeat) {
    if (size <= room) return 1;
    /* Counters only grow, so a heartbeat may replace one that has not begun to leave. The last one always gets in. */
    if (queue->lastHeartbeat > queue->used || size > room + queue->lastHeartbeat) return 0;
    queue->used -= queue->lastHeartbeat;
    return 1;
  }
  if (size + queue->heartbeatBytes <= room) return 1;
  queue->crowded = 1;
  return 0;
}

int wirebindBegin(WirebindQueue *queue, uint8_t kind, uint32_t size, uint32_t fingerprint, uint32_t seq, uint32_t ticks) {
  if (!makeRoom(queue, kind, size)) return 0;
  uint8_t head[kWirebindBodyAt];
  wirebindPutHead(head, kind, size, queue->run, fingerprint, seq, ticks);
  queue->lastHeartbeat = kind == kWirebindHeartbeat ? size : 0;
  queue->crc = 0xffffffffu;
  wirebindAppend(queue, head, sizeof(head));
  return 1;
}

#define CRC_STEP(crc) (kCrcTable[(uint8_t)(crc)] ^ (crc) >> 8)

/* Copies and sums in one pass. */
static uint32_t copy(uint8_t *to, const uint8_t *from, uint32_t count, uint32_t crc) {
  const uint8_t *end = from + count;
#if defined(__ARM_FEATURE_UNALIGNED) || defined(__x86_64__)
  if (count >= 4) {
    const uint8_t *lastWord = end - 4;
    do {
      uint32_t word;
      __builtin_memcpy(&word, from, 4);
      __builtin_memcpy(to, &word, 4);
      crc ^= word;
      crc = CRC_STEP(crc);
      crc = CRC_STEP(crc);
      crc = CRC_STEP(crc);
      crc = CRC_STEP(crc);
      to += 4;
    } while ((from += 4) <= lastWord);
  }
#endif
  if (from == end) return crc;
  do {
    crc ^= *to++ = *from++;
    crc = CRC_STEP(crc);
  } while (from != end);
  return crc;
}

void wirebindAppend(WirebindQueue *queue, const void *bytes, uint32_t count) {
  uint32_t at = queue->start + queue->used;
  if (at >= queue->capacity) at -= queue->capacity;
  queue->used += count;
  const uint32_t part = queue->capacity - at;
  if (count > part) {
    queue->crc = copy(queue->ring + at, bytes, part, queue->crc);
    bytes = (const uint8_t *)bytes + part;
    count -= part;
    at = 0;
  }
  queue->crc = copy(queue->ring + at, bytes, count, queue->crc);
}

void wirebindEnd(WirebindQueue *queue) {
  const uint32_t crc = ~CRC_STEP(queue->crc ^ 0x44);
  const uint8_t trailer[] = {0x44, LITTLE32(crc)};
  wirebindAppend(queue, trailer, sizeof(trailer));
}

int wirebindBeginControl(WirebindQueue *queue, uint8_t kind, uint32_t payloadBytes, uint32_t fingerprint, uint32_t seq,
                         uint32_t ticks) {
  const uint8_t head[] = {0x59, (uint8_t)(payloadBytes >> 8), (uint8_t)payloadBytes};
  /* A reply must find room the first time, so on a link that cannot keep up, records leave it free from the first offer on. */
  queue->crowded = !queue->stalled;
  if (!wirebindBegin(queue, kind, kWirebindControlBytes + payloadBytes, fingerprint, seq, ticks)) return 0;
  wirebindAppend(queue, head, sizeof(head));
  return 1;
}

uint32_t wirebindCrc(const uint8_t *bytes, uint32_t count) {
  uint32_t crc = 0xffffffffu;
  while (count--) {
    crc ^= *bytes++;
    crc = CRC_STEP(crc);
  }
  return ~crc;
}

void wirebindAddText(WirebindQueue *queue, const uint8_t *text, uint32_t size) {
  const int fits = size + 2 * queue->heartbeatBytes <= queue->capacity - queue->used;
  if (!fits && !wirebindReserve(queue, kWirebindSingle, (queue->dataBytes + size + 1) / 2)) return;
  queue->lastHeartbeat = 0;
  wirebindAppend(queue, text, size);
}

void wirebindPeek(const WirebindQueue *queue, uint8_t *to, uint32_t count) {
  uint32_t part = queue->capacity - queue->start;
  if (part > count) part = count;
  c_memcpy(to, queue->ring + queue->start, part);
  if (part < count) c_memcpy(to + part, queue->ring, count - part);
}

void wirebindConsume(WirebindQueue *queue, uint32_t count) {
  if (queue->onSent) queue->onSent(queue, count);
  queue->used -= count;
  queue->start += count;
  if (queue->start >= queue->capacity) queue->start -= queue->capacity;
  if (!queue->used) queue->start = queue->crowded = 0;
}
