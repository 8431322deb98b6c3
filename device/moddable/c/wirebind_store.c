/*
 * Checked stores into a stream's record, for generated code: `stream.f32(offset, value.x, value.y, ...)`.
 *
 * On a Cortex-M3, a store through a typed array takes about 500 instructions, and checking its value in JavaScript 250
 * more, since the store itself would turn null into 0 and 70000 into 4464. One native call for a run of fields does both
 * in well under a third of that.
 */
#include "xsPlatform.h"
#include "xsmc.h"
#include "wirebind_stream.h"

static uint32_t widthOf(int tag) {
  return tag >= kF32 ? 2 << (tag & 3) : 1 << (tag & 3);
}

/* Returns 0 for anything but a number that the element holds. A double beyond the range of an f32 becomes infinite. */
static int storeOne(xsMachine *the, int tag, void *to, xsSlot *value) {
  const xsType type = xsmcTypeOf(*value);
  if (type != xsIntegerType && type != xsNumberType) return 0;
  if (tag >= kF32) {
    const double number = xsmcToNumber(*value);
    if (tag == kF32) *(float *)to = (float)number;
    else *(double *)to = number;
    return 1;
  }

  int64_t whole;
  if (type == xsIntegerType) {
    whole = xsmcToInteger(*value);
  } else {
    const double number = xsmcToNumber(*value);
    if (!(number >= INT32_MIN && number <= UINT32_MAX)) return 0;
    whole = (int64_t)number;
    if (whole != number) return 0;
  }
  switch (tag) {
    case kU8: return (*(uint8_t *)to = whole) == whole;
    case kI8: return (*(int8_t *)to = whole) == whole;
    case kU16: return (*(uint16_t *)to = whole) == whole;
    case kI16: return (*(int16_t *)to = whole) == whole;
    case kU32: return (*(uint32_t *)to = whole) == whole;
    default: return (*(int32_t *)to = whole) == whole;
  }
}

/* Where `bytes` go at the offset that the first argument gives, or NULL outside the record. */
static uint8_t *placeOf(xsMachine *the, uint32_t bytes) {
  WirebindStream *stream = xsmcGetHostData(xsThis);
  const uint32_t at = xsmcToInteger(xsArg(0));
  return at <= stream->recordBytes && bytes <= stream->recordBytes - at ? (uint8_t *)stream->record + at : NULL;
}

static void turnDown(xsMachine *the, xsSlot *value, int position) {
  WirebindStream *stream = xsmcGetHostData(xsThis);
  wirebindDescribe(the, &stream->refusal, value);
  stream->failedAt = position;
}

static void storeArguments(xsMachine *the, int tag) {
  const int count = xsmcArgc, width = widthOf(tag);
  uint8_t *to = placeOf(the, (count - 1) * width);
  int stored = to != NULL, i = 1;
  for (; stored && i < count; i++, to += width) stored = storeOne(the, tag, to, &xsArg(i));
  if (!stored) turnDown(the, &xsArg(i - 1), i - 2);
  xsmcSetBoolean(xsResult, stored);
}

void wirebind_store_u8(xsMachine *the) { storeArguments(the, kU8); }
void wirebind_store_i8(xsMachine *the) { storeArguments(the, kI8); }
void wirebind_store_u16(xsMachine *the) { storeArguments(the, kU16); }
void wirebind_store_i16(xsMachine *the) { storeArguments(the, kI16); }
void wirebind_store_u32(xsMachine *the) { storeArguments(the, kU32); }
void wirebind_store_i32(xsMachine *the) { storeArguments(the, kI32); }
void wirebind_store_f32(xsMachine *the) { storeArguments(the, kF32); }
void wirebind_store_f64(xsMachine *the) { storeArguments(the, kF64); }

/* items(offset, tag, array, length): the same for every item of an array. */
void wirebind_store_items(xsMachine *the) {
  const uint32_t tag = xsmcToInteger(xsArg(1)), count = xsmcToInteger(xsArg(3)), width = widthOf(tag);
  uint8_t *to = placeOf(the, count * width);
  int stored = to != NULL;
  for (uint32_t i = 0; stored && i < count; i++, to += width) {
    xsmcGetIndex(xsResult, xsArg(2), i);
    stored = storeOne(the, tag, to, &xsResult);
  }
  if (!stored) turnDown(the, &xsResult, 0);
  xsmcSetBoolean(xsResult, stored);
}

/* scale(value, offset, scale): Math.round((value - offset) / scale), or undefined if the value is no number. */
void wirebind_store_scale(xsMachine *the) {
  const xsType type = xsmcTypeOf(xsArg(0));
  if (type != xsIntegerType && type != xsNumberType) return;
  const double steps = (xsmcToNumber(xsArg(0)) - xsmcToNumber(xsArg(1))) / xsmcToNumber(xsArg(2));
  const double below = c_floor(steps);
  xsmcSetNumber(xsResult, steps - below >= 0.5 ? below + 1 : below);
}
