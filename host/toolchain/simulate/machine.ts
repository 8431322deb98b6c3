import type { Timers } from "./timers.ts";

export type Listener = (data: string) => void;

/** The app's global object. Arrays and errors for the app are made with its classes, so that `instanceof` holds. */
export type Realm = typeof globalThis;

/** What the built-ins ask of the board. */
export interface Machine {
  /** Milliseconds since boot. */
  uptime(): number;
  /** The board's calendar clock, in milliseconds. Time passes for an app that keeps asking. */
  clock(): number;
  setClock(ms: number): void;
  random(): number;
  /** False if the port dropped the bytes. */
  transmit(bytes: Uint8Array): boolean;
  print(line: string): void;
  relayConsole(listener: Listener): void;
  /** Gives a listener what the host sends to a port. */
  listen(port: object, listener: Listener): void;
  parkConsole(parked: boolean): void;
  isParked(): boolean;
  linkOpened(port: object, close: () => void): void;
  addTimer(callback: () => void, ms: number, repeats: boolean): number;
  /** The app's own timers. */
  readonly timers: Timers;
  readonly storage: Map<string, string>;
  /** Runs app code in a turn of its own. Unlike a timer, the app cannot clear it. */
  queue(callback: () => void, afterMs?: number): void;
  /** Tells the user, once, of something that a real board would let pass in silence. */
  warn(message: string): void;
}

/** Espruino takes code as text wherever it takes a callback for later. */
export function callbackOf(global: Realm, callback: unknown): (...args: unknown[]) => unknown {
  if (typeof callback === "string") return () => global.eval(callback);
  if (typeof callback !== "function") throw new global.TypeError("a timer or a watch needs a function first");
  return callback as () => unknown;
}
