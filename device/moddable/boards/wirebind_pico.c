/* RP2040 and RP2350: the USB serial port that the Pico SDK starts at boot. */
#include "wirebind_board.h"

#include "pico/rand.h"
#include "pico/stdio/driver.h"
#include "pico/stdio_usb.h"
#include "pico/time.h"
#include "tusb.h"

uint32_t wirebindBoardTicks(void) {
  return (uint32_t)(time_us_64() / 1000);
}

void wirebindBoardSleep(uint32_t ms) {
  sleep_ms(ms);
}

uint32_t wirebindBoardRandom(void) {
  return get_rand_32();
}

int wirebindBoardUart(int *transmitPin, const char **device) {
  return 0;
}

const char *wirebindUsbOpen(void) {
#if defined(mxDebug) || defined(mxInstrument)
  return "xsbug has the USB port: stream from a release build";
#else
  return NULL;
#endif
}

/*
 * TinyUSB runs in an interrupt, and the stdio driver holds the lock that keeps it out. Called directly, the driver turns
 * no LF into CRLF; given no more than there is room for, it does not wait.
 */
uint32_t wirebindUsbWrite(const uint8_t *bytes, uint32_t count) {
  const uint32_t room = stdio_usb_connected() ? tud_cdc_write_available() : 0;
  if (count > room) count = room;
  if (count) stdio_usb.out_chars((const char *)bytes, (int)count);
  return count;
}

int wirebindBoardReceivePin(void) {
  return 0;
}

void wirebindUsbExpectInput(void) {}

/* TinyUSB holds the host off while its buffer is full, so nothing is lost between two looks. */
uint32_t wirebindBoardRead(const char *device, uint8_t *bytes, uint32_t max) {
  const int count = stdio_usb.in_chars((char *)bytes, (int)max);
  return count > 0 ? count : 0;
}
