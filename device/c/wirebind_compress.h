/*
 * The encoder of "Compressed records" in docs/wire-format.md, for both engines.
 *
 * It also runs as bare machine code on a Cortex-M0, at any address. So it calls no library, which rules out division,
 * has no static data, and reads and writes frames a byte at a time. Where speed counts for more than that, define
 * WIREBIND_COMPRESS_BY_WORDS: the bytes are the same, but `out` must be aligned, and the processor little-endian.
 */
#ifndef WIREBIND_COMPRESS_H
#define WIREBIND_COMPRESS_H

#include <stdint.h>

typedef struct {
  uint8_t *at;      /* The byte or word that is being filled. It stops at `last`. */
  uint8_t *last;
  uint32_t pending; /* Its bits so far, and how many they are. */
  uint32_t fill;
} WirebindBits;

#ifndef WIREBIND_COMPRESS_BY_WORDS

/* `value` must fit in `width` bits, which are at most 32. */
static void wirebindPutBits(WirebindBits *bits, uint32_t value, uint32_t width) {
  uint8_t *at = bits->at;
  uint32_t pending = bits->pending | value << bits->fill;
  value >>= 8 - bits->fill;
  for (width += bits->fill; width >= 8 && at < bits->last; width -= 8) {
    *at++ = (uint8_t)pending;
    pending = value;
    value >>= 8;
  }
  bits->at = at;
  bits->pending = pending;
  bits->fill = width & 7;
}

/* Completes the last byte, and leaves `at` after it. */
static inline void wirebindEndBits(WirebindBits *bits) { wirebindPutBits(bits, 0, 7); }

/* A value of so many bytes, in the top of a word. */
static inline uint32_t wirebindTopOf(const uint8_t *from, uint32_t bytes) {
  uint32_t value = 0, i = 0;
  do value = value >> 8 | (uint32_t)from[i] << 24;
  while (++i < bytes);
  return value;
}

static inline uint32_t wirebindBitsIn(uint32_t value) {
  uint32_t width = 0;
  for (; value; value >>= 1) width++;
  return width;
}

#else

static inline void wirebindPutBits(WirebindBits *bits, uint32_t value, uint32_t width) {
  const uint32_t fill = bits->fill;
  bits->pending |= value << fill;
  if ((bits->fill += width) < 32) return;
  if (bits->at + 4 <= bits->last) {
    *(uint32_t *)bits->at = bits->pending;
    bits->at += 4;
  }
  bits->pending = value >> 1 >> (31 - fill);
  bits->fill -= 32;
}

static inline void wirebindEndBits(WirebindBits *bits) {
  uint8_t *const end = bits->at + ((bits->fill + 7) >> 3);
  wirebindPutBits(bits, 0, 31);
  bits->at = end;
}

static inline uint32_t wirebindTopOf(const uint8_t *from, uint32_t bytes) {
  return (from[0] | from[1] << 8 | from[2] << 16 | (uint32_t)from[3] << 24) << (32 - 8 * bytes);
}

static inline uint32_t wirebindBitsIn(uint32_t value) { return value ? 32 - __builtin_clz(value) : 0; }

#endif

/*
 * `stamps` is all ones for the column of stamps, and else 0. Values are kept in the top of a word, where they wrap by
 * themselves. `steady` masks the slope, which counts for stamps from the third on. The first value, and the second stamp,
 * are runs of their own.
 */
static inline void wirebindPutColumn(WirebindBits *bits, const uint8_t *from, const uint8_t *end, uint32_t stride,
                                     uint32_t log, uint32_t stamps) {
  enum { kRunLength = 8 };
  const uint32_t bytes = 1u << log;
  uint32_t previous = 0, expected = 0, steady = 0, span = stride;
  do {
    const uint8_t *const stop = (uint32_t)(end - from) > span ? from + span : end;
    uint32_t run[kRunLength], *top = run, any = 0;
    do {
      const uint32_t value = wirebindTopOf(from, bytes), miss = value - expected;
      expected = value + ((value - previous) & steady);
      previous = value;
      any |= *top++ = (miss << 1 ^ (0 - (miss >> 31))) >> (32 - 8 * bytes);
    } while ((from += stride) < stop);
    if (steady == stamps) span = kRunLength * stride;
    steady = stamps;
    const uint32_t width = wirebindBitsIn(any);
    wirebindPutBits(bits, width, 4 + log);
    const uint32_t *code = run;
    do wirebindPutBits(bits, *code++, width);
    while (code < top);
  } while (from < end);
}

