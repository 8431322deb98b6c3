export const DEFAULT_BAUD = 115200;

/** A start bit, eight data bits and a stop bit. */
export const BITS_PER_BYTE = 10;

export interface PortOptions {
  /** Matters only behind a USB-to-UART bridge. The default is 115200. */
  readonly baud?: number;
  /** Levels to set once the port is open. Both are on by default. A Pico's or nRF52's own port keeps its own. */
  readonly dtr?: boolean;
  readonly rts?: boolean;
}
