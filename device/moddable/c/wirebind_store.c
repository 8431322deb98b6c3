/*
 * Reads a record by its type's plan, checks each value, and stores it in the stream's arrays.
 *
 * On a Cortex-M3, JavaScript takes about 150 instructions to read a field and 750 to check and store it. Here all three
 * take about 40, because an ordinary object's own values are read from their slots. Anything else is left to the engine.
 */
#include "xsAll.h"
#include "xs.h"
#include "wirebind_stream.h"

typedef WirebindStream Stream;
typedef WirebindStep Step;

/*
 * As in host/toolchain/moddable/packed.ts. The kind of a number with no scale or limits is its element's tag. kIndexed is
 * added to that of a field whose name is a number.
 */
enum { kRanged, kScaled, kBool, kEnumeration, kRecord, kArray, kIndexed = 0x80 };

typedef union {
  double number;
  uint64_t bits;
} Double;

void wirebindResolveKeys(txMachine *the, Step *step, uint32_t count, txSlot *names) {
  for (; count; count--, step++) {
    if (!step->key) continue;
    mxPushSlot(names);
    mxGetIndex(step->key - 1);
    const txSlot *at = fxAt(the, the->stack);
    step->key = at->value.at.id ? at->value.at.id : at->value.at.index;
    if (!at->value.at.id) step->kind |= kIndexed;
    mxPop();
  }
}

/* The arrays are aligned, and every board is little-endian. */
static inline int storeWhole(WirebindGroup *group, uint32_t tag, uint32_t bits, int negative) {
  const uint32_t width = wirebindWidthOf(tag);
  uint8_t *to = group->to;
  if (!wirebindHolds(tag, bits, negative)) return 0;
  group->to = to + width;
  if (width == 1) *to = bits;
  else if (width == 2) *(uint16_t *)to = bits;
  else *(uint32_t *)to = bits;
  return 1;
}

/* A double beyond the range of an f32 becomes infinite. */
static inline int storeFloat(WirebindGroup *group, uint32_t tag, double number) {
  uint8_t *to = group->to;
  group->to = to + wirebindWidthOf(tag);
  if (tag == kWirebindF32) *(float *)to = (float)number;
  else *(double *)to = number;
  return 1;
}

/* Or a number that no field holds. */
static int64_t wholeOf(double number) {
  const Double words = {number};
  uint32_t bits;
  int negative;
  if (!wirebindWholeOf(words.bits >> 32, words.bits, &bits, &negative)) return INT64_MAX;
  return negative ? (int64_t)(int32_t)bits : bits;
}

/*
 * Math.round((number - offset) / scale). With no unit for doubles, dividing takes several times as long as multiplying.
 * Below 2^31 the product is within 2^-19 of the quotient, so they round alike unless they are that near a half. Adding
 * kPoint leaves the product in the low bits of the sum, with 16 of them after the point.
 */
static int64_t scale(const WirebindLimits *limits, double number) {
  const Double kPoint = {0x18p32};
  number -= limits->offset;
  const Double sum = {number * limits->inverse + kPoint.number};
  const int64_t fixed = sum.bits - kPoint.bits + 0x8000;
  if ((uint16_t)fixed && fixed >> 16 == (int32_t)(fixed >> 16)) return fixed >> 16;
  const double steps = number / limits->scale, below = c_floor(steps);
  return wholeOf(steps - below >= 0.5 ? below + 1 : below);
}

/* Any value of a numeric field. NaN is within the limits of a float. */
static int storeNumber(Stream *stream, const Step *step, const txSlot *value, uint32_t kind) {
  if (value->kind != XS_NUMBER_KIND && value->kind != XS_INTEGER_KIND) return 0;
  WirebindGroup *group = stream->groups + step->group;
  const WirebindLimits *limits = kind <= kScaled ? stream->limits + step->count : NULL;
  const double number = value->kind == XS_NUMBER_KIND ? value->value.number : value->value.integer;
  if (wirebindIsFloat(group->tag)) {
    if (limits && (number < limits->low.number || number > limits->high.number)) return 0;
    return storeFloat(group, group->tag, number);
  }
  const int64_t whole = kind == kScaled ? scale(limits, number) : wholeOf(number);
  if (limits ? whole < limits->low.whole || whole > limits->high.whole : whole > UINT32_MAX) return 0;
  return storeWhole(group, group->tag, whole, whole < 0);
}

