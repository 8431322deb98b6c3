/** The time of one run: unwraps the board's ticks, and gives each moment an uptime and a wall-clock time. */
import { ON_HOST } from "../schema/on-host.ts";
import { MAX_STAMP_AGE_MS } from "../wire/constants.ts";
import { Clock, JUMP_MS, MAX_RATE } from "./clock.ts";
import type { Stamps } from "./decoded.ts";
import type { Frame } from "./frame.ts";
import type { SavedClock, SavedTicks } from "./saved-state.ts";

const WRAP = 2 ** 32;
const DAY_MS = 86_400_000;

/** Ticks that go forward by this much more than the host's clock may have been set. */
const LEAP_MS = 60_000;
/** No board runs this long between two heartbeats that are heard, but a clock that starts in 1970 is set further. */
const MAX_ABSENCE_MS = 10 * 365 * DAY_MS;
/** How far off the estimate of the time across a jump may be. */
const JUMP_SLACK_MS = 250;

type Moment = Pick<Frame, "ticks" | "arrival">;

export class Timeline {
  clock = new Clock();
  /** Milliseconds from the first frame seen to the last. */
  elapsed = 0;
  /** The ticks of the last frame, and when it arrived. */
  ticks: number;
  private arrival: number | null = null;
  /** The uptime of the first frame seen. Only a heartbeat can say how many wraps it includes. */
  private origin: number;
  /** The last time that the board's clock was set: `elapsed` just before, and by how much modulo 2^32. */
  private jump: SavedTicks["jump"];
  private lastStep = 0;

  constructor(ticks: number) {
    this.ticks = this.origin = ticks;
  }

  snapshot(): SavedTicks {
    return { ticks: this.ticks, elapsed: this.elapsed, origin: this.origin, arrival: this.arrival, jump: this.jump };
  }

  restore(saved: SavedTicks, clock?: SavedClock): void {
    ({ ticks: this.ticks, elapsed: this.elapsed, origin: this.origin, arrival: this.arrival, jump: this.jump } = saved);
    // Release 0.1 let `elapsed` go back with the board's clock, and its estimate then gave one time for ever.
    if (clock && clock.given <= saved.elapsed + JUMP_MS) this.clock.restore(clock);
  }

  /** The `elapsed` of a frame that does not move the time on. */
  at(ticks: number): number {
    const step = (ticks - this.ticks) | 0;
    if (!this.jump || (step <= 0 && this.elapsed + step >= this.jump.at)) return this.elapsed + step;
    return this.elapsed + ((step + this.jump.by) | 0);
  }

  /** Whether these ticks go back, or forward by more than the host's clock accounts for. */
  leaps(ticks: number, arrival: number | null): boolean {
    const step = this.stepTo(ticks, arrival);
    if (step >= 0 && step <= JUMP_MS) return false;
    const ahead = step - MAX_RATE * (this.since(arrival) ?? 0);
    return step < 0 || ahead > LEAP_MS || (ahead > JUMP_MS && this.isEarly(ticks, arrival));
  }

  /** Whether the board's clock and the host's have moved alike since the last frame. True if there is no telling. */
  agrees(ticks: number, arrival: number | null): boolean {
    const [step, away] = [this.stepTo(ticks, arrival), this.since(arrival)];
    return away === null || Math.abs(away - step) <= JUMP_MS + (MAX_RATE - 1) * step;
  }

  /** Whether a frame arrives before it can have been made. */
  isEarly(ticks: number, arrival: number | null): boolean {
    if (arrival === null || this.arrival === null || !this.clock.live) return false;
    return this.clock.peek(this.elapsed + this.stepTo(ticks, arrival)) - arrival > JUMP_MS;
  }

  /**
   * Whether a frame's ticks go back only because it is old, as one that is sent again, or the batch of a program that
   * stalled. A `later` frame then goes on from the ticks before it, which it would not if the clock had been set.
   */
  isOvertaken(frame: Moment, later: Moment | undefined): boolean {
    const back = -this.stepTo(frame.ticks, frame.arrival);
    if (back <= 0) return false;
    if (!later || later === frame) return back < 2 * LEAP_MS;
    const step = this.stepTo(later.ticks, later.arrival);
    return step >= 0 && (this.since(later.arrival) ?? 0) - step < back / 2;
  }

