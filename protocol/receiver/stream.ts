/** One record type in one run: delivers its records in order, and accounts for every number that it does not deliver. */
import { ItemReader, MalformedFrame } from "../wire/item-reader.ts";
import { type Context, HELD_ITEM_BYTES, type Position } from "./context.ts";
import { countRecords, type Decoder } from "./decoder.ts";
import type { Reading, StreamInfo } from "./events.ts";
import type { Counters } from "./heartbeat.ts";
import { noCounts } from "./ledger.ts";
import type { SavedStream } from "./saved-state.ts";
import type { Timeline } from "./timeline.ts";

export interface DataFrame {
  readonly kind: number;
  /** Modulo 2^32, as sent. */
  readonly seq: number;
  /** The run's `elapsed` when the frame was made. */
  readonly elapsed: number;
  readonly bytes: number;
  readonly crc: number;
  readonly arrival: number;
}

type Held = { frame: DataFrame; body: Uint8Array } | { counters: Counters; elapsed: number };

/** What a stream needs to know of its run. */
interface RunInfo {
  readonly id: number;
  readonly device: string;
  readonly named: boolean;
  readonly timeline: Timeline;
}

export class Stream {
  readonly fingerprint: number;
  readonly counts = noCounts();
  /** The least number that the next frame or heartbeat of this run can state. It moves on while frames are held, too. */
  floor: number | undefined;
  private readonly context: Context;
  private readonly run: RunInfo;
  /** The number expected next, wraps included; null until the first is seen in a run that was joined late. */
  private next: number | null;
  /** The device's counters at the last heartbeat. */
  private stated = { dropped: 0, refused: 0 };
  /** The wall-clock time of the last record. */
  private time = 0;
  private decoder: Decoder | undefined;
  private info: StreamInfo | undefined;
  private held: Held[] = [];
  /** Missing since the last heartbeat, which may yet turn out to have been dropped or refused on the device. */
  private unexplained = 0;
  /** The last frame was unreadable and of unknown length, so the next gap is the rest of it. */
  private inUnreadable = false;
  private ended = false;

  constructor(context: Context, run: RunInfo, fingerprint: number, next: number | null) {
    this.context = context;
    this.run = run;
    this.fingerprint = fingerprint;
    this.next = next;
    this.decoder = context.decoders.get(fingerprint);
    context.ledger.add(this);
  }

  get device(): string {
    return this.run.device;
  }

  get name(): string {
    return this.decoder?.type.name ?? this.fingerprint.toString(16).padStart(8, "0");
  }

  private get ready(): boolean {
    return this.decoder !== undefined && this.run.named;
  }

  get key(): string {
    return `${this.run.id} ${this.fingerprint} ${this.device}`;
  }

  /** Whether an earlier session or file still holds frames of this stream, so that where it ended is not known yet. */
  private get followsHeldFrames(): boolean {
    return [...this.context.waiting].some((other) => other.fingerprint === this.fingerprint && other.key === this.key);
  }

  frame(frame: DataFrame, body: ItemReader): void {
    this.floor = frame.seq + 1;
    if (this.held.length === 0 && this.ready) this.deliver(frame, body);
    else this.hold({ frame, body: body.bytes.slice(body.at, body.end) });
  }

  heartbeat(counters: Counters, elapsed: number): void {
    this.floor = counters.next;
    if (this.held.length === 0 && (this.next !== null || !this.followsHeldFrames)) this.reconcile(counters, elapsed);
    else this.hold({ counters, elapsed });
  }

  save(): SavedStream {
    return { next: this.next, dropped: this.stated.dropped, refused: this.stated.refused, time: this.time };
  }

  /** Takes up where a checkpoint left off, and counts the hole if an earlier file had this stream too. */
  restore({ next, dropped, refused, time }: SavedStream): void {
    this.next = next;
    this.stated = { dropped, refused };
    this.time = time;
    if (next === null) return;
    this.floor = next;
    const left = this.context.positions.get(this.key);
    if (this.followsHeldFrames) this.next = null;
    else if (left && left.next <= next) {
      this.next = this.takeUp(left);
      this.advanceTo(next, this.run.timeline.elapsed);
    }
  }

  /** Takes note of a schema or a device's name that has arrived, and delivers what was waiting for it. */
  release(): void {
    this.decoder ??= this.context.decoders.get(this.fingerprint);
    if (this.ready) this.stopWaiting(1);
  }

