/** What each engine provides. The build swaps this file for the target's port, so these bodies run only off a board. */
import type { LinkOptions, Port } from "./types.ts";

function offBoard(): never {
  throw new Error('"wirebind/device" runs only in a built app. Use `wirebind simulate APP` or `wirebind flash APP`.');
}

/** Draws the run number and starts the clock. The port calls `closeLink` when the engine is about to stop the app. */
export const openPort: (options: LinkOptions, closeLink: () => void) => Port = offBoard;

/** Calls `callback` every `ms` milliseconds, until the function that it returns is called. */
export const every: (ms: number, callback: () => void) => () => void = offBoard;

/** A reusable one-shot timer. Call the result with a delay to arm it, with 0 to disarm it and with -1 to free it. */
export const alarm: (callback: () => void) => (ms: number) => void = offBoard;

/** Stores text as UTF-8 and returns its length, or -1 if it is not a string or takes more than `max` bytes. */
export const putText: (text: unknown, bytes: Uint8Array, at: number, max: number) => number = offBoard;

/** Calls `action` with the two arguments, and returns false if it throws. */
export const attempt: <A, B>(action: (first: A, second: B) => void, first: A, second: B) => boolean = offBoard;

export const isNumber: (value: unknown) => value is number = offBoard as never;
