/* The native half of ../flat.ts: numbers at any offset of a buffer. */
#include "xsPlatform.h"
#include "xsmc.h"

/* In the order of ELEMENTS in protocol/schema/layout.ts. */
enum { kF64, kF32, kU32, kI32, kU16, kI16, kU8, kI8 };
static const uint8_t kWidths[] = {8, 4, 4, 4, 2, 2, 1, 1};

/* Every board is little-endian, so a narrower integer is the first bytes of `u32`. */
typedef union {
  double f64;
  float f32;
  uint32_t u32;
} Element;

/* The place that the arguments (view, at, element) name. */
static uint8_t *placeOf(xsMachine *the, uint32_t width) {
  const uint32_t at = xsmcToInteger(xsArg(1));
  void *bytes;
  xsUnsignedValue length;
  xsmcGetBufferWritable(xsArg(0), &bytes, &length);
  if (at > length || width > length - at) xsRangeError("outside the buffer");
  return (uint8_t *)bytes + at;
}

/* read(view, at, element) */
void wirebind_flat_read(xsMachine *the) {
  const int kind = xsmcToInteger(xsArg(2)) & 7;
  Element value = {0};
  c_memcpy(&value, placeOf(the, kWidths[kind]), kWidths[kind]);
  if (kind <= kU32) xsmcSetNumber(xsResult, kind == kF64 ? value.f64 : kind == kF32 ? value.f32 : (double)value.u32);
  else xsmcSetInteger(xsResult, kind == kI16 ? (int16_t)value.u32 : kind == kI8 ? (int8_t)value.u32 : (int32_t)value.u32);
}

/* write(view, at, element, value). An integer wraps. */
void wirebind_flat_write(xsMachine *the) {
  const int kind = xsmcToInteger(xsArg(2)) & 7;
  Element value;
  if (kind == kF64) value.f64 = xsmcToNumber(xsArg(3));
  else if (kind == kF32) value.f32 = (float)xsmcToNumber(xsArg(3));
  else value.u32 = xsmcToInteger(xsArg(3));
  c_memcpy(placeOf(the, kWidths[kind]), &value, kWidths[kind]);
}
