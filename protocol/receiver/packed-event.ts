/** Records that stay as the board packed them, for a reader that wants columns or counts and has no use for objects. */
import type { Layout } from "../schema/layout.ts";
import type { ItemReader } from "../wire/item-reader.ts";
import { type Decoded, withTimes } from "./decoded.ts";
import type { FrameInfo, LinkEvent, Reading, RecordsEvent, StreamInfo } from "./events.ts";
import type { PackedReader } from "./packed-reader.ts";

/**
 * What the reader does with the events at once. For `columns` and `objects`, frames that follow each other become one
 * event. `frames` is for columns too, where each frame's identity is needed.
 */
export type Packing = "columns" | "objects" | "frames";

/** The decoder, as far as its records need it. */
interface Unpacker {
  readonly layout: Layout | undefined;
  readonly readPacked: PackedReader;
}

/** A layout has at most one group for each kind of element. */
const MAX_GROUPS = 8;

/** From this size on, a native copy makes up for the view that it needs. */
const NATIVE_COPY_BYTES = 80;

/**
 * Holds frames until `recycle`: fresh memory for each would cost more than all the rest of reading it. Each group of a
 * frame goes after the same group of the frame before, so that a series of frames reads as one large frame.
 *
 * As a `Decoded` it stands for the frame last kept, which the next overwrites unless it has been given out.
 */
export class FrameStore implements Decoded {
  /** How often it has been recycled, and how often it had been when it was last written to. */
  private turn = 0;
  written = 0;
  view = new DataView(new ArrayBuffer(0));
  uptimes = new Float64Array(0);
  times = new Float64Array(0);
  first = 0;
  length = 0;
  mended = false;
  timed = false;
  private bytes = new Uint8Array(0);
  /** Each group has a region of this size, of which it has `used` some. */
  private room = 0;
  private readonly used = new Int32Array(MAX_GROUPS);
  private unpacker: Unpacker | undefined;
  private seq = 0;
  /** The event that the next frame may join. */
  private open: PackedEvent | undefined;

  /** With `joins`, frames that follow each other become one event, whose `frame` is the first. */
  constructor(private readonly joins: boolean) {}

  /** What it holds stays good until the next `keep`. */
  recycle(): void {
    this.empty();
    this.turn++;
  }

  /** `starts` holds where each group's array begins in `body`. */
  keep(unpacker: Unpacker, body: ItemReader, starts: Int32Array, seq: number, length: number): Decoded {
    const { groups } = unpacker.layout as Layout;
    const { used } = this;
    let needed = 0;
    for (let i = 0; i < groups.length; i++) needed = Math.max(needed, used[i] + length * bytesOf(groups[i]));
    if (needed > this.room || this.first + length > this.uptimes.length) this.grow(needed, this.first + length);
    for (let i = 0; i < groups.length; i++) {
      this.copy(body, starts[i], i * this.room + used[i], length * bytesOf(groups[i]));
    }
    this.written = this.turn;
    this.unpacker = unpacker;
    this.seq = seq;
    this.length = length;
    this.timed = false;
    return this;
  }

  join(last: LinkEvent | undefined, stream: StreamInfo, bytes: number): boolean {
    const { open, times, first } = this;
    if (open === undefined || open !== last || open.stream !== stream) return false;
    const { packed } = open;
    if (packed.seq + packed.length !== this.seq || packed.timed !== this.timed) return false;
    if (this.timed && times[first] < times[first - 1]) return false;
    packed.length += this.length;
    open.bytes += bytes;
    this.moveOn();
    return true;
  }

  toEvent(stream: StreamInfo, bytes: number, frame: FrameInfo): RecordsEvent {
    const unpacker = this.unpacker as Unpacker;
    const starts = (unpacker.layout as Layout).groups.map((_, i) => i * this.room + this.used[i]);
    const event = new PackedEvent(stream, new PackedRecords(this, unpacker, starts, this.seq), bytes, frame);
    if (this.joins) this.open = event;
    this.moveOn();
    return event;
  }

