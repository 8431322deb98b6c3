/* The only file that reaches inside the engine. */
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
