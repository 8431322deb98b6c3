/** One record type in one run: delivers each record once, and accounts for every number that it does not deliver. */
import { ON_HOST } from "../schema/on-host.ts";
import { KIND_BATCH, KIND_VARIABLE } from "../wire/constants.ts";
import { plainKind } from "../wire/expand.ts";
import { MalformedFrame } from "../wire/item-reader.ts";
import type { Context } from "./context.ts";
import type { Decoded } from "./decoded.ts";
import { countRecords, type Decoder } from "./decoder.ts";
import type { FrameInfo, RefusalReason, StreamInfo } from "./events.ts";
import { type Frame, HELD_FRAME_BYTES } from "./frame.ts";
import { Gaps } from "./gaps.ts";
import type { Counters } from "./heartbeat.ts";
import { History, type Recall } from "./history.ts";
import { noCounts } from "./ledger.ts";
import { LatestRefusal } from "./refusals.ts";
import { type Queued, type Request, Resequencer } from "./resequencer.ts";
import type { SavedStream } from "./saved-state.ts";
import { keepFollowers, timeFollowers } from "./series.ts";
import type { Timeline } from "./timeline.ts";

/** What a stream needs to know of its run. */
interface RunInfo {
  readonly id: number;
  readonly device: string;
  readonly place: { readonly label: string; readonly source: number };
  readonly beat: number | null;
  readonly settled: boolean;
  readonly whole: boolean;
  readonly timeline: Timeline;
  placed(frame: Frame, elapsed: number): Placed;
}

/** When a frame was made. A run has a timeline for each session, and its frames may wait past the end of one. */
interface Moment {
  readonly timeline: Timeline;
  readonly elapsed: number;
}

/** A data frame as its run passes it on. */
export type Placed = Moment & FrameInfo;

type Held = { frame: Frame; at: Placed } | { counters: Counters; at: Moment };

export class Stream {
  readonly counts = noCounts();
  private readonly history = new History();
  /** A heartbeat that did not list it was heard, so it has opened since, and all its records are due. */
  private readonly openedInView: boolean;
  private readonly gaps = new Gaps(this.counts);
  private readonly refusals = new LatestRefusal();
  /** When the last heartbeat was made. */
  private statedAt: Moment | undefined;
  /** The number expected next, wraps included; null until the first is delivered or counted. */
  private next: number | null = null;
  /** The least number that a new frame or heartbeat can state. It moves on while frames are held, too. */
  private floor: number | undefined;
  /** The wall-clock time of the last record, and the timeline that gave it. */
  private time = 0;
  private timeline: Timeline | undefined;
  private decoder: Decoder | undefined;
  private info: StreamInfo | undefined;
  private held: Held[] = [];
  /** Made at the first gap that the board is asked to fill. */
  private resends: Resequencer<Held> | undefined;
  /** The last frame was unreadable and of unknown length, so the next gap is the rest of it. */
  private inUnreadable = false;
  private closed = false;

  constructor(
    private readonly context: Context,
    private readonly run: RunInfo,
    readonly fingerprint: number,
  ) {
    this.openedInView = run.beat !== null;
    this.decoder = context.decoders.get(fingerprint);
    context.ledger.add(this);
  }

  get device(): string {
    return this.run.device;
  }

  get name(): string {
    return this.decoder?.type.name ?? this.fingerprint.toString(16).padStart(8, "0");
  }

  get refusal(): RefusalReason | undefined {
    return this.refusals.reason;
  }

  get ready(): boolean {
    return this.decoder !== undefined && this.run.settled;
  }

  /** How many numbers a frame that starts at `seq` passes over. Negative if it goes back. */
  ahead(seq: number): number {
    return this.floor === undefined ? seq : (seq - this.floor) | 0;
  }

  recall({ seq, crc, arrival }: Frame): Recall {
    if (this.ahead(seq) >= 0) return "new";
    const number = this.unwrap(seq);
    const known = this.history.compare(number, crc);
    if (known !== "unknown" || this.held.length > 0) return known;
    if (this.gaps.has(number, arrival)) return "missing";
    // It starts inside a frame that was delivered.
    return number >= Math.max(this.history.completeFrom, this.gaps.completeFrom) ? "different" : "unknown";
  }

