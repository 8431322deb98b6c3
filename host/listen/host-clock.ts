/** A difference below this is the two clocks being read at different moments. */
const STEP_MS = 25;

/** Wall-clock time that never jumps unannounced: it follows the monotonic clock, and reports when the other is set. */
export class HostClock {
  private offset = performance.timeOrigin;

  constructor() {
    this.takeStep();
  }

  now(): number {
    return this.offset + performance.now();
  }

  /** How far the wall clock has been set since the last call, or 0. `now` includes it from here on. */
  takeStep(): number {
    const before = this.now();
    const step = Date.now() - before;
    if (Math.abs(step) < STEP_MS || this.now() - before > 2) return 0;
    this.offset += step;
    return step;
  }
}
