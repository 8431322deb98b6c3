/** Decides what to do with DTR and RTS, which boards take as orders to restart or to enter a bootloader. */
import type { PortOptions } from "../../../protocol/live/serial-options.ts";

export interface LinePlan {
  /** serialport's `hupcl`. On Windows it says whether opening raises DTR. */
  readonly hupcl: boolean;
  /** The levels to set once the port is open. */
  readonly levels?: { readonly dtr: boolean; readonly rts: boolean };
  /** Why the levels that were asked for are not set. */
  readonly refusal?: string;
}

/**
 * A Pico's own port, and Moddable's on an nRF52. They send nothing while DTR is off. When RTS falls, a Moddable Pico
 * restarts, into its bootloader if DTR is on; so where opening leaves RTS off, it stays off.
 */
const NEEDS_ITS_LINES = new Set(["2e8a:000a", "2e8a:0009", "beef:cafe"]);

/** Espressif's USB Serial/JTAG controller remembers DTR without RTS, and enters its bootloader at the next reset. */
const USB_JTAG = "303a:1001";

export function planLines({ dtr, rts }: PortOptions, usbId: string | undefined, platform: string): LinePlan {
  if (NEEDS_ITS_LINES.has(usbId ?? "")) {
    if (dtr !== false && rts !== false) return { hupcl: true };
    const refusal =
      "it is the board's own USB port, which would stop sending or restart. --dtr and --rts are for USB-to-UART bridges.";
    return { hupcl: true, refusal };
  }
  const levels = { dtr: dtr ?? true, rts: rts ?? true };
  // Linux and macOS raise both lines. On Windows serialport raises DTR alone, which holds an ESP32's boot pin low.
  if (platform === "win32") return { hupcl: levels.dtr && usbId !== USB_JTAG, levels };
  return dtr === undefined && rts === undefined ? { hupcl: true } : { hupcl: true, levels };
}
