/* The native half of ../two-way.ts: takes the armour off requests, and sends control frames. See docs/wire-format.md. */
#include "xsPlatform.h"
#include "xsmc.h"
#include "wirebind_board.h"
#include "wirebind_port.h"

enum { kEscape = 0x1b, kPrefix = 5, kResidue = 0x2144df1c, kRunAt = 7 };

/* Input is taken a USB packet at a time, and only so much in one turn that a flood leaves the app its time. */
enum { kPacketBytes = 64, kTurnBytes = 4096 };

typedef struct {
  WirebindPort *port;
  /* Characters since the last ESC, up to kPrefix; bytes decoded since; and bits that do not make a byte yet. */
  uint32_t skipped, size, bits, bitCount;
  /* Nothing counts until the next ESC. */
  uint8_t spoiled;
} Reader;

/* The six bits of a character of base64, in which `_` stands for `+`; or -1. */
static int bitsOf(uint8_t c) {
  if (c >= 'A' && c <= 'Z') return c - 'A';
  if (c >= 'a' && c <= 'z') return c - 'a' + 26;
  if (c >= '0' && c <= '9') return c - '0' + 52;
  return c == '_' ? 62 : c == '/' ? 63 : -1;
}

static void decode(Reader *reader, uint8_t c, uint8_t *frame, uint32_t capacity) {
  if (reader->skipped < kPrefix) {
    reader->skipped++;
  } else if (bitsOf(c) < 0) {
    reader->spoiled = 1;
  } else {
    reader->bits = reader->bits << 6 | bitsOf(c);
    if ((reader->bitCount += 6) < 8) return;
    reader->bitCount -= 8;
    if (reader->size < capacity) frame[reader->size++] = reader->bits >> reader->bitCount;
    else reader->spoiled = 1;
  }
}

/* Returns the size of the frame that an ESC has ended, if it is whole and for this run, or else 0. */
static uint32_t end(Reader *reader, const uint8_t *frame) {
  const uint32_t size = reader->spoiled ? 0 : reader->size;
  *reader = (Reader){.port = reader->port};
  const int good = size >= kWirebindControlBytes && wirebindCrc(frame, size) == kResidue &&
                   (frame[kRunAt] | frame[kRunAt + 1] << 8) == reader->port->queue.run;
  return good ? size : 0;
}

/* The boards' Serial fills a buffer exactly, and throws if it has less. */
static uint32_t readSerial(xsMachine *the, WirebindPort *port, uint8_t *to, uint32_t count) {
  wirebindSetLength(port->chunk, count);
  xsCall1(xsReference(port->serial), xsID("read"), xsReference(port->chunk));
  c_memcpy(to, wirebindSetLength(port->chunk, count), count);
  return count;
}

static void freeReader(void *reader) {
  c_free(reader);
}

/* createReader(port) */
void wirebind_reader_create(xsMachine *the) {
  xsResult = xsNewHostObject(freeReader);
  Reader *reader = c_calloc(1, sizeof(Reader));
  if (!reader) xsRangeError("no memory for the link");
  reader->port = xsmcGetHostData(xsArg(0));
  xsmcSetHostData(xsResult, reader);
}

/*
 * readRequests(reader, frame, onRequest, count, device): decodes input into `frame`, and calls `onRequest(size)` for each
 * request. That returns the buffer for the next one. `count` is what a Serial has, and `device` its path if it has one.
 */
void wirebind_reader_read(xsMachine *the) {
  Reader *reader = xsmcGetHostData(xsArg(0));
  WirebindPort *port = reader->port;
  const int named = xsmcTest(xsArg(4));
  uint8_t packet[kPacketBytes];
  for (uint32_t left = port->serial ? xsmcToInteger(xsArg(3)) : kTurnBytes, count; left; left -= count) {
    count = left < kPacketBytes ? left : kPacketBytes;
    if (port->serial && !named) count = readSerial(the, port, packet, count);
    else count = wirebindBoardRead(named ? xsmcToString(xsArg(4)) : NULL, packet, count);
    if (!count) return;
    for (uint32_t i = 0; i < count; i++) {
      /* Asked for anew after any JavaScript, which may move it. */
      uint8_t *frame = xsmcToArrayBuffer(xsArg(1));
      const uint32_t capacity = xsmcGetArrayBufferLength(xsArg(1));
      while (i < count && packet[i] != kEscape) decode(reader, packet[i++], frame, capacity);
      const uint32_t size = i < count ? end(reader, frame) : 0;
      if (!size) continue;
      xsResult = xsCallFunction1(xsArg(2), xsUndefined, xsInteger(size));
      xsArg(1) = xsResult;
    }
  }
}

/* sendControl(port, kind, fingerprint, seq, payload, size) */
void wirebind_send_control(xsMachine *the) {
  WirebindPort *port = xsmcGetHostData(xsArg(0));
  const uint32_t kind = xsmcToInteger(xsArg(1)), fingerprint = xsmcToInteger(xsArg(2)), seq = xsmcToInteger(xsArg(3));
  const uint32_t size = xsmcToInteger(xsArg(5));
  void *payload;
  xsUnsignedValue length;
  xsmcGetBufferReadable(xsArg(4), &payload, &length);
  if (size <= length && wirebindBeginControl(&port->queue, kind, size, fingerprint, seq, wirebindTicks(port))) {
    wirebindAppend(&port->queue, payload, size);
    wirebindEnd(&port->queue);
  }
  wirebindDrain(the, port);
}

/* crc32(bytes) */
void wirebind_crc32(xsMachine *the) {
  void *bytes;
  xsUnsignedValue length;
  xsmcGetBufferReadable(xsArg(0), &bytes, &length);
  xsmcSetNumber(xsResult, wirebindCrc(bytes, length));
}

/* guard(action, first, second, onError): as wirebind_attempt, but what is thrown goes to `onError`. */
void wirebind_guard(xsMachine *the) {
  volatile int threw = 0;
  xsTry {
    xsCallFunction2(xsArg(0), xsUndefined, xsArg(1), xsArg(2));
  }
  xsCatch {
    xsResult = xsException;
    xsException = xsUndefined;
    threw = 1;
  }
  if (threw) xsCallFunction1(xsArg(3), xsUndefined, xsResult);
  xsmcSetBoolean(xsResult, !threw);
}

void wirebind_board_receive_pin(xsMachine *the) {
  xsmcSetInteger(xsResult, wirebindBoardReceivePin());
}

void wirebind_expect_usb_input(xsMachine *the) {
  wirebindUsbExpectInput();
}
