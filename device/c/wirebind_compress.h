/*
 * The encoder of "Compressed records" in docs/wire-format.md, for both engines.
 *
 * It also runs as bare machine code on a Cortex-M0, at any address. So it calls no library, which rules out division,
 * has no static data, and reads and writes frames a byte at a time.
 */
#ifndef WIREBIND_COMPRESS_H
#define WIREBIND_COMPRESS_H

#include <stdint.h>

typedef struct {
  uint32_t pending; /* Bits that do not fill a byte yet, and how many they are. */
  uint32_t fill;
  uint32_t at;      /* It counts on past `room`, where nothing is stored. */
  uint32_t room;
  uint8_t *bytes;
} WirebindBits;

/* `value` must fit in `width` bits, which are at most 32. */
static void wirebindPutBits(WirebindBits *bits, uint32_t value, uint32_t width) {
  uint32_t pending = bits->pending | value << bits->fill;
  value >>= 8 - bits->fill;
  for (width += bits->fill; width >= 8; width -= 8) {
    const uint32_t at = bits->at++;
    if (at < bits->room) bits->bytes[at] = (uint8_t)pending;
    pending = value;
    value >>= 8;
  }
  bits->pending = pending;
  bits->fill = width;
}

/*
 * Writes the compressed form of `plain`, a batch or samples frame of `size` bytes that holds `records` records, at
 * least one. The last five bytes of `plain` are not read, nor are the size and its check in its head.
 *
 * `out` has room for `size` bytes, and does not overlap `plain`. It gets all of the frame but the four bytes of the CRC.
 * Returns the frame's size, those four included, or 0 if the plain frame is to be sent. That choice goes by the size of
 * the plain frame with the shortest CBOR heads, so that it is the same on every engine.
 */
static uint32_t wirebindCompress(const uint8_t *plain, uint32_t size, uint32_t records, uint8_t *out) {
  enum { kAtKind = 3, kAtSize = 4, kAtBody = 21, kAtPayload = 24, kTrailerBytes = 5, kRunLength = 8 };
  const uint8_t *const end = plain + size - kTrailerBytes;
  WirebindBits bits;
  bits.pending = bits.fill = bits.at = 0;
  bits.room = size;
  bits.bytes = out;
  while (bits.at < kAtPayload) wirebindPutBits(&bits, plain[bits.at], 8);
  wirebindPutBits(&bits, records, 16);

  /* The first array is special: stamps, which go up steadily, or the one row of timing. */
  uint32_t rows = plain[kAtKind] & 1 ? records : 1, alone = 2, tag = 0;
  uint32_t shortest = kAtBody + 1 + kTrailerBytes;
  for (plain += kAtBody; plain < end;) {
    const uint32_t head = *plain++;
    uint32_t length = head & 31;
    if (length >= 24) {
      uint32_t more = 1u << (length - 24);
      for (length = 0; more; more--) length = length << 8 | *plain++;
    }
    if (head >> 5 != 2) {
      tag = length;
      continue;
    }
    shortest += length + 3;
    if (length >= 24) shortest++;
    if (length >> 8) shortest++;

    const uint8_t *column = plain;
    uint32_t stride = 0;
    for (plain += length; (int32_t)length > 0; length -= rows) stride++;
    wirebindPutBits(&bits, stride << 8 | tag, 24);

    /* An element's size is in its tag. An f64 makes two columns. */
    const uint32_t log = tag & 16 ? 2 : tag & 3, bytes = 1u << log;
    for (const uint8_t *const last = column + stride; column < last; column += bytes) {
      /* Values are kept in the top of a word, where they wrap by themselves. */
      uint32_t previous = 0, slope = 0, row = 0;
      for (const uint8_t *from = column; row < rows;) {
        uint32_t run[kRunLength], count = 0, any = 0, width = 0;
        do {
          uint32_t value = 0, i = 0;
          do value = value >> 8 | (uint32_t)from[i] << 24;
          while (++i < bytes);
          from += stride;
          const uint32_t miss = value - previous - slope;
          if (row && alone == 2) slope += miss;
          previous = value;
          any |= run[count++] = (miss << 1 ^ (0 - (miss >> 31))) >> (32 - 8 * bytes);
        } while (++row > alone && row < rows && count < kRunLength);
        for (; any; any >>= 1) width++;
        wirebindPutBits(&bits, width, 4 + log);
        for (uint32_t i = 0; i < count; i++) wirebindPutBits(&bits, run[i], width);
      }
    }
    rows = records;
    alone = 1;
  }

  wirebindPutBits(&bits, 0, 7);
  size = bits.at + kTrailerBytes;
  if (size >= shortest) return 0;
  out[bits.at] = 0x44;
  out[kAtKind] += 0x10;
  out[kAtSize] = (uint8_t)size;
  out[kAtSize + 1] = (uint8_t)(size >> 8);
  out[kAtSize + 2] = (uint8_t)(size ^ size >> 8 ^ 0xa5);
  out[kAtBody] = 0x59;
  out[kAtBody + 1] = (uint8_t)((bits.at - kAtPayload) >> 8);
  out[kAtBody + 2] = (uint8_t)(bits.at - kAtPayload);
  return size;
}

#endif
