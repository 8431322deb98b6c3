/* Keeps the latest frames of records, and sends them again when the host asks. See "Resending" in docs/control.md. */
#include "xsPlatform.h"
#include "xsmc.h"
#include "wirebind_port.h"

enum { kResent = 0x1a, kMaxRequests = 16 };

/*
 * Resends fill a link that is idle, which is one with less than kIdleBytes queued. On a busy one they get one byte for
 * every kNewBytesPerCredit of new records, so that neither starves the other.
 */
enum { kIdleBytes = 512, kNewBytesPerCredit = 4 };

/* Its first three words are the payload of the answer. */
typedef struct {
  uint32_t first, count, frames, fingerprint, next;
} Request;

typedef struct Stream {
  struct Stream *link;
  /* A frame that is numbered below `unsent` has left once. */
  uint32_t fingerprint, unsent;
} Stream;

typedef struct WirebindResend {
  Stream *streams;
  /* Where in the queue the first frame starts that has not begun to leave. */
  uint32_t boundary;
  /* Whole frames, back to back. Only its place and size are used. */
  WirebindQueue kept;
  /* How far into `kept` the first request has been served. */
  uint32_t scanned;
  uint32_t waiting, credit;
  /* Nothing has left since the last look. */
  uint32_t still;
  Request requests[kMaxRequests];
  uint8_t bytes[];
} Resend;

static uint32_t wrap(const WirebindQueue *queue, uint32_t offset) {
  const uint32_t at = queue->start + offset;
  return at < queue->capacity ? at : at - queue->capacity;
}

static uint32_t u16At(const WirebindQueue *queue, uint32_t offset) {
  return queue->ring[wrap(queue, offset)] | queue->ring[wrap(queue, offset + 1)] << 8;
}

static uint32_t u32At(const WirebindQueue *queue, uint32_t offset) {
  return u16At(queue, offset) | u16At(queue, offset + 2) << 16;
}

static uint32_t sizeAt(const WirebindQueue *kept, uint32_t frame) { return u16At(kept, frame + 4); }
static uint32_t fingerprintAt(const WirebindQueue *kept, uint32_t frame) { return u32At(kept, frame + 9); }
static uint32_t seqAt(const WirebindQueue *kept, uint32_t frame) { return u32At(kept, frame + 13); }

/* Adds bytes of one ring to the end of another. */
static void copy(const WirebindQueue *from, uint32_t offset, uint32_t count, WirebindQueue *to) {
  while (count) {
    const uint32_t source = wrap(from, offset), target = wrap(to, to->used);
    uint32_t part = count < from->capacity - source ? count : from->capacity - source;
    if (part > to->capacity - target) part = to->capacity - target;
    c_memcpy(to->ring + target, from->ring + source, part);
    to->used += part;
    offset += part;
    count -= part;
  }
}

/* The size of the frame at an offset of the queue, or 1 for a byte of console text, in which `fb` never occurs. */
static uint32_t extentAt(const WirebindQueue *queue, uint32_t at) {
  const int isFrame = at + kWirebindEnvelopeBytes <= queue->used && u16At(queue, at + 1) == 0xfb53;
  return isFrame ? sizeAt(queue, at) : 1;
}

/* The stream of a frame of records in the queue, unless that frame is a resend. */
static Stream *streamOfNew(const Resend *resend, const WirebindQueue *queue, uint32_t at, uint32_t size) {
  if (size == 1 || !wirebindHoldsRecords(queue->ring[wrap(queue, at + kWirebindKindAt)])) return NULL;
  const uint32_t fingerprint = fingerprintAt(queue, at);
  Stream *stream = resend->streams;
  while (stream && stream->fingerprint != fingerprint) stream = stream->link;
  return stream && (int32_t)(seqAt(queue, at) - stream->unsent) >= 0 ? stream : NULL;
}

static void keep(Resend *resend, const WirebindQueue *queue, uint32_t at, uint32_t size) {
  WirebindQueue *kept = &resend->kept;
  if (size > kept->capacity) return;
  while (size > kept->capacity - kept->used) {
    const uint32_t oldest = sizeAt(kept, 0);
    wirebindConsume(kept, oldest);
    if (resend->scanned) resend->scanned -= oldest;
  }
  copy(queue, at, size, kept);
}

/* A frame is kept as it starts to leave. Kept any sooner, those that wait in a long queue would push out the ones sent. */
static void onSent(WirebindQueue *queue, uint32_t count) {
  Resend *resend = ((WirebindPort *)queue)->resend;
  for (uint32_t at, size; (at = resend->boundary) < count; resend->boundary += size) {
    Stream *stream = streamOfNew(resend, queue, at, size = extentAt(queue, at));
    if (!stream) continue;
    stream->unsent = seqAt(queue, at) + 1;
    if (resend->waiting && resend->credit < 2 * kWirebindMaxFrameBytes) resend->credit += size / kNewBytesPerCredit;
    keep(resend, queue, at, size);
  }
  resend->boundary -= count;
  resend->still = queue->stalled = 0;
}

/* Without the last test, an open-ended request would follow the stream for ever. */
static int isWanted(const Request *request, uint32_t fingerprint, uint32_t seq) {
  return fingerprint == request->fingerprint && seq - request->first < request->count &&
         (int32_t)(seq - request->next) < 0;
}

