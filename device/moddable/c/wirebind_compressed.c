/* `compress: true` for a stream of ../packed.ts. See "Compressed records" in docs/wire-format.md. */
/* The SDK builds for size, which slows the encoder. So does early scheduling, which moves rare work into its loops. */
#pragma GCC optimize("O2", "no-schedule-insns")

#include "xsPlatform.h"
#include "xsmc.h"
#include "wirebind_stream.h"
#define WIREBIND_COMPRESS_BY_WORDS
#include "../../c/wirebind_compress.h"

/* The encoder takes a whole plain frame in one buffer, and fills the other. The queue adds the head and the checksum. */
__attribute__((flatten)) static int queueCompressed(WirebindStream *stream, const WirebindFrame *frame) {
  const uint32_t plainSize = wirebindSizeOf(frame);
  /* A frame of one sample may be larger than half of a very small queue. */
  if (frame->kind == kWirebindSingle || plainSize > stream->spareBytes) return wirebindQueueFrame(stream, frame);
  uint8_t *packed = stream->spare, *plain = packed + stream->spareBytes, *to = plain + kWirebindBodyAt;
  plain[kWirebindKindAt] = frame->kind;
  *to++ = 0x80 + frame->count;
  for (const WirebindArray *array = frame->arrays; array < frame->arrays + frame->count; array++) {
    to = wirebindPutArrayHead(to, array);
    c_memcpy(to, array->data, array->bytes);
    to += array->bytes;
  }
  const uint32_t size = wirebindCompress(plain, plainSize, frame->records, packed);
  if (!size) return wirebindQueueFrame(stream, frame);

  WirebindQueue *queue = &stream->port->queue;
  if (!wirebindBegin(queue, packed[kWirebindKindAt], size, stream->fingerprint, stream->next, frame->ticks)) return 0;
  wirebindAppend(queue, packed + kWirebindBodyAt, size - kWirebindEnvelopeBytes);
  wirebindEnd(queue);
  return 1;
}

/* compress(stream, whether the app may write samples to it) */
void wirebind_stream_compress(xsMachine *the) {
  WirebindStream *stream = xsmcGetHostData(xsArg(0));
  uint32_t bytes = stream->batch > 1 ? wirebindBatchBytes(stream) : 0;
  if (xsmcToBoolean(xsArg(1)) && bytes < wirebindSamplesBytes(stream)) bytes = wirebindSamplesBytes(stream);
  if (!bytes) return;
  stream->spare = c_calloc(2, bytes);
  if (!stream->spare) xsRangeError("no memory to compress: lower batch or queueBytes");
  stream->spareBytes = bytes;
  stream->queueCompressed = queueCompressed;
}
