/** One pin as a piece of wire, between the app and a sensor. */
import type { Timers } from "./timers.ts";

const MODES = "analog input input_pullup input_pulldown output opendrain opendrain_pullup af_output af_opendrain auto";
export const PIN_MODES: readonly string[] = MODES.split(" ");

export class Wire {
  mode = "input";
  /** Until `pinMode` fixes it, the mode follows what the app does with the pin. */
  automatic = true;
  /** What the app last wrote, and what a sensor drives. */
  written = false;
  driven: boolean | undefined;
  analog: (() => number) | undefined;
  level = false;
  /** When the app's pulses on this pin will have ended. */
  busyUntil = 0;
  readonly listeners = new Set<(level: boolean, byApp: boolean) => void>();

  constructor(readonly name: string) {}

  setMode(mode: string): void {
    this.mode = mode;
    this.settle(true);
  }

  write(level: boolean): void {
    this.written = level;
    this.setMode(this.automatic ? "output" : this.mode);
  }

  drive(level: boolean): void {
    this.driven = level;
    this.settle(false);
  }

  private settle(byApp: boolean): void {
    const { mode, written } = this;
    // An open drain that is let go is taken to have a pull-up, as it is of no use without one.
    const outside = this.driven ?? /pullup|opendrain/.test(mode);
    const level = mode.endsWith("output") ? written : outside && (written || !mode.includes("opendrain"));
    if (level === this.level) return;
    this.level = level;
    for (const listener of [...this.listeners]) listener(level, byApp);
  }
}

/** Flips a level at the end of each duration, the first of which starts at `from`. Returns when the last ends. */
export function flipAfter(
  timers: Timers,
  from: number,
  durations: Iterable<number>,
  first: boolean,
  set: (level: boolean) => void,
): number {
  let at = from;
  for (const [i, ms] of [...durations].entries()) {
    at += ms;
    timers.add(at, () => set(first === (i % 2 === 1)));
  }
  return at;
}