static int takeTurn(Resend *resend, const WirebindQueue *queue, uint32_t size) {
  if (!wirebindHasRoom(queue, size)) return 0;
  if (queue->used < kIdleBytes) return 1;
  if (resend->credit < size) return 0;
  resend->credit -= size;
  return 1;
}

/* The number of a stream's oldest record that is kept, or else still to be sent. */
static uint32_t oldestOf(const WirebindPort *port, const Request *request) {
  const WirebindQueue *kept = &port->resend->kept, *queue = &port->queue;
  for (uint32_t at = 0; at < kept->used; at += sizeAt(kept, at))
    if (fingerprintAt(kept, at) == request->fingerprint) return seqAt(kept, at);
  for (uint32_t at = port->resend->boundary, size; at < queue->used; at += size) {
    const Stream *stream = streamOfNew(port->resend, queue, at, size = extentAt(queue, at));
    if (stream && stream->fingerprint == request->fingerprint) return seqAt(queue, at);
  }
  return request->next;
}

/* Ends the first request. */
static void answer(WirebindPort *port) {
  Resend *resend = port->resend;
  const Request *request = resend->requests;
  const uint32_t oldest = oldestOf(port, request);
  if (wirebindBeginControl(&port->queue, kResent, 12, request->fingerprint, oldest, wirebindTicks(port))) {
    wirebindAppend(&port->queue, request, 12);
    wirebindEnd(&port->queue);
  }
  c_memmove(resend->requests, resend->requests + 1, --resend->waiting * sizeof(Request));
  resend->scanned = 0;
  if (!resend->waiting) resend->credit = 0;
}

/* Queues the next frame that is wanted, or the answer. Returns 0 if it must wait. */
static int serve(WirebindPort *port) {
  Resend *resend = port->resend;
  Request *request = resend->requests;
  const WirebindQueue *kept = &resend->kept;
  for (uint32_t at; (at = resend->scanned) < kept->used; resend->scanned += sizeAt(kept, at)) {
    if (!isWanted(request, fingerprintAt(kept, at), seqAt(kept, at))) continue;
    if (!takeTurn(resend, &port->queue, sizeAt(kept, at))) return 0;
    copy(kept, at, sizeAt(kept, at), &port->queue);
    port->queue.lastHeartbeat = 0;
    resend->scanned += sizeAt(kept, at);
    request->frames++;
    return 1;
  }
  if (!takeTurn(resend, &port->queue, kWirebindControlBytes + 12)) return 0;
  answer(port);
  return 1;
}

static void serveAll(xsMachine *the, WirebindPort *port) {
  while (port->resend && port->resend->waiting && serve(port)) wirebindDrain(the, port);
}

/* startKeeping(port, bytes) */
void wirebind_resend_start(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsArg(0));
  const uint32_t bytes = xsmcToInteger(xsArg(1));
  Resend *resend = port->resend = c_calloc(1, sizeof(Resend) + bytes);
  if (!resend) xsRangeError("no memory to keep frames: lower resendBytes");
  resend->kept.ring = resend->bytes;
  resend->kept.capacity = bytes;
  /* What is queued already is passed over, so its end must stay where it is. */
  resend->boundary = port->queue.used;
  port->queue.lastHeartbeat = 0;
  port->queue.onSent = onSent;
  port->onRoom = serveAll;
}

/* keepStream(port, fingerprint) */
void wirebind_resend_add_stream(xsMachine *the) {
  Resend *resend = ((WirebindPort *)xsmcGetHostData(xsArg(0)))->resend;
  if (!resend) return;
  Stream *stream = c_malloc(sizeof(Stream));
  if (!stream) xsRangeError("no memory for the stream");
  *stream = (Stream){resend->streams, xsmcToInteger(xsArg(1))};
  resend->streams = stream;
}

/* stopKeeping(port) */
void wirebind_resend_stop(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsArg(0));
  for (Stream *stream; port->resend && (stream = port->resend->streams); c_free(stream))
    port->resend->streams = stream->link;
  c_free(port->resend);
  port->resend = NULL;
  port->queue.onSent = NULL;
  port->queue.stalled = 0;
}

/* watchQueue(port), once a second. In a long outage heartbeats, schemas and offers would fill the records' room. */
void wirebind_resend_watch(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsArg(0));
  if (!port->resend) return;
  port->queue.stalled = port->resend->still && port->queue.used;
  port->resend->still = 1;
}

/* askResend(port, fingerprint, first, count, next). The host asks again for what finds no place here. */
void wirebind_resend_ask(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsArg(0));
  Resend *resend = port->resend;
  const Request asked = {xsmcToInteger(xsArg(2)), xsmcToInteger(xsArg(3)), 0, xsmcToInteger(xsArg(1)),
                         xsmcToInteger(xsArg(4))};
  if (!resend || resend->waiting == kMaxRequests) return;
  for (const Request *other = resend->requests; other < resend->requests + resend->waiting; other++)
    if (other->fingerprint == asked.fingerprint && other->first == asked.first && other->count == asked.count) return;
  resend->requests[resend->waiting++] = asked;
  serveAll(the, port);
}