/*
 * Writes the compressed form of `plain`, a batch or samples frame of `size` bytes that holds `records` records, at
 * least one. The last five bytes of `plain` do not matter, nor do the size and its check in its head.
 *
 * `out` has room for `size` bytes, and does not overlap `plain`. It gets all of the frame but the four bytes of the CRC.
 * Returns the frame's size, those four included, or 0 if the plain frame is to be sent. That choice goes by the size of
 * the plain frame with the shortest CBOR heads, so that it is the same on every engine.
 */
static uint32_t wirebindCompress(const uint8_t *plain, uint32_t size, uint32_t records, uint8_t *out) {
  enum { kAtKind = 3, kAtSize = 4, kAtBody = 21, kAtPayload = 24, kTrailerBytes = 5, kCountBits = 13 };
  const uint8_t *const end = plain + size - kTrailerBytes;
  WirebindBits bits = {out + kAtPayload, out + size, 0, 0};
  /* Volatile, or a compiler may call memcpy. */
  for (uint32_t i = kAtBody; i--;) ((volatile uint8_t *)out)[i] = plain[i];
  wirebindPutBits(&bits, records, kCountBits);

  /* The first array is special: stamps, which go up steadily, or the one row of timing. */
  uint32_t rows = plain[kAtKind] & 1 ? records : 1, stamps = ~0u;
  uint32_t shortest = kAtBody + 1 + kTrailerBytes, length = 0;
  /* A turn for each CBOR head: the list's, and then each array's tag and length. */
  for (plain += kAtBody; plain < end;) {
    const uint32_t head = *plain++, tag = length;
    length = head & 31;
    if (length >= 24) {
      uint32_t more = 1u << (length - 24);
      length = 0;
      do length = length << 8 | *plain++;
      while (--more);
    }
    if (head >> 5 != 2) continue;
    /* The heads take 5 bytes, or 4 for a length under 256, or 3 for one under 24. */
    shortest += length + 5 - ((length - 24) >> 31) - ((length - 256) >> 31);

    const uint8_t *column = plain;
    plain += length;
    uint32_t stride = 0;
    do stride++;
    while ((int32_t)(length -= rows) > 0);
    wirebindPutBits(&bits, stride << 8 | tag, 8 + kCountBits);

    /* An element's size is in its tag. An f64 makes two columns. */
    const uint32_t log = tag & 16 ? 2 : tag & 3;
    const uint8_t *const last = column + stride;
    do {
#ifdef WIREBIND_COMPRESS_BY_WORDS
      /* Inlined, this call makes a copy with no work for stamps in it. */
      if (!stamps) wirebindPutColumn(&bits, column, plain, stride, log, 0);
      else
#endif
        wirebindPutColumn(&bits, column, plain, stride, log, stamps);
    } while ((column += 1u << log) < last);
    rows = records;
    stamps = 0;
  }

  wirebindEndBits(&bits);
  size = bits.at - out + kTrailerBytes;
  if (size >= shortest) return 0;
  *bits.at = 0x44;
  out[kAtKind] += 0x10;
  out[kAtSize] = (uint8_t)size;
  out[kAtSize + 1] = (uint8_t)(size >> 8);
  out[kAtSize + 2] = (uint8_t)(size ^ size >> 8 ^ 0xa5);
  length = size - kAtPayload - kTrailerBytes;
  out[kAtBody] = 0x59;
  out[kAtBody + 1] = (uint8_t)(length >> 8);
  out[kAtBody + 2] = (uint8_t)length;
  return size;
}

#endif