/* The usual values, each by a few instructions of its own. What this turns down may still be good. */
static inline int storeUsual(Stream *stream, const Step *step, const txSlot *value) {
  WirebindGroup *group = stream->groups + step->group;
  if (value->kind == XS_NUMBER_KIND) return step->kind == kWirebindF32 && storeFloat(group, kWirebindF32, value->value.number);
  if (value->kind != XS_INTEGER_KIND) return 0;
  const int32_t integer = value->value.integer;
  if (step->kind == kWirebindI16) return storeWhole(group, kWirebindI16, integer, integer < 0);
  if (step->kind == kWirebindU16) return storeWhole(group, kWirebindU16, integer, integer < 0);
  if (step->kind == kWirebindU8) return storeWhole(group, kWirebindU8, integer, integer < 0);
  if (step->kind == kWirebindF32) return storeFloat(group, kWirebindF32, integer);
  return step->kind >= kWirebindU8 && step->kind < kWirebindF32 && storeWhole(group, step->kind, integer, integer < 0);
}

/* The items of an Array move in a collection, but nothing here allocates. */
static int storeName(Stream *stream, const Step *step, const txSlot *value) {
  if (value->kind != XS_STRING_KIND && value->kind != XS_STRING_X_KIND) return 0;
  const txSlot *list = stream->lists->next->value.array.address[step->count].value.reference->next;
  WirebindGroup *group = stream->groups + step->group;
  const char *name = value->value.string;
  for (txIndex i = 0; i < list->value.array.length; i++) {
    const char *other = list->value.array.address[i].value.string;
    if (other == name || (*other == *name && !c_strcmp(other, name))) return storeWhole(group, group->tag, i, 0);
  }
  return 0;
}

/*
 * Of several faults, a record or an array that is wrong as a whole is the one named, and ends the walk. A wrong value lets
 * it go on, and gives way to one whose group has an earlier turn.
 */
static const Step *blame(txMachine *the, Stream *stream, const Step *step, txSlot *value) {
  const uint32_t kind = step->kind & ~kIndexed;
  const uint32_t turn = kind == kRecord || kind == kArray ? 0 : stream->groups[step->group].turn;
  if (turn < stream->faultTurn) {
    stream->faultTurn = turn;
    stream->fault.part = step - stream->steps;
    wirebindDescribe(the, &stream->fault, value);
  }
  return turn ? step + 1 : NULL;
}

static const Step *storePart(txMachine *the, Stream *stream, const Step *step, const txSlot *value);

/*
 * An app nearly always makes its fields in the order of the type. This stores fields for as long as that holds and their
 * values are the usual ones, from `*slot` on, and returns how many of `left` are still to do.
 */
__attribute__((flatten, noinline)) static uint32_t storeRun(Stream *stream, const Step *step, const txSlot **slot,
                                                            uint32_t left) {
  const txSlot *value = *slot;
  while (value && value->ID == step->key && storeUsual(stream, step, value)) {
    value = value->next;
    step++;
    if (!--left) break;
  }
  *slot = value;
  return left;
}

/* The slot of an object's own value, or NULL. An object with an ID was preloaded, and may have a changed copy elsewhere. */
static const txSlot *ownValue(const txSlot *object, const Step *step) {
  if (object->kind != XS_REFERENCE_KIND || step->kind & kIndexed) return NULL;
  const txSlot *slot = object->value.reference;
  if (slot->ID || slot->flag & XS_EXOTIC_FLAG) return NULL;
  do slot = slot->next;
  while (slot && (slot->ID != step->key || slot->flag & XS_INTERNAL_FLAG));
  return slot;
}

