/* The native half of ../port.ts, as a packed stream sees it. Include xsmc.h first. */
#ifndef WIREBIND_PORT_H
#define WIREBIND_PORT_H

#include "wirebind_queue.h"

/* XS never moves an object, so these pointers hold for as long as ../port.ts keeps the objects alive. */
typedef struct WirebindPort {
  /* First, so that a pointer to it is one to the port. */
  WirebindQueue queue;
  /* Set from the opening of a link that keeps frames for resending until it closes. */
  struct WirebindResend *resend;
  void (*onRoom)(xsMachine *the, struct WirebindPort *port);
  uint32_t boardTicks, ticks, wraps;

  /* A Serial, the ArrayBuffer that is handed to its `write`, and the room that it last reported. */
  xsSlot *serial, *chunk;
  uint32_t chunkBytes, room;
  xsIdentifier writeId;
  /* The Serial has closed itself after an error. */
  uint8_t failed;

  /* Or native USB, which has no callback: the alarm that tries again, and its delay while it is armed. */
  xsSlot *retry;
  uint32_t retryMs;
} WirebindPort;

/* Milliseconds since the port opened, modulo 2^32. */
uint32_t wirebindTicks(WirebindPort *port);

/* Moves what it can from the queue to the wire. Never throws. */
void wirebindDrain(xsMachine *the, WirebindPort *port);

/* Calls an alarm of ../timers.ts. */
void wirebindSetAlarm(xsMachine *the, xsSlot *alarm, int32_t ms);

void wirebindReserveOrThrow(xsMachine *the, WirebindPort *port, uint8_t kind, uint32_t size);

/* Copies a string of XS as UTF-8, which is never longer. Returns its size, or -1 if that is over `max`. */
int32_t wirebindToUtf8(const char *text, uint8_t *to, uint32_t max);

/* Sets how long an ArrayBuffer appears, up to the length that it was made with, and returns its bytes. */
uint8_t *wirebindSetLength(xsSlot *arrayBuffer, uint32_t length);

/* Makes the result a function that runs `callback` and keeps `owner` alive. In the callback, wirebindOwner gives its data. */
void wirebindBind(xsMachine *the, xsCallback callback, xsSlot *owner);
void *wirebindOwner(xsMachine *the);

#endif
