/** Copies one value of each record out of packed frames into a typed array. It generates no code. */
import type { ElementKind, Layout, Leaf } from "../schema/layout.ts";
import { isInteger, isScaled, type Scaling, scalingOf } from "../schema/numbers.ts";
import type { NumberColumn } from "./column-types.ts";
import type { PackedRecords } from "./packed-event.ts";
import { storedAt } from "./packed-reader.ts";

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
  // V8 is several times faster in a loop that sees one kind of array, so the common kinds have loops of their own.
  const isPlain = !leaf.scaling && (leaf.kind === "f32") === column instanceof Float32Array;
  if (isPlain && leaf.kind.endsWith("32") && column.BYTES_PER_ELEMENT === 4) {
    copyWords(leaf, frames, new Int32Array(column.buffer, column.byteOffset, column.length), first, stride);
  } else if (column instanceof Float64Array) copyWide(leaf, frames, column, first, stride);
  else if (isPlain && leaf.kind.endsWith("16") && column.BYTES_PER_ELEMENT === 2) {
    copyShorts(leaf, frames, new Uint16Array(column.buffer, column.byteOffset, column.length), first, stride);
  } else {
    const wide = new Float64Array(frames.reduce((sum, frame) => sum + frame.length, 0));
    copyWide(leaf, frames, wide, 0, 1);
    if (stride === 1) column.set(wide, first);
    else for (let i = 0; i < wide.length; i++) column[first + i * stride] = wide[i];
  }
}

type Copy<Column> = (
  leaf: LeafCopy,
  frames: readonly PackedRecords[],
  to: Column,
  first: number,
  stride: number,
) => void;

/** V8 looks up both arrays anew in each turn of a loop, so a turn takes eight values. `| 0` saves checks for overflow. */
const copyWords: Copy<Int32Array> = (leaf, frames, column, first, stride) => {
  const step = leaf.step | 0;
  let to = first | 0;
  for (const { view, starts, length } of frames) {
    let at = (starts[leaf.group] + leaf.offset) | 0;
    const end = (to + length * stride) | 0;
    for (; stride === 1 && ((to + 8) | 0) <= end; at = (at + (step << 3)) | 0, to = (to + 8) | 0) {
      column[to] = view.getInt32(at, true);
      column[(to + 1) | 0] = view.getInt32((at + Math.imul(step, 1)) | 0, true);
      column[(to + 2) | 0] = view.getInt32((at + Math.imul(step, 2)) | 0, true);
      column[(to + 3) | 0] = view.getInt32((at + Math.imul(step, 3)) | 0, true);
      column[(to + 4) | 0] = view.getInt32((at + Math.imul(step, 4)) | 0, true);
      column[(to + 5) | 0] = view.getInt32((at + Math.imul(step, 5)) | 0, true);
      column[(to + 6) | 0] = view.getInt32((at + Math.imul(step, 6)) | 0, true);
      column[(to + 7) | 0] = view.getInt32((at + Math.imul(step, 7)) | 0, true);
    }
    for (; to < end; at += step, to += stride) column[to] = view.getInt32(at, true);
  }
};

const copyShorts: Copy<Uint16Array> = ({ group, offset, step }, frames, column, first, stride) => {
  let to = first;
  for (const { view, starts, length } of frames) {
    for (let at = starts[group] + offset, end = to + length * stride; to < end; at += step, to += stride) {
      column[to] = view.getUint16(at, true);
    }
  }
};

const copyWide: Copy<Float64Array> = ({ kind, group, offset, step, scaling }, frames, column, first, stride) => {
  let to = first;
  for (const { view, starts, length } of frames) {
    for (let at = starts[group] + offset, end = to + length * stride; to < end; at += step, to += stride) {
      column[to] = storedAt(view, at, kind);
    }
  }
  if (!scaling) return;
  const { times, plus, over } = scaling;
  for (let i = first; i < to; i += stride) column[i] = (column[i] * times + plus) / over;
};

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
