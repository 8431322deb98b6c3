/*
 * Numbers as a frame holds them, and a frame's head: the part of packing that is the same on every engine. See
 * docs/wire-format.md.
 *
 * Nothing here needs libc, libgcc or static data, even on a Cortex-M0, so it can be part of machine code that is copied
 * to any address. That rules out `switch`, division, floating point, and shifts of 64 bits. A double is handled as its
 * two words, which is also several times as fast as the library on a processor that has no unit for doubles.
 */
#ifndef WIREBIND_NUMBER_H
#define WIREBIND_NUMBER_H

#include <stdint.h>

/* An element type is the RFC 8746 tag of its little-endian array. */
enum {
  kWirebindU8 = 64,
  kWirebindU16 = 69,
  kWirebindU32 = 70,
  kWirebindI8 = 72,
  kWirebindI16 = 77,
  kWirebindI32 = 78,
  kWirebindF32 = 85,
  kWirebindF64 = 86,
};

enum { kWirebindBodyAt = 21, kWirebindEnvelopeBytes = 26 };

static inline int wirebindIsFloat(uint32_t tag) { return tag >= kWirebindF32; }

/* The bytes of one element. */
static inline uint32_t wirebindWidthOf(uint32_t tag) { return (wirebindIsFloat(tag) ? 2u : 1u) << (tag & 3); }

/*
 * Whether an integer element holds a whole number from -2^31 to 2^32 - 1, which is given as its low 32 bits and its sign.
 * For an int32_t n, that is (n, n < 0).
 */
static inline int wirebindHolds(uint32_t tag, uint32_t bits, int negative) {
  const uint32_t spare = 32 - (8u << (tag & 3));
  if (tag & 8) return (int32_t)(bits << spare) >> spare == (int32_t)bits && (int32_t)(bits >> 31) == negative;
  return bits << spare >> spare == bits && !negative;
}

/* Stores the low `width` bytes, little-endian, at any alignment. `width` is at least 1. */
static inline void wirebindPut(uint8_t *to, uint32_t bits, uint32_t width) {
  do {
    *to++ = (uint8_t)bits;
    bits >>= 8;
  } while (--width);
}

/*
 * Whether the double with these words is a whole number from -2^31 to 2^32 - 1. If it is, sets `bits` and `negative` as
 * wirebindHolds takes them. Minus zero is 0.
 */
static inline int wirebindWholeOf(uint32_t high, uint32_t low, uint32_t *bits, int *negative) {
  const uint32_t power = (high << 1 >> 21) - 1023;
  const uint32_t top = 0x80000000u | high << 11 | low >> 21;
  *bits = *negative = 0;
  if (power > 31) return !(high << 1 | low);
  if (low << 11 | top << power << 1) return 0;
  const uint32_t size = top >> (31 - power);
  *negative = high >> 31;
  *bits = *negative ? 0 - size : size;
  return !*negative || size <= 0x80000000u;
}

/* The bits of the f32 that is nearest to the double with these words, as a C cast gives it. */
static inline uint32_t wirebindSingleOf(uint32_t high, uint32_t low) {
  const uint32_t sign = high & 0x80000000u;
  const int32_t exponent = (int32_t)(high << 1 >> 21) - (1023 - 127);
  /* `rest` is what is cut off, as a fraction of the last place. */
  uint32_t kept = high << 12 >> 9 | low >> 29, rest = low << 3;
  if (exponent >= 255) return sign | 0x7f800000u | (exponent == 2047 - (1023 - 127) && (kept | rest) ? 0x400000u | kept : 0);
  if (exponent > 0) {
    kept |= (uint32_t)exponent << 23;
  } else {
    if (exponent < -23) return sign;
    kept |= 0x800000u;
    rest = kept << (31 + exponent) | (rest != 0);
    kept >>= 1 - exponent;
  }
  /* A tie goes to the even neighbour. A carry moves into the exponent, and from the greatest one to infinity. */
  return sign | (kept + ((rest | (kept & 1)) > 0x80000000u));
}

/* Fills in the kWirebindBodyAt bytes before a frame's body. `size` is that of the whole frame. */
static inline void wirebindPutHead(uint8_t *to, uint32_t kind, uint32_t size, uint32_t run, uint32_t fingerprint,
                                   uint32_t seq, uint32_t ticks) {
  wirebindPut(to, 0x00fb5383u | kind << 24, 4);
  wirebindPut(to + 4, size | (0xa5 ^ size ^ size >> 8) << 16, 3);
  wirebindPut(to + 7, run, 2);
  wirebindPut(to + 9, fingerprint, 4);
  wirebindPut(to + 13, seq, 4);
  wirebindPut(to + 17, ticks, 4);
}

#endif
