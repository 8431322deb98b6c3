/** Turns the body of a data frame into records, for one schema. */

import { toLatin1 } from "../bind/values/bytes.ts";
import { type Layout, layoutOf } from "../schema/layout.ts";
import { shortestFloat32 } from "../schema/numbers.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { RecordType } from "../schema/types.ts";
import {
  KIND_BATCH,
  KIND_SAMPLES,
  KIND_SINGLE,
  KIND_VARIABLE,
  MAX_STAMP_AGE_MS,
  STAMPS_TAG,
  TIMING_TAG,
} from "../wire/constants.ts";
import { crc32 } from "../wire/crc32.ts";
import { plainBody, plainKind } from "../wire/expand.ts";
import { ItemReader, MalformedFrame } from "../wire/item-reader.ts";
import { checkForWire } from "../wire/limits.ts";
import { decodeSchema } from "../wire/schema-codec.ts";
import { type Decoded, DecodedObjects, scratch } from "./decoded.ts";
import type { Reading } from "./events.ts";
import type { Frame } from "./frame.ts";
import { setNewest } from "./lru.ts";
import { NewReading } from "./new-reading.ts";
import type { FrameStore } from "./packed-event.ts";
import { type PackedCheck, type PackedReader, packedCheck, packedReader } from "./packed-reader.ts";
import { type ValueReader, variableReader } from "./variable-reader.ts";

/** Where each group's array begins in the frame last decoded, and its stamps. Decoding is synchronous, so it is shared. */
export const starts = new Int32Array(9);
export const AT_STAMPS = 8;

/** Shared by all receivers, so that a generated reader is optimised once and its records keep one shape. */
const cache = new Map<string, Decoder>();
const MAX_CACHED = 64;

export class Decoder {
  /** The body of the schema frame. */
  readonly schema: Uint8Array;
  readonly fingerprint: number;
  readonly type: RecordType;
  readonly layout: Layout | undefined;
  /** The bytes that a record has in each group of the layout. */
  readonly sizes: readonly number[];
  private packed: PackedReader | undefined;
  private ranges: PackedCheck | null | undefined;
  private variable: ValueReader | undefined;

  /** The decoder for a schema frame's body. Throws a MalformedFrame or a SchemaError. */
  static of(schema: Uint8Array): Decoder {
    const key = toLatin1(schema);
    const decoder = cache.get(key) ?? new Decoder(new Uint8Array(schema));
    setNewest(cache, key, decoder, MAX_CACHED);
    return decoder;
  }

  private constructor(schema: Uint8Array) {
    this.schema = schema;
    this.fingerprint = crc32(schema);
    this.type = decodeSchema(new ItemReader(schema));
    checkForWire(this.type);
    this.layout = layoutOf(this.type);
    this.sizes = this.layout?.groups.map(({ count, element }) => count * element.bytes) ?? [];
  }

  get readPacked(): PackedReader {
    this.packed ??= packedReader(this.type, this.layout as Layout);
    return this.packed;
  }

  /**
   * Reads the whole body, or throws a MalformedFrame. `seq` and `uptime` include their wraps. With a `store`, packed
   * records stay packed.
   */
  decode(frame: Frame, device: string, seq: number, uptime: number, store?: FrameStore): Decoded {
    return frame.kind === KIND_VARIABLE
      ? this.decodeVariable(frame, device, seq, uptime)
      : this.decodePacked(frame, device, seq, uptime, store);
  }

  private decodeVariable({ body, ticks }: Frame, device: string, seq: number, uptime: number): Decoded {
    this.variable ??= variableReader(this.type);
    const read = this.variable;
    const records: Reading[] = [];
    let uptimeMs = 0;
    const items = body.each(4, (index) => {
      if (index % 2 === 0) uptimeMs = uptime - ageOf(ticks, body.head(0));
      else {
        scratch.uptimes[records.length] = uptimeMs;
        records.push(new NewReading(this.type.name, device, seq + records.length, uptimeMs, read(body)));
      }
    });
    if (items % 2 || body.at !== body.end || records.length === 0) throw misfit();
    return new DecodedObjects(records);
  }

