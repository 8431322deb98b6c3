/**
 * Turns one run's device times into wall-clock times. See "Time" in docs/logs.md.
 *
 * A log holds arrival times, not results, so this arithmetic is part of the log format: the golden logs pin it.
 */
import { ON_HOST } from "../schema/on-host.ts";
import type { Stamps } from "./decoded.ts";
import {
  addMoments,
  along,
  extendHull,
  fitRate,
  type Line,
  lineUnder,
  type Moments,
  momentsOf,
  type Point,
} from "./line-fit.ts";
import type { SavedClock } from "./saved-state.ts";

const BUCKET_MS = 15_000;
const BUCKETS = 12;
const MAX_HULL_POINTS = 32;
const REFIT_EVERY_MS = 1000;
/** Over a shorter span, jitter says more about the slope than the clock does. */
const FIRST_FIT_MS = 2000;
const TRUSTED_FIT_MS = 60_000;
export const MIN_RATE = 0.75;
export const MAX_RATE = 1.33;
const JITTER_MS = 25;
const EARLY_MS = 100;
/** An arrival this far from the estimate is no jitter: one of the clocks has jumped, or the link has stalled. */
export const JUMP_MS = 1000;
/** Once the rate is well known, a smaller delay already tells of a stall. */
const SETTLED_FIT_MS = 20_000;
const SETTLED_LATE_MS = 150;
const STALL_MS = 10_000;
/** After the host's clock is set back, record times run at this rate until they meet it again. */
const SLEW_RATE = 0.5;
const MAX_PIECES = 96;

/** The arrivals of some seconds, reduced to what a fit needs. */
interface Bucket {
  hull: Point[];
  moments: Moments;
}

/** How device times after `floor.device` were converted: along `line`, but never under `floor`, so none goes back. */
interface Piece {
  line: Line;
  floor: Line;
}

export class Clock {
  private buckets: Bucket[] = [];
  private line: Line | null = null;
  /** The span that a fit needs. It grows, so that after a jump of either clock a short fit cannot replace a good rate. */
  private fitFromMs = FIRST_FIT_MS;
  /** The first of a series of arrivals that are too late to be used. */
  private lateSince: Point | null = null;
  /** The first of a series of arrivals that are earlier than the estimate allows. */
  private earlySince: number | null = null;
  private slewing = false;
  private pieces: Piece[] = [];
  /** The latest device time that has been turned into a wall-clock time, and whether `line` has changed since. */
  private given = 0;
  private changed = false;

  snapshot(): SavedClock {
    const { buckets, line, fitFromMs, lateSince, slewing, pieces, given, changed } = this;
    return { buckets, line, fitFromMs, lateSince, slewing, pieces: [...pieces], given, changed };
  }

  restore(saved: SavedClock): void {
    ({ buckets: this.buckets, line: this.line, fitFromMs: this.fitFromMs, lateSince: this.lateSince } = saved);
    ({ slewing: this.slewing, pieces: this.pieces, given: this.given, changed: this.changed } = saved);
  }

  get known(): boolean {
    return this.line !== null;
  }

  /** Host milliseconds for each of the board's. */
  get rate(): number {
    return this.line?.rate ?? 1;
  }

  /** Whether frames have been arriving at the pace of the board's clock, and are not a capture played fast. */
  get live(): boolean {
    return this.fitFromMs > FIRST_FIT_MS;
  }

  /** For how long frames have been arriving no faster than a board makes them. */
  get pacedMs(): number {
    const [first, last] = [this.buckets[0]?.hull[0], this.buckets.at(-1)?.hull.at(-1)];
    return first && last ? last[0] - first[0] : 0;
  }

  /** A frame made at `device` began to arrive at `host`. */
  observe(device: number, host: number): void {
    const late = this.line ? host - along(this.line, device) : 0;
    if (this.isFirstEarly(late, host)) return;
    const stale = this.line !== null && device - this.line.device > BUCKETS * BUCKET_MS;
    if (stale || late < -JUMP_MS || this.wasBacklog(device, host) || this.staysLate(late, device, host)) this.forget();
    if (this.lateSince && this.buckets.length > 0) return;

    const bucket = this.buckets.at(-1);
    const fresh = bucket === undefined;
    if (!bucket || device - bucket.hull[0][0] >= BUCKET_MS) {
      if (this.buckets.push({ hull: [[device, host]], moments: momentsOf(device, host) }) > BUCKETS)
        this.buckets.shift();
    } else {
      extendHull(bucket.hull, [device, host]);
      if (bucket.hull.length > MAX_HULL_POINTS) bucket.hull.splice(MAX_HULL_POINTS / 2, 1);
      addMoments(bucket.moments, momentsOf(device, host));
    }

    if (!this.line || fresh || device - this.line.device >= REFIT_EVERY_MS) this.refit(device);
    else if (late < 0) this.adopt({ ...this.line, host: this.line.host + late });
  }

