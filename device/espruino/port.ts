/** Espruino's side of device/port.ts. */
import {
  AT_FINGERPRINT,
  CRC_HEAD,
  MARK_0,
  MARK_1,
  MARK_2,
  SIZE_CHECK,
  TRAILER_BYTES,
} from "../../protocol/wire/constants.ts";
import type { LinkOptions, Port } from "../types.ts";
import type { Global, Serial, Utilities } from "./globals.ts";
import { WAY_BACK } from "./repl.ts";

declare const E: Utilities;
declare const global: Global;
declare const Serial1: Serial;
declare const LoopbackA: Serial;
declare const LoopbackB: Serial;
declare function echo(on: number): void;
/** Set by the build if the app can change the board's clock. */
declare const APP_SETS_TIME: boolean;

/** Generated code reads these once, to keep calls out of its writes. */
export interface EspruinoPort extends Port {
  readonly out: Serial;
  readonly origin: number;
}

/** Milliseconds that never jump. */
export const clock = APP_SETS_TIME ? steadyClock() : Date.now;

/** The board has one clock, and `setTime` moves it. This keeps count of the moves. */
function steadyClock(): () => number {
  const setTime = global.setTime;
  let moved = 0;
  global.setTime = (seconds) => {
    moved -= Date.now();
    setTime(seconds);
    moved += Date.now();
  };
  return () => Date.now() - moved;
}

/** The smallest boards have no native CRC. A table would cost them a kilobyte, so this goes bit by bit. */
export const crc32 =
  E.CRC32 ||
  ((bytes: Uint8Array): number => {
    let crc = -1;
    for (let bit = 0; bit < bytes.length * 8; bit++) {
      crc = (crc >>> 1) ^ (((crc ^ (bytes[bit >> 3] >> (bit & 7))) & 1) * 0xedb88320);
    }
    return ~crc;
  });

export function openPort(options: LinkOptions, closeLink: () => void): EspruinoPort {
  const home = global.USB || Serial1;
  const out = (options.port as Serial) || home;
  const origin = clock();
  // Some builds give the same random numbers at every boot.
  const run = Math.random() * 0x10000 + origin;
  let typed = "";

  // Two links on one port would look like a board that keeps rebooting.
  if (out.wirebind) out.wirebind();
  else if (out === home) {
    LoopbackB.on("data", out.write.bind(out));
    out.on("data", (data) => {
      typed = typed.substr(-WAY_BACK.length) + data;
      if (typed.indexOf(WAY_BACK) >= 0) {
        typed = "";
        (out.wirebind as () => void)();
      }
    });
  }
  out.wirebind = closeLink;
  E.on("kill", closeLink);
  // Parked on the loopback, the REPL takes no input, 0x03 included, and what it prints comes out of the other end.
  if (out === home) {
    echo(0);
    LoopbackA.setConsole(true);
  }

  return {
    out,
    origin,
    now: () => clock() - origin,
    send(frame, size, kind, fingerprint, seq, ticks) {
      const buffer = frame.buffer;
      frame.set([MARK_0, MARK_1, MARK_2, kind, size, size >> 8, size ^ (size >> 8) ^ SIZE_CHECK, run, run >> 8]);
      frame[size - TRAILER_BYTES] = CRC_HEAD;
      // Espruino's typed arrays may start at any offset.
      new Uint32Array(buffer, AT_FINGERPRINT, 3).set([fingerprint, seq, ticks]);
      new Uint32Array(buffer, size - 4, 1)[0] = crc32(new Uint8Array(buffer, 0, size - 4));
      return out.write(new Uint8Array(buffer, 0, size)) !== false;
    },
    close() {
      if (out === home) {
        out.setConsole();
        echo(1);
      }
    },
  };
}

export function every(ms: number, callback: () => void): () => void {
  let timer: unknown = setInterval(callback, ms);
  // Espruino reuses the numbers of timers, so a second call must not clear anything.
  return () => {
    timer = timer && clearInterval(timer as number);
  };
}

export function alarm(callback: () => void): (ms: number) => void {
  let timer: unknown;
  const ring = (): void => {
    timer = 0;
    callback();
  };
  return (ms) => {
    if (timer) clearTimeout(timer as number);
    timer = ms > 0 && setTimeout(ring, ms);
  };
}

/** Strings are bytes here, and text from the app's source is already UTF-8. */
export function putText(text: unknown, bytes: Uint8Array, at: number, max: number): number {
  const utf8 = typeof text === "string" && E.toUint8Array(text);
  if (!utf8 || utf8.length > max) return -1;
  bytes.set(utf8, at);
  return utf8.length;
}

export function isNumber(value: unknown): value is number {
  return typeof value === "number";
}
