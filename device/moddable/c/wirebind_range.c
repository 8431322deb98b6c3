/*
 * The ranged write. ECMA-419 `Serial.write` takes a whole buffer and no offset or length; a view allocates, and so does
 * `resize`. So one private ArrayBuffer has its stated length changed in place. The collector sizes a chunk by its own
 * header, and is not misled. This is the only file that reaches inside the engine.
 */
#include "xsAll.h"

uint8_t *wirebindSetLength(txSlot *arrayBuffer, uint32_t length) {
  txSlot *data = arrayBuffer->next;
  data->next->value.bufferInfo.length = length;
  return (uint8_t *)data->value.arrayBuffer.address;
}
