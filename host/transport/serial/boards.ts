/** USB ids, as "vendor:product" or a vendor alone. A USB-to-UART bridge has the same id on every board. */
const BOARDS: Readonly<Record<string, string>> = {
  "0483:5740": "Espruino, or another STM32 with USB serial",
  "0483:374b": "ST-LINK (Nucleo or Discovery)",
  "0d28:0204": "micro:bit, or another DAPLink board",
  "1366": "SEGGER J-Link (nRF52 DK)",
  "1915": "Nordic nRF52",
  "239a": "Adafruit board",
  "2886": "Seeed board",
  "2e8a": "Raspberry Pi Pico (RP2040, RP2350)",
  "303a:1001": "ESP32-S3, C3 or C6 (USB Serial/JTAG)",
  "303a": "Espressif ESP32 (native USB)",
  "beef:cafe": "Moddable Four, or another nRF52 with Moddable",
  "10c4:ea60": "CP210x bridge (often an ESP32 or ESP8266)",
  "1a86:7523": "CH340 bridge (often an ESP32 or ESP8266)",
  "1a86:55d3": "CH343 bridge (often an ESP32)",
  "1a86:55d4": "CH9102 bridge (often an ESP32)",
  "0403:6001": "FTDI FT232R bridge",
  "0403:6010": "FTDI FT2232 bridge",
  "0403:6015": "FTDI FT231X bridge",
};

export function boardName(usbId: string): string | undefined {
  return BOARDS[usbId] ?? BOARDS[usbId.slice(0, 4)];
}
