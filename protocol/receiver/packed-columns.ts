/** Copies one value of each record out of packed frames into a typed array. It generates no code. */
import type { ElementKind, Layout, Leaf } from "../schema/layout.ts";
import { isInteger, isScaled, type Scaling, scalingOf } from "../schema/numbers.ts";
import type { NumberColumn } from "./column-types.ts";
import type { PackedRecords } from "./packed-event.ts";

/** Where a leaf is in its group's array, in bytes: `offset` in the first record, and `step` further in each next one. */
export interface LeafCopy {
  readonly kind: ElementKind;
  readonly group: number;
  readonly offset: number;
  readonly step: number;
  readonly scaling: Scaling | undefined;
}

export function leafCopy(layout: Layout, { type, group, index }: Leaf): LeafCopy {
  const { element, count } = layout.groups[group];
  const scaling = isInteger(type) && isScaled(type) ? scalingOf(type) : undefined;
  return { kind: element.kind, group, offset: index * element.bytes, step: count * element.bytes, scaling };
}

/** Writes from `column[first]` on, `stride` apart. A bool or an enumeration gives its stored number. */
export function copyLeaf(
  leaf: LeafCopy,
  frames: readonly PackedRecords[],
  column: NumberColumn,
  first = 0,
  stride = 1,
): void {
  const { kind, scaling } = leaf;
  const length = frames.reduce((sum, frame) => sum + frame.length, 0);
  // V8 is several times faster in a loop that sees one kind of array, so values go by way of words or of doubles.
  if (scaling || kind === "f64") {
    const isDirect = column instanceof Float64Array && stride === 1;
    const doubles = isDirect ? column.subarray(first, first + length) : new Float64Array(length);
    if (kind === "f64") copyFloats(leaf, frames, doubles);
    else doubles.set(storedValues(leaf, frames, length));
    if (scaling) scale(doubles, scaling);
    if (!isDirect) put(doubles, column, first, stride);
  } else if (column.BYTES_PER_ELEMENT === 4 && (kind === "f32") === column instanceof Float32Array) {
    copyWords(leaf, frames, new Int32Array(column.buffer, column.byteOffset, column.length), first, stride);
  } else put(storedValues(leaf, frames, length), column, first, stride);
}

function put(values: NumberColumn, column: NumberColumn, first: number, stride: number): void {
  if (stride === 1) column.set(values, first);
  else for (let i = 0; i < values.length; i++) column[first + i * stride] = values[i];
}

let spare = new Int32Array(0);

/** Good until the next call. */
function storedValues(leaf: LeafCopy, frames: readonly PackedRecords[], length: number): NumberColumn {
  if (spare.length < length) spare = new Int32Array(length);
  copyWords(leaf, frames, spare, 0, 1);
  const Kind = leaf.kind === "f32" ? Float32Array : leaf.kind === "u32" ? Uint32Array : Int32Array;
  return new Kind(spare.buffer, 0, length);
}

/**
 * Reads a word for each value, and cuts a narrow integer out of it. V8 looks up both arrays anew in each turn of a loop, so a
 * turn takes four values. `| 0` saves checks for overflow.
 */
function copyWords(
  leaf: LeafCopy,
  frames: readonly PackedRecords[],
  column: Int32Array,
  first: number,
  stride: number,
): void {
  const shift = leaf.kind.endsWith("8") ? 24 : leaf.kind.endsWith("16") ? 16 : 0;
  const mask = leaf.kind.startsWith("u") ? (-1 >>> shift) | 0 : -1;
  const step = leaf.step | 0;
  let to = first | 0;
  for (const { view, starts, length } of frames) {
    let at = (starts[leaf.group] + leaf.offset) | 0;
    for (let turns = length >> 2; turns > 0; turns = (turns - 1) | 0) {
      column[to] = ((view.getInt32(at, true) << shift) >> shift) & mask;
      at = (at + step) | 0;
      to = (to + stride) | 0;
      column[to] = ((view.getInt32(at, true) << shift) >> shift) & mask;
      at = (at + step) | 0;
      to = (to + stride) | 0;
      column[to] = ((view.getInt32(at, true) << shift) >> shift) & mask;
      at = (at + step) | 0;
      to = (to + stride) | 0;
      column[to] = ((view.getInt32(at, true) << shift) >> shift) & mask;
      at = (at + step) | 0;
      to = (to + stride) | 0;
    }
    for (let left = length & 3; left > 0; left--, at += step, to += stride) {
      column[to] = ((view.getInt32(at, true) << shift) >> shift) & mask;
    }
  }
}

function copyFloats({ group, offset, step }: LeafCopy, frames: readonly PackedRecords[], column: Float64Array): void {
  let to = 0;
  for (const { view, starts, length } of frames) {
    for (let at = starts[group] + offset, end = to + length; to < end; at += step)
      column[to++] = view.getFloat64(at, true);
  }
}

function scale(column: Float64Array, { times, plus, over }: Scaling): void {
  for (let i = 0; i < column.length; i++) column[i] = (column[i] * times + plus) / over;
}

/** Copies the seq, uptime and time of each record. The frames all have times, or else `time` is null. */
export function copyStamps(
  frames: readonly PackedRecords[],
  seq: Float64Array,
  uptimeMs: Float64Array,
  time: Float64Array | null,
): void {
  let to = 0;
  for (const frame of frames) {
    const { uptimes, times, first, length } = frame;
    countFrom(frame.seq, seq, to, to + length);
    copyDoubles(uptimes, first, uptimeMs, to, length);
    if (time) copyDoubles(times, first, time, to, length);
    to += length;
  }
}

function countFrom(first: number, column: Float64Array, start: number, end: number): void {
  const offset = first - start;
  let i = start | 0;
  for (; i + 4 <= end; i = (i + 4) | 0) {
    const seq = offset + i;
    column[i] = seq;
    column[(i + 1) | 0] = seq + 1;
    column[(i + 2) | 0] = seq + 2;
    column[(i + 3) | 0] = seq + 3;
  }
  for (; i < end; i++) column[i] = offset + i;
}

function copyDoubles(from: Float64Array, first: number, to: Float64Array, start: number, count: number): void {
  if (count > 32) to.set(from.subarray(first, first + count), start);
  else for (let i = 0; i < count; i++) to[start + i] = from[first + i];
}
