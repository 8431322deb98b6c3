/* What the C API of XS has no call for. Only this file and wirebind_store.c reach inside the engine. */
#include "xsAll.h"
#include "xs.h"

/*
 * The ranged write. ECMA-419 `Serial.write` takes a whole buffer and no offset or length; a view allocates, and so does
 * `resize`. So one private ArrayBuffer has its stated length changed in place. The collector sizes a chunk by its own
 * header, and is not misled.
 */
uint8_t *wirebindSetLength(txSlot *arrayBuffer, uint32_t length) {
  txSlot *data = arrayBuffer->next;
  data->next->value.bufferInfo.length = length;
  return (uint8_t *)data->value.arrayBuffer.address;
}

/* The owner is the function's home object, as a promise is that of its `resolve`. */
void wirebindBind(xsMachine *the, xsCallback callback, txSlot *owner) {
  xsResult = xsNewHostFunction(callback, 1);
  mxFunctionInstanceHome(xsResult.value.reference)->value.home.object = owner->value.reference;
}

void *wirebindOwner(xsMachine *the) {
  return mxFunctionInstanceHome(mxFunction->value.reference)->value.home.object->next->value.host.data;
}

/*
 * takeRejection(report): calls `report` with the reason of one rejected promise that has no handler, once for each.
 * XS lists them as a weak reference and then the reason, and leaves the flag that marks one as reported unused.
 */
void wirebind_take_rejection(xsMachine *the) {
  if (mxPendingJobs.value.reference->next) return; /* a job that waits may still add a handler */
  for (txSlot *promise = mxUnhandledPromises.value.reference->next; promise; promise = promise->next->next) {
    if (promise->flag & XS_DONT_ENUM_FLAG) continue;
    promise->flag |= XS_DONT_ENUM_FLAG;
    xsResult.kind = promise->next->kind;
    xsResult.value = promise->next->value;
    xsCallFunction1(xsArg(0), xsUndefined, xsResult);
    return;
  }
}
