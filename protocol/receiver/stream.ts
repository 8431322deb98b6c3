/** One record type in one run: delivers its records in order, and accounts for every number that it does not deliver. */
import { ItemReader, MalformedFrame } from "../wire/item-reader.ts";
import { countRecords, type Decoder } from "./decoder.ts";
import type { Reading, StreamInfo } from "./events.ts";
import type { Counters } from "./heartbeat.ts";
import { HELD_ITEM_BYTES, type Hub } from "./hub.ts";
import { noCounts } from "./ledger.ts";
import type { Run } from "./run.ts";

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

/** Plain data, so that a checkpoint can hold it. */
export interface StreamState {
  /** The number expected next, wraps included; null until the first is seen in a run that was joined late. */
  next: number | null;
  /** The device's counters at the last heartbeat. */
  dropped: number;
  refused: number;
  /** The wall-clock time of the last record. */
  time: number;
}

/** Where a stream stood when its session or file ended. */
export interface Position {
  readonly name: string;
  readonly next: number;
  readonly dropped: number;
  readonly refused: number;
  readonly unexplained: number;
}

export class Stream {
  readonly fingerprint: number;
  readonly counts = noCounts();
  readonly state: StreamState;
  /** The least number that the next frame or heartbeat of this run can state. It moves on while frames are held, too. */
  floor: number | undefined;
  private readonly hub: Hub;
  private readonly run: Run;
  private decoder: Decoder | undefined;
  private info: StreamInfo | undefined;
  private held: Held[] = [];
  /** Missing since the last heartbeat, which may yet turn out to have been dropped or refused on the device. */
  private unexplained = 0;
  /** The last frame was unreadable and of unknown length, so the next gap is the rest of it. */
  private inUnreadable = false;
  private ended = false;