  private decodePacked(frame: Frame, device: string, seq: number, uptime: number, store?: FrameStore): Decoded {
    const { layout } = this;
    const { ticks } = frame;
    const kind = plainKind(frame.kind);
    const body = plainBody(frame.body, frame.kind);
    const single = kind === KIND_SINGLE;
    if (!layout || body.head(4) !== layout.groups.length + (single ? 0 : 1)) throw misfit();
    const timing = single ? 0 : body.typedArray(kind === KIND_BATCH ? STAMPS_TAG : TIMING_TAG);
    const timingBytes = single ? 0 : body.at - timing;

    let count = single ? 1 : kind === KIND_BATCH ? timingBytes >> 1 : -1;
    for (let i = 0; i < layout.groups.length; i++) {
      starts[i] = body.typedArray(layout.groups[i].element.tag);
      const each = this.sizes[i];
      if (count < 0) count = ((body.at - starts[i]) / each) | 0;
      if (body.at - starts[i] !== count * each) throw misfit();
    }

    if (body.at !== body.end || count === 0 || timingBytes & 1) throw misfit();

    const { view } = body;
    starts[AT_STAMPS] = timing;
    const kept = ON_HOST ? store?.keep(this, body, starts, seq, count, 1, 0) : undefined;
    const uptimes = kept ? kept.uptimes : scratch.uptimes;
    const first = kept ? kept.first : 0;
    if (single) uptimes[first] = uptime;
    else if (kind === KIND_BATCH) readStamps(view, timing, count, ticks | 0, uptime, uptimes, first);
    else if (timingBytes === 8) {
      spaceSamples(
        uptimes.subarray(first),
        uptime,
        count,
        view.getFloat32(timing, true),
        view.getFloat32(timing + 4, true),
      );
    } else throw misfit();

    if (!ON_HOST || !kept)
      return new DecodedObjects(this.readPacked(view, starts, count, uptimes, this.type.name, device, seq));
    this.check(kept);
    return kept;
  }

  /** Throws as a reader would for the records last kept. */
  check(store: FrameStore): void {
    if (this.ranges === undefined) this.ranges = ON_HOST ? packedCheck(this.layout as Layout) : null;
    this.ranges?.(store.view, store.starts, store.length);
  }
}

function misfit(): MalformedFrame {
  return new MalformedFrame("its layout is not the one that its schema gives");
}

function ageOf(ticks: number, stamp: number): number {
  return (ticks - stamp) & MAX_STAMP_AGE_MS;
}

export function readStamps(
  view: DataView,
  at: number,
  count: number,
  ticks: number,
  uptime: number,
  to: Float64Array,
  first: number,
): void {
  let i = first | 0;
  let from = at | 0;
  const end = (first + count) | 0;
  // Four to a turn are twice as fast. `ageOf` looks only at the low 16 bits of a stamp.
  if (ON_HOST)
    for (; i + 4 <= end; i = (i + 4) | 0, from = (from + 8) | 0) {
      const low = view.getInt32(from, true);
      const high = view.getInt32((from + 4) | 0, true);
      to[i] = uptime - ageOf(ticks, low);
      to[(i + 1) | 0] = uptime - ageOf(ticks, low >> 16);
      to[(i + 2) | 0] = uptime - ageOf(ticks, high);
      to[(i + 3) | 0] = uptime - ageOf(ticks, high >> 16);
    }
  for (; i < end; i++, from += 2) to[i] = uptime - ageOf(ticks, view.getUint16(from, true));
}

function spaceSamples(uptimes: Float64Array, uptime: number, count: number, period: number, later: number): void {
  if (!(period >= 0 && later >= 0 && Number.isFinite(period * later))) throw misfit();
  const step = shortestFloat32(period);
  // Rounding to a nanosecond keeps binary noise out of times such as 0.3.
  for (let i = 0; i < count; i++) uptimes[i] = Math.round((uptime - (later + count - 1 - i) * step) * 1e6) / 1e6 + 0;
}

/** How many records a frame holds, read without its schema. Undefined for samples, and for a malformed body. */
export function countRecords(sent: ItemReader, kind: number, layout?: Layout): number | undefined {
  if (kind === KIND_SINGLE) return 1;
  try {
    const body = plainBody(sent, kind);
    if (kind === KIND_VARIABLE) return body.each(4, () => body.skip()) >> 1;
    body.head(4);
    if (plainKind(kind) === KIND_SAMPLES) {
      body.skip();
      body.head(6);
      return layout && Math.floor(body.head(2) / layout.recordBytes);
    }
    const stamps = body.typedArray(STAMPS_TAG);
    return (body.at - stamps) >> 1;
  } catch (error) {
    if (error instanceof MalformedFrame) return undefined;
    throw error;
  }
}
