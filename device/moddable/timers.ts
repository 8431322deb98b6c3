/** Timers that allocate only when they are made. */
import Timer from "timer";

const boardTicks = native<() => number>("wirebind_board_ticks");

export function every(ms: number, callback: () => void): () => void {
  if (!(ms > 0 && ms <= 0x7fffffff)) throw new RangeError("every: the period must be above 0 and under 2^31 ms");
  let due = boardTicks() + ms;
  // Timer would cut 2.5 ms down to 2. Whole delays that follow the exact times keep the rate right on average.
  const keepRate = (): void => {
    const now = boardTicks();
    const whole = Math.floor(due);
    // `| 0` takes the wrap out of the difference. Periods that a stall has missed are not made up.
    due = now + Math.max(0, ((whole - now) | 0) + (due - whole) + ms);
    // On Linux, a timer that is given two different delays in its own callback outlives `Timer.clear`.
    const delay = Math.max(1, Math.ceil(due - now));
    Timer.schedule(timer, delay, delay);
    callback();
  };
  const timer = Timer.repeat(Number.isInteger(ms) ? callback : keepRate, Math.ceil(ms));
  return () => Timer.clear(timer);
}

/** The SDK frees a one-shot timer when it fires, so this is a repeating one that stops itself. */
export function alarm(callback: () => void): (ms: number) => void {
  const timer = Timer.repeat(() => {
    Timer.schedule(timer);
    callback();
  }, 1000);
  Timer.schedule(timer);
  return (ms) => {
    if (ms > 0) Timer.schedule(timer, ms, ms);
    else if (ms === 0) Timer.schedule(timer);
    else Timer.clear(timer);
  };
}
