/** The time of one run: unwraps the board's ticks, and gives each moment an uptime and a wall-clock time. */
import { Clock } from "./clock.ts";
import type { Reading } from "./events.ts";
import type { SavedTicks } from "./saved-state.ts";

const WRAP = 2 ** 32;

export class Timeline {
  readonly clock = new Clock();
  /** Milliseconds from the first frame seen to the last. */
  elapsed = 0;
  /** The ticks of the last frame, and when it arrived. */
  private ticks: number;
  private arrival: number | null = null;
  /** The uptime of the first frame seen. Only a heartbeat can say how many wraps it includes. */
  private origin: number;

  constructor(ticks: number) {
    this.ticks = this.origin = ticks;
  }

  save(): SavedTicks {
    return { ticks: this.ticks, elapsed: this.elapsed, origin: this.origin, arrival: this.arrival };
  }

  restore(saved: SavedTicks): void {
    ({ ticks: this.ticks, elapsed: this.elapsed, origin: this.origin, arrival: this.arrival } = saved);
  }

  /** Moves on to a frame's ticks. `arrival` is null where the input has no host clock. */
  advance(ticks: number, arrival: number | null): void {
    let step = (ticks - this.ticks) | 0;
    if (arrival !== null && this.arrival !== null) {
      // Ticks alone cannot tell a board that was unplugged for a month from one whose clock went back.
      const away = arrival - this.arrival;
      if (away > WRAP / 4) step += Math.round((away - step) / WRAP) * WRAP;
    }
    this.ticks = ticks;
    this.elapsed += step;
    if (arrival !== null) {
      this.arrival = arrival;
      this.clock.observe(this.elapsed, arrival);
    }
  }

  /** The last frame was a heartbeat, which says that the ticks have wrapped this often. */
  setWraps(wraps: number): void {
    this.origin = wraps * WRAP + this.ticks - this.elapsed;
  }

  /** The host's clock was set, by this much. */
  step(byMs: number): void {
    this.clock.step(byMs);
    this.arrival = null;
  }

  uptime(elapsed: number): number {
    return this.origin + elapsed;
  }

  dateOf(elapsed: number): Date | null {
    return this.clock.known ? new Date(Math.round(this.clock.peek(elapsed))) : null;
  }

  /** Gives records their wall-clock times, none before `floor`, and returns the last. */
  stamp(records: Reading[], floor: number): number {
    const { clock } = this;
    if (!clock.known) return floor;
    let time = floor;
    for (const record of records) {
      time = Math.max(time, Math.round(clock.timeOf(record.uptimeMs - this.origin)));
      (record as { time: Date | null }).time = new Date(time);
    }
    return time;
  }
}