static const Step *storeRecord(txMachine *the, Stream *stream, const Step *step, txSlot *record) {
  if (record->kind != XS_REFERENCE_KIND) {
    mxPushSlot(record);
    if (!fxRunTest(the)) return blame(the, stream, step, record);
  }
  const txSlot *value = NULL;
  for (uint32_t left = step++->count; step && left; left--) {
    if (!value || value->ID != step->key || step->kind & kIndexed) value = ownValue(record, step);
    if (value && step->kind >= kWirebindU8) {
      const uint32_t before = left;
      left = storeRun(stream, step, &value, left);
      step += before - left;
      if (!left) break;
      if (!value || value->ID != step->key || step->kind & kIndexed) value = ownValue(record, step);
    }
    if (value && value->kind != XS_ACCESSOR_KIND) {
      /* Looking into a part may run a getter, which may delete any field of this record, slot and all. */
      const int looksInside = value->kind == XS_REFERENCE_KIND || step->kind == kRecord || step->kind == kArray;
      const txSlot *next = looksInside ? NULL : value->next;
      step = storePart(the, stream, step, value);
      value = next;
    } else {
      mxPushSlot(record);
      if (step->kind & kIndexed) mxGetIndex(step->key);
      else mxGetID(step->key);
      step = storePart(the, stream, step, the->stack);
      mxPop();
      value = NULL;
    }
  }
  return step;
}

static int isA(const txSlot *instance, txID behavior) {
  return instance->flag & XS_EXOTIC_FLAG && instance->next->ID == behavior;
}

static int hasLength(txMachine *the, txSlot *array, uint32_t length) {
  if (array->kind == XS_UNDEFINED_KIND || array->kind == XS_NULL_KIND) return 0;
  if (array->kind == XS_REFERENCE_KIND && isA(array->value.reference, XS_ARRAY_BEHAVIOR))
    return array->value.reference->next->value.array.length == length;
  mxPushSlot(array);
  mxGetID(mxID(_length));
  const txSlot *found = the->stack;
  mxPop();
  return found->kind == XS_INTEGER_KIND ? found->value.integer == (txInteger)length
                                        : found->kind == XS_NUMBER_KIND && found->value.number == length;
}

static const Step *storeArray(txMachine *the, Stream *stream, const Step *step, txSlot *array) {
  txSlot *instance = array->kind == XS_REFERENCE_KIND ? array->value.reference : NULL;
  const Step *item = step + 1, *next = item;
  /* A string has a length and items too, and its letters could pass for the names of an enumeration. */
  if (!hasLength(the, array, step->count) || (item->kind == kEnumeration && !fxIsArray(the, instance)))
    return blame(the, stream, step, array);

  /* A typed array's items cost a call each, unless they are asked for in this way. */
  const int isTyped = instance && isA(instance, XS_TYPED_ARRAY_BEHAVIOR);
  for (txIndex i = 0; next && i < step->count; i++) {
    mxPushSlot(array);
    if (isTyped) mxBehaviorGetPropertyValue(the, instance, XS_NO_ID, i, array, the->stack);
    else mxGetIndex(i);
    next = storeUsual(stream, item, the->stack) ? item + 1 : storePart(the, stream, item, the->stack);
    mxPop();
  }
  return next;
}

/* Returns the step after the part's last, or NULL to end the walk. */
static const Step *storePart(txMachine *the, Stream *stream, const Step *step, const txSlot *value) {
  const uint32_t kind = step->kind & ~kIndexed;
  int stored = 0;
  if (kind <= kScaled || kind >= kWirebindU8) stored = storeNumber(stream, step, value, kind);
  else if (kind == kEnumeration) stored = storeName(stream, step, value);
  else if (kind == kBool && value->kind == XS_BOOLEAN_KIND)
    stored = storeWhole(stream->groups + step->group, kWirebindU8, !!value->value.boolean, 0);
  if (stored) return step + 1;

  /* From here on a getter may run, and take the value from its owner. */
  mxPushSlot(value);
  step = (kind == kRecord ? storeRecord : kind == kArray ? storeArray : blame)(the, stream, step, the->stack);
  mxPop();
  return step;
}

int wirebindStore(txMachine *the, Stream *stream, txSlot *record) {
  WirebindGroup *group = stream->groups;
  do group->to = group->array + stream->held * group->bytes;
  while (++group < stream->groupsEnd);
  stream->faultTurn = UINT8_MAX;
  storeRecord(the, stream, stream->steps, record);
  if (stream->faultTurn == UINT8_MAX) return 1;
  stream->refusal = stream->fault;
  return 0;
}
