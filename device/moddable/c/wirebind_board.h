/* What differs between boards. manifest.json picks the one file of ../boards that defines these. */
#ifndef WIREBIND_BOARD_H
#define WIREBIND_BOARD_H

#include <stdint.h>

/* Milliseconds from any start, which never run backwards and wrap at exactly 2^32. */
uint32_t wirebindBoardTicks(void);

/* Waits, while interrupts and the USB stack run on. Used only once the app has stopped. */
void wirebindBoardSleep(uint32_t ms);

/* Differs from one boot to the next. Math.random does not on a Pico or an nRF52, where nothing seeds it. */
uint32_t wirebindBoardRandom(void);

/* Where the host is reached through a UART, sets one of these for an ECMA-419 Serial and returns 1. */
int wirebindBoardUart(int *transmitPin, const char **device);

/* Starts native USB if need be. Returns NULL, or why it cannot. */
const char *wirebindUsbOpen(void);

/* Takes as many of the bytes as it can without waiting, and returns how many. It takes none while no host listens. */
uint32_t wirebindUsbWrite(const uint8_t *bytes, uint32_t count);

/* The rest is linked only into an app that takes requests from the host. */

/* The pin on which the UART of wirebindBoardUart receives. */
int wirebindBoardReceivePin(void);

/* Called before wirebindUsbOpen. */
void wirebindUsbExpectInput(void);

/*
 * Takes bytes that have arrived on native USB, without waiting, and returns how many. On Linux, whose Serial cannot
 * read without allocating, it also reads a `device` that a Serial has open.
 */
uint32_t wirebindBoardRead(const char *device, uint8_t *bytes, uint32_t max);

#endif
