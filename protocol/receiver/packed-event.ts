/** Records that stay as the board packed them, for a reader that wants columns or counts and has no use for objects. */
import { ON_HOST } from "../schema/on-host.ts";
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
  readonly sizes: readonly number[];
  readonly readPacked: PackedReader;
}

/** A layout has at most one group for each kind of element. */
const MAX_GROUPS = 8;

const GROWTH = 3;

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
  /** How many have been given out since it was recycled. */
  records = 0;
  view = new DataView(new ArrayBuffer(0));
  uptimes = new Float64Array(0);
  times = new Float64Array(0);
  first = 0;
  length = 0;
  mended = false;
  timed = false;
  seq = 0;
  /** Where each group's array begins in `view`. Each has a region to itself, between two of the `bounds`. */
  readonly starts = new Int32Array(MAX_GROUPS);
  private readonly bounds = new Int32Array(MAX_GROUPS + 1);
  private bytes = new Uint8Array(0);
  private unpacker: Unpacker | undefined;
  /** The event that the next frame may join. */
  private open: PackedEvent | undefined;

  /** With `joins`, frames that follow each other become one event, whose `frame` is the first. */
  constructor(readonly joins: boolean) {}

  /** What it holds stays good until the next `keep`. */
  recycle(): void {
    this.empty();
    this.turn++;
    this.records = 0;
  }

  /** Keeps `frames` frames of `count` records, `step` bytes apart. `from` holds where each array of the first begins. */
  keep(
    unpacker: Unpacker,
    body: ItemReader,
    from: Int32Array,
    seq: number,
    count: number,
    frames: number,
    step: number,
  ): this {
    const { sizes } = unpacker;
    const { starts } = this;
    const length = count * frames;
    let fits = this.first + length <= this.uptimes.length;
    for (let i = 0; i < sizes.length; i++) fits &&= starts[i] + length * sizes[i] <= this.bounds[i + 1];
    if (!fits) this.grow(sizes, length);
    for (let i = 0; i < sizes.length; i++) {
      const size = count * sizes[i];
      if (size < NATIVE_COPY_BYTES) copyShort(body.view, from[i], step, this.view, starts[i], size, frames);
      else {
        const { buffer, byteOffset } = body.view;
        for (let n = 0, at = byteOffset + from[i]; n < frames; n++, at += step) {
          this.bytes.set(new Uint8Array(buffer, at, size), starts[i] + n * size);
        }
      }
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
    const starts = unpacker.sizes.map((_, i) => this.starts[i]);
    const event = new PackedEvent(stream, new PackedRecords(this, unpacker, starts, this.seq), bytes, frame);
    if (this.joins) this.open = event;
    this.moveOn();
    return event;
  }

  private moveOn(): void {
    const { sizes } = this.unpacker as Unpacker;
    for (let i = 0; i < sizes.length; i++) this.starts[i] += this.length * sizes[i];
    this.first += this.length;
    this.records += this.length;
  }

  /** Earlier records keep the old arrays. */
  private grow(sizes: readonly number[], length: number): void {
    const { bounds, starts } = this;
    const rooms = Array.from(starts, (start, i) =>
      Math.max(bounds[i + 1] - bounds[i], GROWTH * (start - bounds[i] + length * (sizes[i] ?? 0))),
    );
    for (const [i, room] of rooms.entries()) bounds[i + 1] = bounds[i] + room;
    this.bytes = new Uint8Array(bounds[MAX_GROUPS] + 3); // the last value may be read as a word
    this.view = new DataView(this.bytes.buffer);
    this.uptimes = new Float64Array(Math.max(this.uptimes.length, GROWTH * (this.first + length)));
    this.times = new Float64Array(this.uptimes.length);
    this.empty();
  }

  private empty(): void {
    for (let i = 0; i < MAX_GROUPS; i++) this.starts[i] = this.bounds[i];
    this.first = 0;
    this.open = undefined;
  }
}

/** Copies `size` bytes of each frame. */
function copyShort(
  view: DataView,
  from: number,
  step: number,
  into: DataView,
  to: number,
  size: number,
  frames: number,
): void {
  for (let n = 0; n < frames; n++) {
    let at = (from + n * step) | 0;
    let put = (to + n * size) | 0;
    const end = (put + size) | 0;
    for (; ((put + 8) | 0) <= end; at = (at + 8) | 0, put = (put + 8) | 0) {
      into.setInt32(put, view.getInt32(at, true), true);
      into.setInt32((put + 4) | 0, view.getInt32((at + 4) | 0, true), true);
    }
    for (; put + 2 <= end; at += 2, put += 2) into.setInt16(put, view.getInt16(at, true), true);
    if (put < end) into.setInt8(put, view.getInt8(at));
  }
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
  return ON_HOST && isPacked(event) ? event.packed.length : event.records.length;
}

/** The times of an event's first and last records, which are its least and greatest. NaN in a capture. */
export function timeSpanOf(event: RecordsEvent): readonly [number, number] {
  if (!ON_HOST || !isPacked(event)) {
    const { records } = event;
    return [records[0].time?.getTime() ?? Number.NaN, records[records.length - 1].time?.getTime() ?? Number.NaN];
  }
  const { timed, times, first, length } = event.packed;
  return timed ? [times[first], times[first + length - 1]] : [Number.NaN, Number.NaN];
}
