/* ESP32 family: UART 0 on a board with a USB bridge, and the USB Serial/JTAG controller on one without. */
#include "wirebind_board.h"

#include <stddef.h>

#include "esp_random.h"
#include "esp_timer.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "soc/soc_caps.h"
#include "soc/uart_pins.h"

/* esp32.json passes on the board's USE_USB. Where the board sets none, that is a word which counts as 0 here. */
#define NATIVE_USB (WIREBIND_USE_USB != 0)

uint32_t wirebindBoardTicks(void) {
  return (uint32_t)(esp_timer_get_time() / 1000);
}

void wirebindBoardSleep(uint32_t ms) {
  vTaskDelay(pdMS_TO_TICKS(ms) + 1);
}

uint32_t wirebindBoardRandom(void) {
  return esp_random();
}

int wirebindBoardUart(int *transmitPin, const char **device) {
  *transmitPin = U0TXD_GPIO_NUM;
#if NATIVE_USB
  return 0;
#else
  return 1;
#endif
}

int wirebindBoardReceivePin(void) {
  return U0RXD_GPIO_NUM;
}

#if NATIVE_USB && SOC_USB_SERIAL_JTAG_SUPPORTED

#include "usb_serial_jtag.h"

enum { kDriverBytes = 512, kPacketBytes = 64, kInputBytes = 4096 };

static uint32_t gInputBytes = 2 * kPacketBytes;

/* The driver drops what finds no room, so it must hold the largest request from one look to the next. */
void wirebindUsbExpectInput(void) {
  gInputBytes = kInputBytes;
}

/* This also serves boards that debug over TinyUSB: a release build never starts it, so the pins stay with this one. */
const char *wirebindUsbOpen(void) {
#if defined(mxDebug) || defined(mxInstrument)
  return "xsbug has the USB port: stream from a release build";
#else
  usb_serial_jtag_driver_config_t config = {.tx_buffer_size = kDriverBytes, .rx_buffer_size = gInputBytes};
  if (usb_serial_jtag_is_driver_installed() || usb_serial_jtag_driver_install(&config) == ESP_OK) return NULL;
  return "the USB Serial/JTAG driver did not start";
#endif
}

/* With no wait, the driver takes all of a write or none of it. */
uint32_t wirebindUsbWrite(const uint8_t *bytes, uint32_t count) {
  return usb_serial_jtag_write_bytes(bytes, count < kPacketBytes ? count : kPacketBytes, 0);
}

uint32_t wirebindBoardRead(const char *device, uint8_t *bytes, uint32_t max) {
  const int count = usb_serial_jtag_read_bytes(bytes, max, 0);
  return count > 0 ? count : 0;
}

#else

const char *wirebindUsbOpen(void) {
  return "this chip has no USB Serial/JTAG controller: give openLink the port option of a UART";
}

uint32_t wirebindUsbWrite(const uint8_t *bytes, uint32_t count) {
  return 0;
}

void wirebindUsbExpectInput(void) {}

uint32_t wirebindBoardRead(const char *device, uint8_t *bytes, uint32_t max) {
  return 0;
}

#endif