  frame(frame: Frame, at: Placed): void {
    const number = this.unwrap(frame.seq);
    if (this.ahead(frame.seq) >= 0) this.floor = number + 1;
    this.history.add(number, frame.crc);
    if (this.held.length > 0 || !this.ready) this.hold({ frame: frame.copy(), at });
    else if (this.mustQueue(frame.seq)) this.queue({ frame: frame.copy(), at });
    else this.deliver(frame, at);
    if (this.context.heldBytes > 0) this.context.trim();
  }

  /** Whether a frame is simply the next, with nothing held or missing before it. */
  isNext({ seq }: Frame): boolean {
    const { next } = this;
    if (next === null || next !== this.floor || next >>> 0 !== seq) return false;
    return this.held.length === 0 && this.ready && !this.resends?.isHolding;
  }

  /** Does what `frame` would with one that `isNext`, and has just moved its run's time on. */
  takeNext(frame: Frame): void {
    const seq = this.next as number;
    this.floor = seq + 1;
    this.inUnreadable = false;
    this.history.add(seq, frame.crc);
    if (this.decode(frame, seq, this.run.timeline, undefined)) this.takeFollowers(frame);
    if (this.context.heldBytes > 0) this.context.trim();
  }

  heartbeat(counters: Counters, at: Moment): void {
    this.floor = this.unwrap(counters.next);
    if (this.held.length > 0) this.hold({ counters, at });
    else this.pass({ counters, at });
    this.context.trim();
  }

  /** Whether a frame is one that the board was asked to send again. With `repeats`, it may also have come already. */
  askedFor(frame: Frame, repeats: boolean): boolean {
    const { resends } = this;
    if (!resends || this.ahead(frame.seq) >= 0) return false;
    const isRepeat = repeats && resends.wasAnswered(this.context.time) && this.recall(frame) === "same";
    return isRepeat || resends.awaits(this.unwrap(frame.seq));
  }

  /** Takes a frame that it has `askedFor`. */
  resent(frame: Frame, at: Placed): void {
    if (!this.resends?.awaits(this.unwrap(frame.seq))) return;
    const queued = this.queued({ frame: frame.copy(), at });
    this.history.add(queued.number, frame.crc);
    this.context.ledger.resent += queued.count;
    this.resends.fill(queued, this.context.time);
  }

  /** Takes the board's answer to a request. Its numbers are modulo 2^32. */
  answered(first: number, count: number, frames: number, oldest: number): void {
    this.resends?.answered(this.unwrap(first), count, frames, this.unwrap(oldest), this.context.time);
  }

  requests(time: number): Request[] {
    return this.resends?.requests(time) ?? [];
  }

  /** The board can no longer be asked, so what is missing is lost. */
  stopAsking(): void {
    this.resends?.giveUp();
  }

  /** Delivers a frame, or counts by a heartbeat, once all before it is settled. */
  accept(item: Held): void {
    if ("counters" in item) this.reconcile(item.counters, item.at);
    else this.deliver(item.frame, item.at);
  }

  save(): SavedStream {
    return { next: this.next, ...this.gaps.save(), time: this.time };
  }

  /** Takes up where a checkpoint left off. With `follows`, the records since the last one seen count as lost. */
  restore(saved: SavedStream, at: Moment & { arrival: number | null }, follows: boolean): void {
    const { next, dropped, refused, time } = saved;
    [this.time, this.timeline] = [time, at.timeline];
    if (next === null) return;
    if (this.floor === undefined && !follows) {
      this.next = this.floor = next;
      this.gaps.begin(saved, at.arrival);
    } else if (this.ahead(next) > 0) this.heartbeat({ fingerprint: this.fingerprint, next, dropped, refused }, at);
  }

  /** The run has turned out to follow one that was heard, so the recording had begun before its first record. */
  countEarlierAsLost(): void {
    this.gaps.countEarlierAsLost();
  }

