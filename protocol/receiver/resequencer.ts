/**
 * Holds back what follows a gap in one stream while the board sends the missing frames again. See "Resending" in
 * docs/control.md. Only frames and the times in the log decide what it gives out, so decoding repeats what listening saw.
 */
import type { Context } from "./context.ts";
import { HELD_FRAME_BYTES } from "./frame.ts";

/** A hole is given up after this long with no answer from the board, and after the longer time whatever it says. */
const SILENCE_MS = 10_000;
const LONGEST_WAIT_MS = 60_000;

const MAX_HOLES = 1024;
const MAX_OPEN_REQUESTS = 12;
/** A board's input buffer is small. */
const MAX_REQUESTS_AT_ONCE = 3;
const FIRST_ROUND_TRIP_MS = 100;
const [MIN_RETRY_MS, MAX_RETRY_MS] = [30, 1000];

export interface Request {
  readonly first: number;
  readonly count: number;
  readonly time: number;
}

interface Hole {
  readonly from: number;
  readonly to: number;
  since: number;
  /** Nothing was damaged where it opened, and no heartbeat has come since: the board may never have sent its records. */
  mayBeUnsent: boolean;
  /** The request that is on its way or being answered. */
  request?: Request;
}

/** A frame of `count` records from `number` on, or a heartbeat, which has none. */
export interface Queued<T> {
  readonly number: number;
  readonly count: number;
  readonly bytes: number;
  readonly item: T;
}

/** The stream. */
interface Owner<T> {
  readonly fingerprint: number;
  /** Whether it can decode frames yet. */
  readonly ready: boolean;
  accept(item: T): void;
}

export class Resequencer<T> {
  /** In order of number. Those before `head` have been given out. */
  private queue: Queued<T>[] = [];
  private head = 0;
  private holes: Hole[] = [];
  /** The number after the last that has arrived. */
  private end = 0;
  /** The first numbers of the frames that have been sent again since the last answer. */
  private filled: number[] = [];
  private heardAt = Number.NEGATIVE_INFINITY;
  private roundTripMs = FIRST_ROUND_TRIP_MS;
  /** The board's count of records that it dropped or refused, and whether its last heartbeat raised that. */
  private unsent: number | undefined;
  private isSkipping = false;
  /** How many numbers `mayBeUnsent`, filled ones included, and the context's `disturbances` at the last frame. */
  private skipped = 0;
  private disturbances = -1;

  constructor(
    private readonly context: Context,
    private readonly owner: Owner<T>,
  ) {}

  get fingerprint(): number {
    return this.owner.fingerprint;
  }

  get isHolding(): boolean {
    return this.head < this.queue.length;
  }

  /** Takes what is new to the stream, which expects the number `next`. */
  add(queued: Queued<T>, next: number, time: number): void {
    const from = this.isHolding ? this.end : next;
    if (queued.number > from) {
      const mayBeUnsent = this.disturbances === this.context.disturbances;
      this.holes.push({ from, to: queued.number, since: time, mayBeUnsent });
      if (mayBeUnsent) this.skipped += queued.number - from;
      if (this.holes.length > MAX_HOLES) this.holes.shift();
    }
    if (queued.count > 0) this.disturbances = this.context.disturbances;
    this.end = Math.max(from, queued.number + queued.count);
    this.insert(queued, this.queue.length);
  }

  /** A heartbeat counts the records that were dropped or refused. The holes that those account for cannot be filled. */
  hearUnsent(count: number): void {
    const more = (count - (this.unsent ?? count)) >>> 0;
    if (more >= this.skipped) this.holes = this.holes.filter(({ mayBeUnsent }) => !mayBeUnsent);
    for (const hole of this.holes) hole.mayBeUnsent = false;
    [this.unsent, this.isSkipping, this.skipped] = [count, more > 0, 0];
    this.release();
  }

  awaits(number: number): boolean {
    return this.holes.some(({ from, to }) => from <= number && number < to);
  }

  /** Whether the board may still be answering a request that was sent twice. */
  wasAnswered(time: number): boolean {
    return time - this.heardAt < SILENCE_MS;
  }

