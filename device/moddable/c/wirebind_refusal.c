/* Describes the value that made a stream refuse a record. See "Refusals" in docs/wire-format.md. */
#include "xsPlatform.h"
#include "xsmc.h"
#include "wirebind_stream.h"

/* An array's `length` or a Map's `size`, or NaN. Either may be a getter that throws. */
static double lengthOf(xsMachine *the, xsSlot *object) {
  volatile double length = C_NAN;
  xsTry {
    xsSlot found;
    xsmcGet(found, *object, xsID("length"));
    if (xsmcTypeOf(found) == xsUndefinedType) xsmcGet(found, *object, xsID("size"));
    if (xsmcTypeOf(found) == xsIntegerType || xsmcTypeOf(found) == xsNumberType) length = xsmcToNumber(found);
  }
  xsCatch {
    xsException = xsUndefined;
  }
  return length;
}

void wirebindDescribe(xsMachine *the, WirebindRefusal *refusal, xsSlot *value) {
  const xsType type = xsmcTypeOf(*value);
  const int isNumber = type == xsIntegerType || type == xsNumberType;
  refusal->number = isNumber ? xsmcToNumber(*value) : type == xsReferenceType ? lengthOf(the, value) : C_NAN;
  if (isNumber) refusal->found = kFoundNumber;
  else if (type == xsStringType || type == xsStringXType) refusal->found = kFoundText;
  else if (type == xsBooleanType) refusal->found = kFoundBoolean;
  else refusal->found = type == xsUndefinedType || type == xsNullType ? kFoundNothing : kFoundOther;
}

/* putRefusal(buffer, byteOffset, seq, part, value, found): for a stream that is written in JavaScript. */
void wirebind_put_refusal(xsMachine *the) {
  WirebindRefusal refusal = {.seq = xsmcToInteger(xsArg(2)), .part = xsmcToInteger(xsArg(3))};
  const int32_t at = xsmcToInteger(xsArg(1));
  if (xsmcTypeOf(xsArg(5)) == xsUndefinedType) wirebindDescribe(the, &refusal, &xsArg(4));
  else refusal.found = xsmcToInteger(xsArg(5));
  xsmcSetArrayBufferData(xsArg(0), at, &refusal, sizeof(refusal));
}