  /** Takes note of a schema or a device's name that has arrived, and delivers what was waiting for it. */
  release(): void {
    this.decoder ??= this.context.decoders.get(this.fingerprint);
    this.resends?.release();
    if (this.ready && (this.held.length > 0 || this.closed)) this.stopWaiting(1);
    this.tellRefusal();
  }

  /** Stops waiting for this share of the held frames, oldest first: they are delivered, or else counted. */
  stopWaiting(share: number): void {
    const items = this.held.splice(0, Math.ceil(this.held.length * share));
    if (this.held.length === 0) this.context.waiting.delete(this);
    for (const item of items) {
      this.context.heldBytes -= costOf(item);
      this.pass(item);
    }
    if (this.closed) this.close();
  }

  /** Its run is over, so it keeps only this many checksums and no clock. */
  retire(frames: number): void {
    this.history.shrink(frames);
    this.timeline = undefined;
    if (this.decoder) this.statedAt = undefined;
  }

  /** The run is being forgotten. Held frames go on waiting, since a later run may bring the same schema. */
  close(): void {
    this.closed = true;
    this.resends?.stopWaiting(1);
    if (this.held.length === 0) this.context.ledger.close(this);
  }

  private unwrap(seq: number): number {
    return (this.floor ?? 0) + this.ahead(seq);
  }

  private hold(item: Held): void {
    this.held.push(item);
    this.context.waiting.add(this);
    this.context.heldBytes += costOf(item);
  }

  private pass(item: Held): void {
    if (this.mustQueue(seqOf(item))) this.queue(item);
    else this.accept(item);
    if ("frame" in item) return;
    const { dropped, refused } = item.counters;
    this.resends?.hearUnsent(dropped + refused);
  }

  /** Whether what comes with this number follows a gap that the board may fill. */
  private mustQueue(seq: number): boolean {
    if (this.resends?.isHolding) return true;
    const { asking } = this.context;
    return asking.size > 0 && !this.closed && asking.has(this.run.place.source) && ((seq - this.due(seq)) | 0) > 0;
  }

  private queue(item: Held): void {
    this.resends ??= new Resequencer(this.context, this);
    this.resends.add(this.queued(item), this.next ?? 0, this.context.time);
  }

  private queued(item: Held): Queued<Held> {
    const number = this.unwrap(seqOf(item));
    if ("counters" in item) return { number, count: 0, bytes: 0, item };
    const { body, kind, bytes } = item.frame;
    const count = countRecords(body, kind, this.decoder?.layout) || 1;
    body.at = 0;
    return { number, count, bytes, item };
  }

  /** The number that should come next. At the first, `seq`, this settles whether the records before it are missing. */
  private due(seq: number): number {
    const { run, gaps } = this;
    if (this.next !== null || this.openedInView || run.whole) return this.next ?? 0;
    const before = this.context.leftOff.find(({ device }) => device === run.device);
    const [, next = 0] = (before?.run === run.id && before.next.find(([key]) => key === this.fingerprint)) || [];
    this.next = before && ((seq - next) | 0) >= 0 ? seq - ((seq - next) | 0) : seq;
    gaps.add(0, Math.max(0, this.next), "earlier");
    return this.next;
  }

  private deliver(frame: Frame, at: Placed): void {
    this.decode(frame, this.advanceTo(frame.seq, at), at.timeline, at);
  }

  private takeFollowers(frame: Frame): void {
    const { store } = this.context;
    if (!store) return;
    keepFollowers(frame, this.decoder as Decoder, store, this.next as number);
    if (frame.followers === 0) return;
    this.time = timeFollowers(frame, store, this.run.timeline, this.history, this.time);
    this.moveTo(store.seq + store.length);
    this.giveOut(store, frame.followers * frame.bytes, frame, undefined);
  }

