/* The native half of ../port.ts: the clock, and the way from the queue to a Serial or to USB. */
#include "xsPlatform.h"
#include "xsmc.h"
#include "wirebind_board.h"
#include "wirebind_port.h"

/* USB is tried again at once while the host reads, and ever less often while it does not. */
enum { kFirstRetryMs = 1, kLastRetryMs = 64 };

/*
 * Once the app has stopped, a port that takes nothing is given up after kStalledMs, but not in a link's first
 * kOpeningMs, which a host may need to find a USB port and open it. kFifoMs lets the last bytes leave the hardware.
 */
enum { kStalledMs = 250, kOpeningMs = 5000, kFifoMs = 150, kBlindWriteBytes = 16 };

uint32_t wirebindTicks(WirebindPort *port) {
  uint32_t board = wirebindBoardTicks(), ticks = port->ticks + (board - port->boardTicks);
  if (ticks < port->ticks) port->wraps++;
  port->boardTicks = board;
  return port->ticks = ticks;
}

void wirebindSetAlarm(xsMachine *the, xsSlot *alarm, int32_t ms) {
  xsCallFunction1(xsReference(alarm), xsUndefined, xsInteger(ms));
}

/*
 * One write for each `onWritable`. The room that is left after a write cannot be relied on: Serial on Linux throws
 * until the last write has left, and making the error would allocate.
 */
static void writeSerial(xsMachine *the, WirebindPort *port) {
  const uint32_t count = port->queue.used < port->room ? port->queue.used : port->room;
  port->room = 0;
  wirebindPeek(&port->queue, wirebindSetLength(port->chunk, count), count);
  xsTry {
    xsCall1(xsReference(port->serial), port->writeId, xsReference(port->chunk));
    wirebindConsume(&port->queue, count);
  }
  xsCatch {
    /* The write is all or nothing, so the bytes stay queued. Try again with the next frame. */
    port->room = count;
    xsException = xsUndefined;
  }
}

/* Returns whether the port took anything. */
static int feedUsb(WirebindQueue *queue) {
  const uint32_t before = queue->used;
  while (queue->used) {
    uint32_t count = queue->capacity - queue->start;
    count = wirebindUsbWrite(queue->ring + queue->start, count < queue->used ? count : queue->used);
    if (!count) break;
    wirebindConsume(queue, count);
  }
  return queue->used < before;
}

static void writeUsb(xsMachine *the, WirebindPort *port, uint32_t waitedMs) {
  WirebindQueue *queue = &port->queue;
  if (feedUsb(queue)) waitedMs = 0;
  if (!queue->used || (port->retryMs && (waitedMs || port->retryMs == kFirstRetryMs))) return;
  port->retryMs = !waitedMs ? kFirstRetryMs : waitedMs < kLastRetryMs ? 2 * waitedMs : kLastRetryMs;
  wirebindSetAlarm(the, port->retry, port->retryMs);
}

void wirebindDrain(xsMachine *the, WirebindPort *port) {
  if (port->retry) writeUsb(the, port, port->retryMs);
  else if (port->room && port->queue.used) writeSerial(the, port);
}

void wirebindReserveOrThrow(xsMachine *the, WirebindPort *port, uint8_t kind, uint32_t size) {
  if (!wirebindReserve(&port->queue, kind, size))
    xsRangeError("no memory for the output queue: lower queueBytes or batch");
}

static void freePort(void *data) {
  WirebindPort *port = data;
  if (!port) return;
  c_free(port->queue.ring);
  c_free(port);
}

void wirebind_port_create(xsMachine *the) {
  xsResult = xsNewHostObject(freePort);
  WirebindPort *port = c_calloc(1, sizeof(WirebindPort));
  if (!port) xsRangeError("no memory for the link");
  xsmcSetHostData(xsResult, port);
}

/* start(queueBytes). Bytes of an earlier run that are still queued stay ahead of this one's. */
void wirebind_port_start(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsThis);
  const uint16_t run = (uint16_t)wirebindBoardRandom();
  port->queue.run = run == port->queue.run ? run + 1 : run;
  port->queue.lastHeartbeat = 0;
  port->boardTicks = wirebindBoardTicks();
  port->ticks = port->wraps = 0;
  if (!port->queue.used) port->queue.dataBytes = port->queue.schemaBytes = port->queue.heartbeatBytes = 0;
  wirebindReserveOrThrow(the, port, kWirebindSingle, (xsmcToInteger(xsArg(0)) + 1) / 2);
}

/* useSerial(serial, chunk) */
void wirebind_port_use_serial(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsThis);
  port->serial = fxToReference(the, &xsArg(0));
  port->chunk = fxToReference(the, &xsArg(1));
  port->chunkBytes = xsmcGetArrayBufferLength(xsArg(1));
  port->writeId = xsID("write");
}