  /** Takes a frame that it `awaits`. */
  fill(queued: Queued<T>, time: number): void {
    const { number, count } = queued;
    const index = this.holes.findIndex(({ to }) => number < to);
    const hole = this.holes[index];
    // Frames are resent oldest first, so any before this one were lost again, and the rest are on their way.
    const before = { ...hole, to: number, request: undefined };
    const after = { ...hole, from: number + count, request: hole.request && { ...hole.request, time } };
    this.holes.splice(index, 1, ...[before, after].filter(({ from, to }) => from < to));
    this.heardAt = time;
    if (this.filled.push(number) > MAX_HOLES) this.filled.shift();
    let at = this.head;
    while (at < this.queue.length && this.queue[at].number <= number) at++;
    this.insert(queued, at);
  }

  /** The board has sent `frames` for `count` numbers from `first` on, and holds none before `oldest`. */
  answered(first: number, count: number, frames: number, oldest: number, time: number): void {
    this.heardAt = time;
    const asked = this.holes.find(({ request }) => request?.first === first)?.request;
    if (asked) this.roundTripMs += (time - asked.time - this.roundTripMs) / 4;
    for (const hole of this.holes) {
      // Requests are answered in order, so an earlier one that is still open was lost.
      const { request } = hole;
      if (request && (request.first === first || request.time < (asked?.time ?? 0))) hole.request = undefined;
    }
    // If all that it sent has arrived, the other numbers never had a frame.
    const arrived = this.filled.splice(0).filter((number) => number >= first && number < first + count).length;
    this.close(first, arrived === frames ? Math.max(oldest, first + count) : oldest);
  }

  /** What to ask the board for now, oldest first. Only listening calls it. */
  requests(time: number): Request[] {
    const retryMs = Math.min(MAX_RETRY_MS, MIN_RETRY_MS + 2 * this.roundTripMs);
    const requests: Request[] = [];
    // A board that is dropping records has a full link, and asking for each of those would keep it from real losses.
    const wanted = this.isSkipping ? this.holes.filter(({ mayBeUnsent }) => !mayBeUnsent) : this.holes;
    for (const hole of wanted.slice(0, MAX_OPEN_REQUESTS)) {
      if (hole.request && Math.abs(time - hole.request.time) < retryMs) continue;
      hole.request = { first: hole.from, count: hole.to - hole.from, time };
      if (requests.push(hole.request) === MAX_REQUESTS_AT_ONCE) break;
    }
    return requests;
  }

  isOverdue(time: number): boolean {
    const [oldest] = this.holes;
    if (!oldest) return false;
    return time - Math.max(oldest.since, this.heardAt) > SILENCE_MS || time - oldest.since > LONGEST_WAIT_MS;
  }

  expire(time: number): void {
    if (!this.isOverdue(time)) return;
    while (this.isOverdue(time)) this.holes.shift();
    this.release();
  }

  /** The host's clock was set, by this much. */
  step(byMs: number): void {
    this.heardAt += byMs;
    for (const hole of this.holes) hole.since += byMs;
  }

  /** Gives up every hole, so that its records count as lost. */
  giveUp(): void {
    this.holes = [];
    this.release();
  }

  /** Gives out all that lies before the first hole. */
  release(): void {
    if (this.owner.ready) this.giveOut(this.holes[0]?.from ?? Number.POSITIVE_INFINITY);
  }

  /** Stops waiting for this share of what is held, oldest first. */
  stopWaiting(share: number): void {
    const last = this.queue[this.head + Math.ceil((this.queue.length - this.head) * share) - 1];
    if (!last) return;
    this.holes = this.holes.filter(({ from }) => from >= last.number);
    this.giveOut(last.number);
    this.release();
  }

  private close(from: number, to: number): void {
    if (to <= from) return;
    this.holes = this.holes
      .flatMap((hole) => [
        { ...hole, to: Math.min(hole.to, from) },
        { ...hole, from: Math.max(hole.from, to) },
      ])
      .filter((hole) => hole.from < hole.to);
    this.release();
  }

  private insert(queued: Queued<T>, at: number): void {
    const { context } = this;
    this.queue.splice(at, 0, queued);
    context.heldBytes += HELD_FRAME_BYTES + queued.bytes;
    context.waiting.add(this);
    context.resending.add(this);
    this.release();
  }

  private giveOut(upTo: number): void {
    const { context } = this;
    while (this.isHolding && this.queue[this.head].number <= upTo) {
      const { item, bytes } = this.queue[this.head++];
      context.heldBytes -= HELD_FRAME_BYTES + bytes;
      this.owner.accept(item);
    }
    if (2 * this.head >= this.queue.length) [this.queue, this.head] = [this.queue.slice(this.head), 0];
    if (this.isHolding) return;
    context.waiting.delete(this);
    context.resending.delete(this);
  }
}