  /**
   * Moves on to a new frame's ticks, leaving out any amount by which the board's clock was set. `unbroken` says that no
   * frame was lost before it, and `stated` is the uptime in the next heartbeat, if that has come.
   */
  advance(ticks: number, arrival: number | null, unbroken = false, stated?: number): void {
    let step = this.stepTo(ticks, arrival);
    if (this.leaps(ticks, arrival) && (step < 0 || this.wasSetForward(ticks, arrival, unbroken, stated))) {
      const away = this.since(arrival);
      const passed = Math.round(away === null ? Math.min(this.lastStep, JUMP_MS) : Math.max(0, away / this.clock.rate));
      this.jump = { at: this.elapsed, by: (step - passed) | 0 };
      step = passed;
    }
    this.ticks = ticks;
    this.elapsed += step;
    this.lastStep = step;
    if (arrival !== null) {
      this.arrival = arrival;
      this.clock.observe(this.elapsed, arrival);
    } else if (this.arrival !== null) this.arrival += step;
  }

  /** Goes on from the uptime of the same run's timeline in an earlier session, if the board's clock was ever set. */
  continueFrom(earlier: Timeline, stated: number | undefined): void {
    // With no host clock, a month's absence looks like ticks that went back, and only a heartbeat can tell.
    if (this.arrival === null && !earlier.jump && !earlier.rulesOut(stated)) return;
    const ahead = new Timeline(0);
    ahead.restore(earlier.snapshot(), earlier.clock.snapshot());
    ahead.advance(this.ticks, this.arrival, false, stated);
    if (!ahead.jump) return;
    this.origin = ahead.uptime(ahead.elapsed) - this.elapsed;
    this.jump ??= { at: ahead.jump.at - ahead.elapsed + this.elapsed, by: ahead.jump.by };
  }

  /** The last frame was a heartbeat, which states this uptime. `first` if it is the first to do so. */
  setUptime(stated: number, first: boolean): void {
    if (!first && this.rulesOut(stated)) this.jump = { at: this.elapsed, by: 0 };
    if (!this.jump) this.origin = stated - this.elapsed;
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

  /** Corrects the uptimes of records that were stamped before the board's clock was set, and sent after it. */
  mendStamps(records: Stamps, elapsed: number): void {
    const { jump } = this;
    if (!jump || elapsed <= jump.at || elapsed - jump.at > MAX_STAMP_AGE_MS) return;
    const [sent, set] = [this.uptime(elapsed), this.uptime(jump.at) - JUMP_SLACK_MS];
    let [later, before] = [sent, false];
    const { uptimes, first } = records;
    for (let i = first + records.length - 1; i >= first; i--) {
      before ||= uptimes[i] < set || uptimes[i] > later;
      if (before) uptimes[i] = Math.min(later, sent - ((sent - uptimes[i] - jump.by) & MAX_STAMP_AGE_MS));
      later = uptimes[i];
    }
    records.mended = before;
  }

  /** Gives records their wall-clock times, none before `floor`, and returns the last. */
  stamp(records: Stamps, floor: number): number {
    const { clock } = this;
    if (!clock.known) return floor;
    let time = floor;
    const { uptimes, times, first, length } = records;
    for (let i = first; i < first + length; i++) {
      time = Math.max(time, Math.round(clock.timeOf(uptimes[i] - this.origin)));
      times[i] = time;
      if (ON_HOST) {
        i = clock.timesAfter(i, records, this.origin);
        time = times[i];
      }
    }
    records.timed = true;
    return time;
  }

  private since(arrival: number | null): number | null {
    return arrival === null || this.arrival === null ? null : arrival - this.arrival;
  }

  private stepTo(ticks: number, arrival: number | null): number {
    const step = (ticks - this.ticks) | 0;
    // Ticks alone cannot tell a board that was unplugged for a month from one whose clock went back.
    const away = this.since(arrival) ?? 0;
    return away > WRAP / 4 ? step + Math.round((away - step) / WRAP) * WRAP : step;
  }

  /** Ticks also leap where frames were lost, the host slept, or a recording is played without its pauses. */
  private wasSetForward(ticks: number, arrival: number | null, unbroken: boolean, stated?: number): boolean {
    if (stated !== undefined) return this.rulesOut(stated) || (unbroken && this.isEarly(ticks, arrival));
    const ahead = this.stepTo(ticks, arrival) - MAX_RATE * (this.since(arrival) ?? 0);
    return this.isEarly(ticks, arrival) || (this.arrival !== null && ahead > DAY_MS);
  }

  /** Whether a heartbeat can state this uptime only because the board's clock was set. */
  private rulesOut(stated: number | undefined): boolean {
    if (stated === undefined || this.jump) return false;
    const ahead = stated - this.uptime(this.elapsed);
    return ahead < 0 || ahead > MAX_ABSENCE_MS;
  }
}
