/** Records that stay as the board packed them, for a reader that wants columns or counts and has no use for objects. */
import type { Layout } from "../schema/layout.ts";
import type { ItemReader } from "../wire/item-reader.ts";
import { type Decoded, withTimes } from "./decoded.ts";
import type { FrameInfo, Reading, RecordsEvent, StreamInfo } from "./events.ts";
import type { PackedReader } from "./packed-reader.ts";

/** The decoder, as far as its records need it. */
interface Unpacker {
  readonly layout: Layout | undefined;
  readonly readPacked: PackedReader;
}

/** Holds frames until `recycle`. Fresh memory for each would cost more than all the rest of reading it. */
export class FrameStore {
  /** How often it has been recycled, and how often it had been when it was last written to. */
  private turn = 0;
  written = 0;
  view = new DataView(new ArrayBuffer(0));
  uptimes = new Float64Array(0);
  times = new Float64Array(0);
  private bytes = new Uint8Array(0);
  private byteCount = 0;
  private recordCount = 0;

  /** What it holds stays good until the next `keep`. */
  recycle(): void {
    this.byteCount = this.recordCount = 0;
    this.turn++;
  }

  /** `starts` holds where each group's array begins in `body`, which has been read to the end of the last. */
  keep(unpacker: Unpacker, body: ItemReader, starts: Int32Array, seq: number, length: number): PackedRecords {
    const size = body.at - starts[0];
    if (this.byteCount + size > this.bytes.length) {
      // Earlier records keep the old arrays.
      this.bytes = new Uint8Array(2 * (this.bytes.length + size));
      this.view = new DataView(this.bytes.buffer);
      this.byteCount = 0;
    }
    if (this.recordCount + length > this.uptimes.length) {
      this.uptimes = new Float64Array(2 * (this.uptimes.length + length));
      this.times = new Float64Array(this.uptimes.length);
      this.recordCount = 0;
    }
    this.written = this.turn;
    this.bytes.set(new Uint8Array(body.view.buffer, body.view.byteOffset + starts[0], size), this.byteCount);
    const moved = new Array<number>((unpacker.layout as Layout).groups.length);
    for (let i = 0; i < moved.length; i++) moved[i] = this.byteCount + starts[i] - starts[0];
    const records = new PackedRecords(this, unpacker, moved, this.recordCount, seq, length);
    this.byteCount += size;
    this.recordCount += length;
    return records;
  }
}

export class PackedRecords implements Decoded {
  readonly view: DataView;
  readonly uptimes: Float64Array;
  readonly times: Float64Array;
  mended = false;
  timed = false;
  private readonly turn: number;

  /** `starts` holds where each group's array begins in `view`, and `seq` is the first record's. */
  constructor(
    private readonly store: FrameStore,
    private readonly unpacker: Unpacker,
    readonly starts: readonly number[],
    readonly first: number,
    readonly seq: number,
    readonly length: number,
  ) {
    this.view = store.view;
    this.uptimes = store.uptimes;
    this.times = store.times;
    this.turn = store.written;
  }

  toEvent(stream: StreamInfo, bytes: number, frame: FrameInfo): RecordsEvent {
    return new PackedEvent(stream, this, bytes, frame);
  }

  toObjects({ type, device }: StreamInfo): Reading[] {
    if (this.turn !== this.store.written) throw new Error("packed records were used after later ones took their place");
    const { view, starts, length, seq } = this;
    const uptimes = this.uptimes.subarray(this.first);
    return withTimes(this.unpacker.readPacked(view, starts, length, uptimes, type.name, device, seq), this);
  }
}

/** It makes its `records` when they are first asked for, which must be before the receiver gets more bytes. */
export class PackedEvent implements RecordsEvent {
  readonly kind = "records";
  private objects: Reading[] | undefined;

  constructor(
    readonly stream: StreamInfo,
    private readonly kept: PackedRecords,
    readonly bytes: number,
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