  private moveOn(): void {
    const { groups } = (this.unpacker as Unpacker).layout as Layout;
    for (let i = 0; i < groups.length; i++) this.used[i] += this.length * bytesOf(groups[i]);
    this.first += this.length;
  }

  private copy({ bytes, view }: ItemReader, from: number, to: number, size: number): void {
    if (size >= NATIVE_COPY_BYTES) {
      this.bytes.set(bytes.subarray(from, from + size), to);
      return;
    }
    const into = this.view;
    let i = 0;
    for (; i + 4 <= size; i += 4) into.setInt32(to + i, view.getInt32(from + i, true), true);
    for (; i < size; i++) into.setUint8(to + i, bytes[from + i]);
  }

  /** Earlier records keep the old arrays. */
  private grow(bytes: number, records: number): void {
    this.room = Math.max(this.room, 4 * bytes);
    this.bytes = new Uint8Array(MAX_GROUPS * this.room);
    this.view = new DataView(this.bytes.buffer);
    this.uptimes = new Float64Array(Math.max(this.uptimes.length, 4 * records));
    this.times = new Float64Array(this.uptimes.length);
    this.empty();
  }

  private empty(): void {
    this.used.fill(0);
    this.first = 0;
    this.open = undefined;
  }
}

function bytesOf({ count, element }: Layout["groups"][number]): number {
  return count * element.bytes;
}

/** Records of one stream with no gap between them. */
export class PackedRecords {
  readonly view: DataView;
  readonly uptimes: Float64Array;
  readonly times: Float64Array;
  /** Where its records start in `uptimes` and `times`. */
  readonly first: number;
  readonly timed: boolean;
  length: number;
  private readonly turn: number;

  /** `starts` holds where each group's array begins in `view`, and `seq` is the first record's. */
  constructor(
    private readonly store: FrameStore,
    private readonly unpacker: Unpacker,
    readonly starts: readonly number[],
    readonly seq: number,
  ) {
    this.view = store.view;
    this.uptimes = store.uptimes;
    this.times = store.times;
    this.first = store.first;
    this.timed = store.timed;
    this.length = store.length;
    this.turn = store.written;
  }

  toObjects({ type, device }: StreamInfo): Reading[] {
    if (this.turn !== this.store.written) throw new Error("packed records were used after later ones took their place");
    const { view, starts, length, seq, first } = this;
    const records = this.unpacker.readPacked(view, starts, length, this.uptimes, type.name, device, seq, first);
    return this.timed ? withTimes(records, this.times, first) : records;
  }
}

/** It makes its `records` when they are first asked for, which must be before the receiver gets more bytes. */
export class PackedEvent implements RecordsEvent {
  readonly kind = "records";
  private objects: Reading[] | undefined;

  constructor(
    readonly stream: StreamInfo,
    private readonly kept: PackedRecords,
    public bytes: number,
    readonly frame: FrameInfo,
  ) {}

  /** A getter, so that `{ ...event, records }` is an event like any other. */
  get packed(): PackedRecords {
    return this.kept;
  }

  get records(): Reading[] {
    this.objects ??= this.packed.toObjects(this.stream);
    return this.objects;
  }
}

/** Not `instanceof`: a bundled command has a class of its own, apart from the modules that it loads later. */
export function isPacked(event: RecordsEvent): event is PackedEvent {
  return (event as Partial<PackedEvent>).packed !== undefined;
}

/** How many records an event has, with no object made to count them. */
export function countOf(event: RecordsEvent): number {
  return isPacked(event) ? event.packed.length : event.records.length;
}

/** The times of an event's first and last records, which are its least and greatest. NaN in a capture. */
export function timeSpanOf(event: RecordsEvent): readonly [number, number] {
  if (!isPacked(event)) {
    const { records } = event;
    return [records[0].time?.getTime() ?? Number.NaN, records[records.length - 1].time?.getTime() ?? Number.NaN];
  }
  const { timed, times, first, length } = event.packed;
  return timed ? [times[first], times[first + length - 1]] : [Number.NaN, Number.NaN];
}