  /** The host's clock was set, by this much. */
  step(byMs: number): void {
    this.slewing ||= byMs < 0;
    this.forget();
  }

  /** The wall-clock time of a device time. A later one never gets less, in whatever order streams ask. Needs `known`. */
  timeOf(device: number): number {
    const { pieces } = this;
    if (pieces.length === 0 || device > this.given) {
      if (this.changed) this.beginPiece(device);
      this.given = device;
    }
    let index = pieces.length - 1;
    while (index > 0 && device <= pieces[index].floor.device) index--;
    const { line, floor } = pieces[index];
    const estimate = along(line, device);
    return device < floor.device ? estimate : Math.max(estimate, along(floor, device));
  }

  /**
   * Goes on from the record at `done` with the rounded times that `timeOf` would give, none before the last, for as long
   * as they come from the latest piece. Returns the index of the last record that has its time.
   */
  timesAfter(done: number, { uptimes, times, first, length }: Stamps, origin: number): number {
    if (!ON_HOST || this.changed) return done;
    const { line, floor } = this.pieces[this.pieces.length - 1];
    let { given } = this;
    let time = times[done];
    let i = done + 1;
    for (; i < first + length; i++) {
      const device = uptimes[i] - origin;
      if (!(device > floor.device)) break;
      if (device > given) given = device;
      const rounded = Math.round(Math.max(along(line, device), along(floor, device)));
      if (rounded > time) time = rounded;
      times[i] = time;
    }
    this.given = given;
    return i - 1;
  }

  /** Like `timeOf`, but with no effect on later results. For gaps: decoding may see some that listening did not. */
  peek(device: number): number {
    const copy = new Clock();
    copy.restore(this.snapshot());
    return copy.timeOf(device);
  }

  private beginPiece(device: number): void {
    const line = this.line as Line;
    const from = this.pieces.length > 0 ? this.given : device;
    const host = this.pieces.length > 0 ? this.timeOf(from) : along(line, from);
    this.slewing &&= host > along(line, from);
    const floor = { device: from, host, rate: this.slewing ? SLEW_RATE : 0 };
    if (this.pieces.push({ line, floor }) > MAX_PIECES) this.pieces.shift();
    this.changed = false;
  }

  /** Bytes that are cut out of a log can give a frame the time of an earlier entry, so it takes two to move the line. */
  private isFirstEarly(late: number, host: number): boolean {
    const isEarly = late < -EARLY_MS && this.live && this.buckets.length > 0;
    this.earlySince = isEarly ? (this.earlySince ?? host) : null;
    return this.earlySince === host;
  }

  /** A port that has just opened first gives what was waiting in it, faster than any clock could have made it. */
  private wasBacklog(device: number, host: number): boolean {
    const first = this.buckets[0]?.hull[0];
    return first !== undefined && host - first[1] < (device - first[0]) * MIN_RATE - JITTER_MS;
  }

  /** The backlog of a stalled link arrives in a burst; only a device clock that has lost time stays late. */
  private staysLate(late: number, device: number, host: number): boolean {
    const limit = this.fitFromMs >= SETTLED_FIT_MS ? SETTLED_LATE_MS : JUMP_MS;
    this.lateSince = late > limit ? (this.lateSince ?? [device, host]) : null;
    return this.lateSince !== null && Math.min(device - this.lateSince[0], host - this.lateSince[1]) > STALL_MS;
  }

  private forget(): void {
    this.buckets = [];
    this.lateSince = null;
  }

  private refit(device: number): void {
    const hull: Point[] = [];
    const moments = { ...this.buckets[0].moments };
    for (const bucket of this.buckets) for (const point of bucket.hull) extendHull(hull, point);
    for (const bucket of this.buckets.slice(1)) addMoments(moments, bucket.moments);
    let rate = this.line?.rate ?? 1;
    const span = device - hull[0][0];
    if (span >= this.fitFromMs && hull.length > 1) {
      const fitted = fitRate(hull, moments);
      // A rate beyond any oscillator's comes from a backlog, or from a capture played faster than it was made.
      if (fitted >= MIN_RATE && fitted <= MAX_RATE) {
        rate = fitted;
        this.fitFromMs = Math.min(span, TRUSTED_FIT_MS);
      }
    }
    this.adopt(lineUnder(hull, rate, device));
  }

  private adopt(line: Line): void {
    this.line = line;
    this.changed = true;
  }
}