  /** Whether its records were given out. Without `at`, the frame is the run's latest. */
  private decode(frame: Frame, seq: number, timeline: Timeline, at: Placed | undefined): boolean {
    const { decoder, run, counts } = this;
    const { body, kind } = frame;
    const elapsed = at ? at.elapsed : timeline.elapsed;
    const late = seq < (this.next as number);
    const start = body.at;
    let records: Decoded;
    try {
      if (!decoder) throw new MalformedFrame("no readable schema arrived for it");
      records = decoder.decode(frame, run.device, seq, timeline.uptime(elapsed), this.context.store);
    } catch (error) {
      if (!(error instanceof MalformedFrame)) throw error;
      body.at = start;
      if (!late) this.skip(frame, { timeline, elapsed }, error.message);
      return false;
    }
    if (late && !this.gaps.fill(seq, records.length, frame.arrival)) {
      counts.repeats += records.length;
      return false;
    }
    if (plainKind(kind) === KIND_BATCH || kind === KIND_VARIABLE) timeline.mendStamps(records, elapsed);
    if (late) timeline.stamp(records, 0);
    else {
      this.moveTo(seq + records.length);
      this.time = timeline.stamp(records, timeline === this.timeline ? this.time : 0);
      this.timeline = timeline;
    }
    this.giveOut(records, frame.bytes, frame, at);
    return true;
  }

  private giveOut(records: Decoded, bytes: number, frame: Frame, at: Placed | undefined): void {
    const { run, counts } = this;
    counts.records += records.length;
    counts.bytes += bytes;
    const named = run.beat !== null;
    if (this.info?.device !== run.device || this.info.named !== named) {
      const { device, fingerprint } = this;
      this.info = {
        device,
        named,
        standIn: run.place.label,
        type: (this.decoder as Decoder).type,
        fingerprint,
        run: run.id,
      };
    }
    const { events } = this.context;
    if (ON_HOST && events.length > 0 && records.join?.(events[events.length - 1], this.info, bytes)) return;
    events.push(records.toEvent(this.info, bytes, at ?? run.placed(frame, run.timeline.elapsed)));
  }

  private skip(frame: Frame, at: Moment, reason: string): void {
    const count = countRecords(frame.body, frame.kind);
    const message = `a frame of type ${this.name} is unreadable: ${reason}`;
    this.context.damage(this.device, frame.bytes, message, at.timeline.dateOf(at.elapsed));
    this.inUnreadable = true;
    this.advanceTo((this.next as number) + (count || 1), at);
    this.inUnreadable = !count;
  }

  /** Moves on to a number given modulo 2^32, counts those passed over, and returns it with its wraps. */
  private advanceTo(seq: number, { timeline, elapsed }: Moment): number {
    const from = this.next ?? this.due(seq);
    const count = this.next === null ? seq : (seq - from) | 0;
    if (count > 0) {
      this.gaps.add(from, count, this.inUnreadable ? "unreadable" : "lostOnWire");
      const time = timeline.dateOf(elapsed);
      this.context.events.push({ kind: "gap", device: this.device, type: this.name, seq: from, count, time });
    }
    if (count >= 0) {
      this.inUnreadable = false;
      this.moveTo(from + count);
    }
    return from + count;
  }

  private moveTo(next: number): void {
    this.next = next;
    if (next > (this.floor as number)) this.floor = next;
  }

  private reconcile(counters: Counters, at: Moment): void {
    const { refusal } = counters;
    const next = this.advanceTo(counters.next, at);
    this.gaps.explain(counters, refusal && next - ((counters.next - refusal.seq) >>> 0));
    this.refusals.hear(refusal);
    this.statedAt = at;
    this.tellRefusal();
  }

  private tellRefusal(): void {
    const { decoder, statedAt, device, name } = this;
    const news = decoder && this.refusals.take(decoder.type);
    if (!news || !statedAt) return;
    const time = statedAt.timeline.dateOf(statedAt.elapsed);
    this.context.events.push({ kind: "refused", device, type: name, ...news, time });
  }
}

function seqOf(item: Held): number {
  return "frame" in item ? item.frame.seq : item.counters.next;
}

function costOf(item: Held): number {
  return HELD_FRAME_BYTES + ("frame" in item ? item.frame.bytes : 0);
}
