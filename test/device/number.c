/* Compares device/c/wirebind_number.h with what the C compiler does, on edges and on seeded random numbers. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "wirebind_number.h"

static const struct {
  uint32_t tag, width;
  double low, high;
} kIntegers[] = {
    {kWirebindU8, 1, 0, UINT8_MAX},   {kWirebindI8, 1, INT8_MIN, INT8_MAX},
    {kWirebindU16, 2, 0, UINT16_MAX}, {kWirebindI16, 2, INT16_MIN, INT16_MAX},
    {kWirebindU32, 4, 0, UINT32_MAX}, {kWirebindI32, 4, INT32_MIN, INT32_MAX},
};

static long gChecked;

static void expect(int right, const char *what, double number) {
  if (right) return;
  printf("%s of %a\n", what, number);
  exit(1);
}

static void check(double number) {
  uint64_t words;
  memcpy(&words, &number, 8);
  const float single = (float)number;
  uint32_t bits = wirebindSingleOf(words >> 32, words);
  expect(!memcmp(&bits, &single, 4), "f32", number);

  int negative;
  const int whole = wirebindWholeOf(words >> 32, words, &bits, &negative);
  for (int i = 0; i < 6; i++) {
    const int holds = number == floor(number) && number >= kIntegers[i].low && number <= kIntegers[i].high;
    expect(holds == (whole && wirebindHolds(kIntegers[i].tag, bits, negative)), "range", number);
    if (!holds) continue;
    uint8_t bytes[6] = {0}, wanted[6] = {0};
    const int64_t integer = (int64_t)number;
    wirebindPut(bytes + 1, bits, wirebindWidthOf(kIntegers[i].tag));
    memcpy(wanted + 1, &integer, kIntegers[i].width);
    expect(!memcmp(bytes, wanted, 6), "bytes", number);
  }
  gChecked++;
}

static void checkAround(double number) {
  for (int sign = -1; sign <= 1; sign += 2) {
    check(sign * number);
    check(sign * nextafter(number, 0));
    check(sign * nextafter(number, INFINITY));
  }
}

int main(void) {
  checkAround(0);
  checkAround(INFINITY);
  checkAround(NAN);
  for (int power = -160; power <= 130; power++)
    for (int step = -4; step <= 4; step++) {
      checkAround(ldexp(1, power) + step / 2.0);
      checkAround(ldexp(1 + ldexp(step, -25), power));
    }
  uint64_t state = 1;
  for (int i = 0; i < 100000; i++) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    double any;
    memcpy(&any, &state, 8);
    check(any);
    /* 25 bits make a tie for every second f32. */
    checkAround(ldexp(state >> (39 + i % 25), i % 300 - 180));
    checkAround(state >> (31 + i % 33));
  }
  printf("%ld\n", gChecked);
}
