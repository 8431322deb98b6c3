/** Sends uncaught errors to the host as console text. A release build of the SDK restarts the board without a word. */
import Timer from "timer";
import { heldPorts, openPort, type XsPort } from "./port.ts";

const takeRejection = native<(report: (reason: unknown) => void) => void>("wirebind_take_rejection");

const REJECTIONS_MS = 1000;
const MAX_CHARACTERS = 400;
/** Enough for the SDK to make the string that names the cause. */
const RESERVE_BYTES = 32;

interface Globals {
  abort?: unknown;
  wirebindReserve?: ArrayBuffer;
}

/**
 * The SDK reads the global `abort`, then makes a string to call it with. On a full heap that aborts again, and so on
 * until a stack overflows. So reading the hook removes it, and frees memory for the string.
 */
const HOOK = Object.freeze({
  configurable: true,
  get(): typeof reportAbort {
    delete (globalThis as Globals).abort;
    delete (globalThis as Globals).wirebindReserve;
    return reportAbort;
  },
  set(own: unknown): void {
    delete (globalThis as Globals).abort;
    (globalThis as Globals).abort = own;
  },
});

/** Runs before the app does. */
export function watchErrors(): void {
  (globalThis as Globals).wirebindReserve = new ArrayBuffer(RESERVE_BYTES);
  Object.defineProperty(globalThis, "abort", HOOK);
  Timer.repeat(reportRejection, REJECTIONS_MS);
}

/** The engine stops when this returns. `status` is its word for the cause, such as "memory full". */
export function reportAbort(status: string, error: unknown): void {
  const thrown = status === "unhandled exception" || status === "unhandled rejection";
  const ports = portsToTell();
  // By index, and the text first, since an iterator and closing a link both need memory.
  for (let i = 0; i < ports.length; i++) {
    if (thrown) ports[i].closeLink?.();
    ports[i].print(
      status === "unhandled rejection" ? "Uncaught (in promise) " : "Uncaught ",
      thrown ? textOf(error) : status,
    );
    ports[i].drainNow();
  }
  for (let i = 0; !thrown && i < ports.length; i++) {
    ports[i].closeLink?.();
    ports[i].drainNow();
  }
}

/** XS notices a rejection only when it collects the promise, and an app that allocates nothing never collects. */
export function reportRejection(): void {
  takeRejection(printRejection);
}

function printRejection(reason: unknown): void {
  try {
    for (const port of portsToTell()) port.print("Uncaught (in promise) ", textOf(reason));
  } catch {
    // The board's default port is in other use, which is no reason to stop the app.
  }
}

/** With no link open, the default port is taken just until the text has left. */
function portsToTell(): XsPort[] {
  if (!heldPorts().length) openPort({}).close();
  return heldPorts();
}

/** A release build knows no lines, but its stack names the functions. */
function textOf(error: unknown): string {
  try {
    const text = error instanceof Error && error.stack ? error.stack : error;
    return String(text).slice(0, MAX_CHARACTERS);
  } catch {
    return "a value that has no text";
  }
}