/* useUsb(retry) */
void wirebind_port_use_usb(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsThis);
  const char *problem = wirebindUsbOpen();
  if (problem) xsUnknownError("%s", problem);
  port->retry = fxToReference(the, &xsArg(0));
}

/* resume(room): after `onWritable`, with 0 after `onError`, or when the USB alarm rings. */
static void resume(xsMachine *the) {
  WirebindPort *port = wirebindOwner(the);
  if (port->retry) {
    const uint32_t waitedMs = port->retryMs;
    port->retryMs = 0;
    writeUsb(the, port, waitedMs);
  } else {
    const uint32_t room = xsmcArgc ? xsmcToInteger(xsArg(0)) : 0;
    port->failed = !room;
    port->room = room < port->chunkBytes ? room : port->chunkBytes;
    wirebindDrain(the, port);
  }
  if (port->onRoom) port->onRoom(the, port);
}

/* A Serial calls `resume` once or more for each frame, and a JavaScript function between them would add a tenth to a write. */
void wirebind_port_resumer(xsMachine *the) {
  wirebindBind(the, resume, &xsThis);
}

/* print(first, second): one line of console text. It takes nothing from the XS heap, which may be full. */
void wirebind_port_print(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsThis);
  const uint32_t most = c_strlen(xsmcToString(xsArg(0))) + c_strlen(xsmcToString(xsArg(1)));
  uint8_t *line = c_malloc(most + 1);
  if (!line) return;
  uint32_t size = wirebindToUtf8(xsmcToString(xsArg(0)), line, most);
  size += wirebindToUtf8(xsmcToString(xsArg(1)), line + size, most - size);
  line[size++] = '\n';
  wirebindAddText(&port->queue, line, size);
  c_free(line);
  wirebindDrain(the, port);
}

/* Empties the queue with no event loop, and so with no `onWritable`: a Serial is offered a few bytes until it takes them. */
void wirebind_port_drain_now(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsThis);
  for (uint32_t movedAt = wirebindTicks(port); port->queue.used && !port->failed;) {
    const uint32_t before = port->queue.used, now = wirebindTicks(port);
    port->room = kBlindWriteBytes;
    if (port->retry) feedUsb(&port->queue);
    else writeSerial(the, port);
    if (port->queue.used < before) movedAt = now;
    else if (now - movedAt > kStalledMs && (port->wraps || now > kOpeningMs)) return;
    else wirebindBoardSleep(2);
  }
  wirebindBoardSleep(kFifoMs);
}

void wirebind_port_is_empty(xsMachine *the) {
  const WirebindPort *port = xsmcGetHostData(xsThis);
  xsmcSetBoolean(xsResult, !port->queue.used);
}

void wirebind_port_now(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsThis);
  const uint32_t ticks = wirebindTicks(port);
  if (port->wraps || ticks > INT32_MAX) xsmcSetNumber(xsResult, port->wraps * 4294967296.0 + ticks);
  else xsmcSetInteger(xsResult, ticks);
}

/* reserve(size, kind) */
void wirebind_port_reserve(xsMachine *the) {
  wirebindReserveOrThrow(the, xsmcGetHostData(xsThis), xsmcToInteger(xsArg(1)), xsmcToInteger(xsArg(0)));
}

/* send(frame, size, kind, fingerprint, seq, ticks). Converting to an integer keeps the low 32 bits. */
void wirebind_port_send(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsThis);
  const uint32_t size = xsmcToInteger(xsArg(1)), kind = xsmcToInteger(xsArg(2)), fingerprint = xsmcToInteger(xsArg(3));
  const uint32_t seq = xsmcToInteger(xsArg(4)), ticks = xsmcToInteger(xsArg(5));
  void *frame;
  xsUnsignedValue length;
  xsmcGetBufferReadable(xsArg(0), &frame, &length);
  const int sent = size > kWirebindEnvelopeBytes && size <= length &&
                   wirebindBegin(&port->queue, kind, size, fingerprint, seq, ticks);
  if (sent) {
    wirebindAppend(&port->queue, (uint8_t *)frame + kWirebindBodyAt, size - kWirebindEnvelopeBytes);
    wirebindEnd(&port->queue);
  }
  wirebindDrain(the, port);
  xsmcSetBoolean(xsResult, sent);
}

/* A transmit pin, a device's path, or undefined for native USB. */
void wirebind_board_uart(xsMachine *the) {
  int pin = 0;
  const char *device = NULL;
  if (!wirebindBoardUart(&pin, &device)) return;
  if (device) xsmcSetString(xsResult, (char *)device);
  else xsmcSetInteger(xsResult, pin);
}

void wirebind_board_ticks(xsMachine *the) {
  xsmcSetInteger(xsResult, (int32_t)wirebindBoardTicks());
}
