/** Espruino's side of device/port.ts. Its link has the port itself built in. */

import { AT_BODY, FOUND_NUMBER, TRAILER_BYTES } from "../../protocol/wire/constants.ts";
import type { Port } from "../types.ts";
import type { EspruinoPort, Global, Utilities } from "./globals.ts";
import { spared } from "./timers.ts";

declare const E: Utilities;
declare const global: Global;
/** Set by the build if the app can change the board's clock. */
declare const APP_SETS_TIME: boolean;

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

/** The link's port as the shared stream of variable-size records expects it. */
export function sharedPort(port: EspruinoPort): Omit<Port, "close"> {
  return {
    now: () => clock() - port.origin,
    noteRefusal,
    send(frame, size, kind, id, seq, ticks) {
      const body = new Uint8Array(frame.buffer, AT_BODY, size - AT_BODY - TRAILER_BYTES);
      return port.post(port.prepare(kind, id, body), seq, ticks);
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
    timer = ms > 0 && spared(setTimeout(ring, ms));
  };
}

/** Strings are bytes here, and text from the app's source is already UTF-8. */
export function putText(text: unknown, bytes: Uint8Array, at: number, max: number): number {
  const utf8 = typeof text === "string" && E.toUint8Array(text);
  if (!utf8 || utf8.length > max) return -1;
  bytes.set(utf8, at);
  return utf8.length;
}

export function attempt<A, B>(action: (first: A, second: B) => void, first: A, second: B): boolean {
  try {
    action(first, second);
    return true;
  } catch {
    return false;
  }
}

export function noteRefusal(row: Uint32Array, part: number, value: unknown, found?: number): void {
  // The first letters of number, string, boolean and undefined, in the order of their FOUND_ codes.
  found = found || "nsbu".indexOf((typeof (value ?? undefined))[0]) + 1;
  const numbers = new Float64Array(row.buffer);
  row[4] = row[1] - 1;
  row[5] = part | (found << 16);
  try {
    numbers[3] = found === FOUND_NUMBER ? (value as number) : ((value || 0) as unknown[]).length;
  } catch {
    numbers[3] = NaN;
  }
}

export function isNumber(value: unknown): value is number {
  return typeof value === "number";
}