  constructor(hub: Hub, run: Run, fingerprint: number, state: StreamState) {
    this.hub = hub;
    this.run = run;
    this.fingerprint = fingerprint;
    this.state = state;
    this.decoder = hub.decoders.get(fingerprint);
    hub.ledger.add(this);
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

  private get key(): string {
    return `${this.run.state.id} ${this.fingerprint} ${this.device}`;
  }

  /** Whether an earlier session or file still holds frames of this stream, so that where it ended is not known yet. */
  private get follows(): boolean {
    return [...this.hub.waiting].some((other) => other.fingerprint === this.fingerprint && other.key === this.key);
  }

  frame(frame: DataFrame, body: ItemReader): void {
    this.floor = frame.seq + 1;
    if (this.held.length === 0 && this.ready) this.deliver(frame, body);
    else this.hold({ frame, body: body.bytes.slice(body.at, body.end) });
  }

  heartbeat(counters: Counters, elapsed: number): void {
    this.floor = counters.next;
    if (this.held.length === 0 && (this.state.next !== null || !this.follows)) this.reconcile(counters, elapsed);
    else this.hold({ counters, elapsed });
  }

  /** Takes up where a checkpoint left off, and counts the hole if an earlier file had this stream too. */
  resume(): void {
    const { next } = this.state;
    if (next === null) return;
    this.floor = next;
    const left = this.hub.positions.get(this.key);
    if (this.follows) this.state.next = null;
    else if (left && left.next <= next) {
      this.state.next = this.takeUp(left);
      this.advanceTo(next, this.run.state.elapsed);
    }
  }

  /** Takes note of a schema or a device's name that has arrived, and delivers what was waiting for it. */
  release(): void {
    this.decoder ??= this.hub.decoders.get(this.fingerprint);
    if (this.ready) this.abandon(1);
  }

  /** Stops waiting for this share of the held frames, oldest first: they are delivered, or else counted. */
  abandon(share: number): void {
    const items = this.held.splice(0, Math.ceil(this.held.length * share));
    if (this.held.length === 0) this.hub.waiting.delete(this);
    for (const item of items) {
      this.hub.heldBytes -= costOf(item);
      if ("counters" in item) this.reconcile(item.counters, item.elapsed);
      else this.deliver(item.frame, new ItemReader(item.body));
    }
    if (this.ended) this.end();
  }

  /** The run is over. Held frames go on waiting, since the next run may bring the same schema. */
  end(): void {
    this.ended = true;
    if (this.held.length > 0) return;
    const { name, unexplained } = this;
    const { next, dropped, refused } = this.state;
    if (next !== null) this.hub.leaveAt(this.key, { name, next, dropped, refused, unexplained });
    this.hub.ledger.close(this);
  }

  private hold(item: Held): void {
    this.held.push(item);
    this.hub.waiting.add(this);
    this.hub.heldBytes += costOf(item);
    this.hub.trim();
  }

  private deliver(frame: DataFrame, body: ItemReader): void {
    const { decoder, run, counts } = this;
    const seq = this.advanceTo(frame.seq, frame.elapsed);
    const start = body.at;
    let records: Reading[];
    try {
      if (!decoder) throw new MalformedFrame("no readable schema arrived for it");
      records = decoder.decode(body, { kind: frame.kind, device: run.device, seq, uptime: run.uptime(frame.elapsed) });
    } catch (error) {
      if (!(error instanceof MalformedFrame)) throw error;
      body.at = start;
      this.skip(frame, countRecords(body, frame.kind), error.message);
      return;
    }
    this.state.next = seq + records.length;
    counts.records += records.length;
    counts.bytes += frame.bytes;
    this.state.time = run.stamp(records, this.state.time);
    if (this.info?.device !== run.device) {
      this.info = { device: run.device, type: decoder.type, fingerprint: this.fingerprint, run: run.state.id };
    }
    const { bytes, crc, arrival } = frame;
    this.hub.events.push({ kind: "records", stream: this.info, records, bytes, crc, arrival });
  }

  private skip(frame: DataFrame, count: number | undefined, reason: string): void {
    const time = this.run.dateOf(frame.elapsed);
    this.hub.damage(this.device, frame.bytes, `a frame of type ${this.name} is unreadable: ${reason}`, time);
    this.inUnreadable = true;
    this.advanceTo((this.state.next as number) + (count || 1), frame.elapsed);
    this.inUnreadable = !count;
  }

  /** Moves on to a number given modulo 2^32, counts those passed over, and returns it with its wraps. */
  private advanceTo(seq: number, elapsed: number): number {
    const { state, counts } = this;
    state.next ??= this.joinAt(seq);
    const from = state.next;
    const count = (seq - from) | 0;
    if (count > 0) {
      if (this.inUnreadable) counts.unreadable += count;
      else {
        counts.lostOnWire += count;
        this.unexplained += count;
      }
      const time = this.run.dateOf(elapsed);
      this.hub.events.push({ kind: "gap", device: this.device, type: this.name, seq: from, count, time });
    }
    this.inUnreadable = false;
    state.next = from + count;
    return state.next;
  }

  private joinAt(seq: number): number {
    const left = this.hub.positions.get(this.key);
    if (left && ((seq - left.next) | 0) >= 0) return this.takeUp(left);
    this.counts.earlier += seq;
    return seq;
  }

  private takeUp({ name, next, dropped, refused, unexplained }: Position): number {
    Object.assign(this.state, { dropped, refused });
    // Explaining them takes them off `lostOnWire`, which adds up only within one row of the report.
    if (name === this.name) this.unexplained = unexplained;
    return next;
  }

  private reconcile(counters: Counters, elapsed: number): void {
    const { state, counts } = this;
    this.advanceTo(counters.next, elapsed);
    for (const cause of ["dropped", "refused"] as const) {
      // The device also counts what it dropped before this input began, which is no part of any gap here.
      const explained = Math.min(this.unexplained, (counters[cause] - state[cause]) >>> 0);
      state[cause] = counters[cause];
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
