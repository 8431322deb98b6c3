/** Turns events into columns of numbers on one timeline. This is all the dashboard's work in the process that logs. */

import type { LinkEvent, Reading, RecordsEvent, StreamInfo } from "../../../protocol/receiver/events.ts";
import { streamKey } from "../../../protocol/receiver/ledger.ts";
import { encodeSchema } from "../../../protocol/wire/schema-codec.ts";
import type { Clock, Entry, StreamName } from "../api.ts";
import { entriesOf } from "./leaves.ts";
import { shapeOf } from "./shapes.ts";

/** Records of one stream with consecutive numbers. */
export interface Batch extends StreamName {
  readonly fingerprint: number;
  readonly schema: Uint8Array;
  readonly run: number;
  readonly seq: number;
  readonly count: number;
  readonly bytes: number;
  /** It does not go on from the batch before it, and this many records between the two are known to be missing. */
  readonly broken: boolean;
  readonly lost: number;
  /** Columns of `count` numbers each: times, uptimes, then one for each leaf. */
  readonly numbers: Float64Array;
  readonly latest: unknown;
  /** Left out where the numbers say it all. */
  readonly values: unknown[] | undefined;
}

export const [TIMES, UPTIMES, FIRST_LEAF] = [0, 1, 2];

/** The values of some settings, from a time on. */
export interface Snapshot extends StreamName {
  readonly time: number;
  readonly entries: readonly Entry[];
  /** Changes before it that did not arrive. */
  readonly missed: number;
}

export interface Feed {
  readonly batches: Batch[];
  readonly lines: { device: string; time: number; text: string }[];
  readonly reboots: { device: string; time: number }[];
  readonly settings: Snapshot[];
  /** Records of a damaged log that have no time to be shown at. */
  untimed: number;
}

/** Where a stream has got to. */
interface Head {
  stream: StreamInfo;
  next: number;
  time: number;
  uptime: number;
  group: Group | undefined;
}

interface Group {
  readonly head: Head;
  readonly stream: StreamInfo;
  readonly broken: boolean;
  readonly lost: number;
  /** What to add to an uptime; on the wall clock, the time for records that have none. */
  readonly base: number;
  readonly records: Reading[];
  bytes: number;
}

const MAX_HEADS = 4096;

export class Packer {
  private readonly heads = new Map<string, Head>();
  private readonly headsByStream = new WeakMap<StreamInfo, Head>();
  private groups: Group[] = [];
  private feed = emptyFeed();
  /** On the uptime clock, where the present run starts. */
  origin = 0;
  /** The latest time so far, which events with none are given. */
  reached: number | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly wanted: (stream: StreamName) => boolean = () => true,
  ) {}

  add(event: LinkEvent): void {
    if (event.kind === "records") return void this.addRecords(event);
    const wall = this.clock === "wall";
    if (event.kind === "run" && !wall && this.reached !== undefined) {
      this.origin = (Math.floor(this.reached / 1000) + 1) * 1000;
      this.reached = this.origin;
    }
    const { device } = event;
    const time = wall ? (event.time?.getTime() ?? this.reached) : (this.reached ?? 0);
    if (time === undefined) return;
    if (event.kind === "console") this.feed.lines.push({ device, time, text: event.text });
    else if (event.kind === "run" && event.reboot) this.feed.reboots.push({ device, time });
    else if (event.kind === "settings") {
      const { type, schema, value, missed, uptimeMs } = event;
      const entries = entriesOf(schema, value);
      this.feed.settings.push({ device, type, time: wall ? time : this.origin + uptimeMs, entries, missed });
    }
  }

  /** Events have been left out, so the next records follow a break, but no loss. */
  interrupt(): void {
    for (const head of this.heads.values()) head.next = -1;
  }

  /** All since the last call. */
  take(): Feed {
    const { feed } = this;
    for (const group of this.groups) feed.batches.push(this.pack(group));
    this.groups = [];
    this.feed = emptyFeed();
    return feed;
  }

  private addRecords({ stream, records, bytes }: RecordsEvent): void {
    const { seq, uptimeMs } = records[0];
    const last = records[records.length - 1];
    const base = this.clock === "wall" ? (last.time?.getTime() ?? this.reached) : this.origin;
    if (base === undefined) {
      this.feed.untimed += records.length;
      return;
    }
    this.reached = this.clock === "wall" ? base : Math.max(this.reached ?? 0, base + last.uptimeMs);
    if (!this.wanted(last)) return;

    const head = this.headsByStream.get(stream) ?? this.headFor(stream);
    if (!head.group || head.stream !== stream || head.next !== seq || !last.time !== !head.group.records[0].time) {
      // Each file of a rotated log describes the same run with a new object.
      const sameRun = head.stream.run === stream.run && head.stream.fingerprint === stream.fingerprint;
      const lost = head.stream === stream || (sameRun && uptimeMs >= head.uptime) ? seq - head.next : -1;
      const known = lost >= 0 && head.next >= 0;
      head.group = { head, stream, broken: !known || lost > 0, lost: known ? lost : 0, base, records: [], bytes: 0 };
      head.stream = stream;
      this.groups.push(head.group);
    }
    for (const record of records) head.group.records.push(record);
    head.group.bytes += bytes;
    head.next = last.seq + 1;
  }

  private headFor(stream: StreamInfo): Head {
    const key = streamKey({ device: stream.device, type: stream.type.name });
    const head = this.heads.get(key) ?? { stream, next: -1, time: Number.NaN, uptime: 0, group: undefined };
    if (this.heads.size === MAX_HEADS) this.heads.clear();
    this.heads.set(key, head);
    this.headsByStream.set(stream, head);
    return head;
  }

  private pack(group: Group): Batch {
    const { stream, records, broken, lost, bytes } = group;
    const { device, fingerprint, run } = stream;
    const { schema, leaves, layout } = shapeOf(fingerprint, () => encodeSchema(stream.type));
    const count = records.length;
    const numbers = new Float64Array((FIRST_LEAF + leaves.length) * count);
    this.packTimes(group, numbers);
    for (const [index, { get, plot }] of leaves.entries()) {
      for (let i = 0, at = (FIRST_LEAF + index) * count; i < count; i++, at++) {
        const value = get(records[i].value);
        numbers[at] = typeof value === "number" ? value : plot(value);
      }
    }
    group.head.group = undefined;
    const values = layout ? undefined : records.map(({ value }) => value);
    const { type, seq } = records[0];
    const latest = records[count - 1].value;
    return { device, type, fingerprint, schema, run, seq, count, bytes, broken, lost, numbers, latest, values };
  }

  private packTimes({ head, records, base }: Group, numbers: Float64Array): void {
    let { time, uptime } = head;
    for (let i = 0; i < records.length; i++) {
      const { time: date, uptimeMs } = records[i];
      if (this.clock === "uptime") time = base + uptimeMs;
      else {
        // A Date counts whole milliseconds, so faster samples are spread within theirs by the board's own clock.
        const whole = date ? date.getTime() : base;
        time = Math.floor(time) === whole ? Math.min(time + Math.max(0, uptimeMs - uptime), whole + 0.999) : whole;
      }
      uptime = uptimeMs;
      numbers[TIMES * records.length + i] = time;
      numbers[UPTIMES * records.length + i] = uptime;
    }
    head.time = time;
    head.uptime = uptime;
  }
}

export function emptyFeed(): Feed {
  return { batches: [], lines: [], reboots: [], settings: [], untimed: 0 };
}

export function columnOf({ numbers, count }: Batch, column: number): Float64Array {
  return numbers.subarray(column * count, (column + 1) * count);
}
