/** A smaller difference only means that the two clocks were read at different moments. */
const STEP_MS = 25;

/** Wall-clock time that advances with the monotonic clock. It jumps only in `takeStep`, so each jump can be logged. */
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
