/**
 * Turns one run's device times into wall-clock times. See "Time" in docs/logs.md.
 *
 * A log holds arrival times, not results, so this arithmetic is part of the log format: the golden logs pin it.
 */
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
} from "./envelope.ts";

const BUCKET_MS = 15_000;
const BUCKETS = 12;
const MAX_HULL_POINTS = 32;
const REFIT_EVERY_MS = 1000;
/** Over a shorter span, jitter says more about the slope than the clock does. */
const FIRST_FIT_MS = 2000;
const TRUSTED_FIT_MS = 60_000;
const MIN_RATE = 0.75;
const MAX_RATE = 1.33;
const JITTER_MS = 25;
/** An arrival this far from the estimate is no jitter: one of the clocks has jumped, or the link has stalled. */
const JUMP_MS = 1000;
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

/** The times given out after `floor.device`: the estimate of that moment, held at or above the times before it. */
interface Piece {
  line: Line;
  floor: Line;
}

/** Plain data, so that a checkpoint can hold it. */
export interface ClockState {
  buckets: Bucket[];
  line: Line | null;
  /** The rate survives a jump of either clock, and stays until the new window is as good as the one that gave it. */
  fitFromMs: number;
  /** The first of a series of arrivals that are too late to be used. */
  lateSince: Point | null;
  slewing: boolean;
  pieces: Piece[];
  /** The latest device time that has been turned into a wall-clock time, and whether `line` has changed since. */
  given: number;
  changed: boolean;
}

export class Clock {
  readonly state: ClockState;

  constructor(state?: ClockState) {
    this.state = state ?? {
      buckets: [],
      line: null,
      fitFromMs: FIRST_FIT_MS,
      lateSince: null,
      slewing: false,
      pieces: [],
      given: 0,
      changed: false,
    };
  }

  get known(): boolean {
    return this.state.line !== null;
  }

  /** A frame made at `device` began to arrive at `host`. */
  observe(device: number, host: number): void {
    const { state } = this;
    const late = state.line ? host - along(state.line, device) : 0;
    const stale = state.line !== null && device - state.line.device > BUCKETS * BUCKET_MS;
    if (stale || late < -JUMP_MS || this.wasBacklog(device, host) || this.staysLate(late, device, host)) this.forget();
    if (state.lateSince && state.buckets.length > 0) return;

    const bucket = state.buckets.at(-1);
    const fresh = bucket === undefined;
    if (!bucket || device - bucket.hull[0][0] >= BUCKET_MS) {
      if (state.buckets.push({ hull: [[device, host]], moments: momentsOf(device, host) }) > BUCKETS)
        state.buckets.shift();
    } else {
      extendHull(bucket.hull, [device, host]);
      if (bucket.hull.length > MAX_HULL_POINTS) bucket.hull.splice(MAX_HULL_POINTS / 2, 1);
      addMoments(bucket.moments, momentsOf(device, host));
    }

    if (!state.line || fresh || device - state.line.device >= REFIT_EVERY_MS) this.refit(device);
    else if (late < 0) this.adopt({ ...state.line, host: state.line.host + late });
  }

  /** The host's clock was set, by this much. */
  step(byMs: number): void {
    this.state.slewing ||= byMs < 0;
    this.forget();
  }

  /** Never less for a later device time, whichever stream asks and in whatever order. Needs `known`. */
  timeOf(device: number): number {
    const { state } = this;
    const { pieces } = state;
    if (pieces.length === 0 || device > state.given) {
      if (state.changed) this.beginPiece(device);
      state.given = device;
    }
    let index = pieces.length - 1;
    while (index > 0 && device <= pieces[index].floor.device) index--;
    const { line, floor } = pieces[index];
    const estimate = along(line, device);
    return device < floor.device ? estimate : Math.max(estimate, along(floor, device));
  }

  /** What `timeOf` would say, without the promise. A reading may meet gaps that listening did not, and must not differ. */
  peek(device: number): number {
    return new Clock({ ...this.state, pieces: [...this.state.pieces] }).timeOf(device);
  }

  private beginPiece(device: number): void {
    const { state } = this;
    const line = state.line as Line;
    const from = state.pieces.length > 0 ? state.given : device;
    const host = state.pieces.length > 0 ? this.timeOf(from) : along(line, from);
    state.slewing &&= host > along(line, from);
    const floor = { device: from, host, rate: state.slewing ? SLEW_RATE : 0 };
    if (state.pieces.push({ line, floor }) > MAX_PIECES) state.pieces.shift();
    state.changed = false;
  }

  /** A port that has just opened first gives what was waiting in it, faster than any clock could have made it. */
  private wasBacklog(device: number, host: number): boolean {
    const first = this.state.buckets[0]?.hull[0];
    return first !== undefined && host - first[1] < (device - first[0]) * MIN_RATE - JITTER_MS;
  }

  /** The backlog of a stalled link arrives in a burst; only a device clock that has lost time stays late. */
  private staysLate(late: number, device: number, host: number): boolean {
    const { state } = this;
    const limit = state.fitFromMs >= SETTLED_FIT_MS ? SETTLED_LATE_MS : JUMP_MS;
    state.lateSince = late > limit ? (state.lateSince ?? [device, host]) : null;
    return state.lateSince !== null && Math.min(device - state.lateSince[0], host - state.lateSince[1]) > STALL_MS;
  }

  private forget(): void {
    this.state.buckets = [];
    this.state.lateSince = null;
  }

  private refit(device: number): void {
    const { state } = this;
    const hull: Point[] = [];
    const moments = { ...state.buckets[0].moments };
    for (const bucket of state.buckets) for (const point of bucket.hull) extendHull(hull, point);
    for (const bucket of state.buckets.slice(1)) addMoments(moments, bucket.moments);
    let rate = state.line?.rate ?? 1;
    const span = device - hull[0][0];
    if (span >= state.fitFromMs && hull.length > 1) {
      const fitted = fitRate(hull, moments);
      // A rate beyond any oscillator's comes from a backlog, or from a capture played faster than it was made.
      if (fitted >= MIN_RATE && fitted <= MAX_RATE) {
        rate = fitted;
        state.fitFromMs = Math.min(span, TRUSTED_FIT_MS);
      }
    }
    this.adopt(lineUnder(hull, rate, device));
  }

  private adopt(line: Line): void {
    this.state.line = line;
    this.state.changed = true;
  }
}