  /** Stops waiting for this share of the held frames, oldest first: they are delivered, or else counted. */
  stopWaiting(share: number): void {
    const items = this.held.splice(0, Math.ceil(this.held.length * share));
    if (this.held.length === 0) this.context.waiting.delete(this);
    for (const item of items) {
      this.context.heldBytes -= costOf(item);
      if ("counters" in item) this.reconcile(item.counters, item.elapsed);
      else this.deliver(item.frame, new ItemReader(item.body));
    }
    if (this.ended) this.end();
  }

  /** The run is over. Held frames go on waiting, since the next run may bring the same schema. */
  end(): void {
    this.ended = true;
    if (this.held.length > 0) return;
    const { name, next, unexplained } = this;
    if (next !== null) this.context.leaveAt(this.key, { name, next, unexplained, ...this.stated });
    this.context.ledger.close(this);
  }

  private hold(item: Held): void {
    this.held.push(item);
    this.context.waiting.add(this);
    this.context.heldBytes += costOf(item);
    this.context.trim();
  }

  private deliver(frame: DataFrame, body: ItemReader): void {
    const { decoder, run, counts } = this;
    const seq = this.advanceTo(frame.seq, frame.elapsed);
    const start = body.at;
    let records: Reading[];
    try {
      if (!decoder) throw new MalformedFrame("no readable schema arrived for it");
      records = decoder.decode(body, {
        kind: frame.kind,
        device: run.device,
        seq,
        uptime: run.timeline.uptime(frame.elapsed),
      });
    } catch (error) {
      if (!(error instanceof MalformedFrame)) throw error;
      body.at = start;
      this.skip(frame, countRecords(body, frame.kind), error.message);
      return;
    }
    this.next = seq + records.length;
    counts.records += records.length;
    counts.bytes += frame.bytes;
    this.time = run.timeline.stamp(records, this.time);
    if (this.info?.device !== run.device) {
      this.info = { device: run.device, type: decoder.type, fingerprint: this.fingerprint, run: run.id };
    }
    const { bytes, crc, arrival } = frame;
    this.context.events.push({ kind: "records", stream: this.info, records, bytes, crc, arrival });
  }

  private skip(frame: DataFrame, count: number | undefined, reason: string): void {
    const time = this.run.timeline.dateOf(frame.elapsed);
    this.context.damage(this.device, frame.bytes, `a frame of type ${this.name} is unreadable: ${reason}`, time);
    this.inUnreadable = true;
    this.advanceTo((this.next as number) + (count || 1), frame.elapsed);
    this.inUnreadable = !count;
  }

  /** Moves on to a number given modulo 2^32, counts those passed over, and returns it with its wraps. */
  private advanceTo(seq: number, elapsed: number): number {
    const { counts } = this;
    this.next ??= this.joinAt(seq);
    const from = this.next;
    const count = (seq - from) | 0;
    if (count > 0) {
      if (this.inUnreadable) counts.unreadable += count;
      else {
        counts.lostOnWire += count;
        this.unexplained += count;
      }
      const time = this.run.timeline.dateOf(elapsed);
      this.context.events.push({ kind: "gap", device: this.device, type: this.name, seq: from, count, time });
    }
    this.inUnreadable = false;
    this.next = from + count;
    return this.next;
  }

  private joinAt(seq: number): number {
    const left = this.context.positions.get(this.key);
    if (left && ((seq - left.next) | 0) >= 0) return this.takeUp(left);
    this.counts.earlier += seq;
    return seq;
  }

  private takeUp({ name, next, dropped, refused, unexplained }: Position): number {
    this.stated = { dropped, refused };
    // A heartbeat may yet move these from `lostOnWire` to `dropped`, which is right only within the same row of the report.
    if (name === this.name) this.unexplained = unexplained;
    return next;
  }

  private reconcile(counters: Counters, elapsed: number): void {
    const { counts } = this;
    this.advanceTo(counters.next, elapsed);
    for (const cause of ["dropped", "refused"] as const) {
      // The device also counts what it dropped before this input began, which is no part of any gap here.
      const explained = Math.min(this.unexplained, (counters[cause] - this.stated[cause]) >>> 0);
      this.stated[cause] = counters[cause];
      counts[cause] += explained;
      counts.lostOnWire -= explained;
      this.unexplained -= explained;
    }
    this.unexplained = 0;
  }
}

function costOf(item: Held): number {
  return HELD_ITEM_BYTES + ("body" in item ? item.body.length : 0);
}
