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
  if (leaf.kind === "f32" && column instanceof Float32Array) copyFloats(leaf, frames, column, first, stride);
  else if (column instanceof Float64Array) copyWide(leaf, frames, column, first, stride);
  else if (leaf.kind.endsWith("16") && !leaf.scaling && column.BYTES_PER_ELEMENT === 2) {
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

const copyFloats: Copy<Float32Array> = ({ group, offset, step }, frames, column, first, stride) => {
  let to = first;
  for (const { view, starts, length } of frames) {
    for (let at = starts[group] + offset, end = to + length * stride; to < end; at += step, to += stride) {
      column[to] = view.getFloat32(at, true);
    }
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
    const from = frame.seq;
    for (let i = 0; i < length; i++) {
      seq[to + i] = from + i;
      uptimeMs[to + i] = uptimes[first + i];
    }
    if (time) for (let i = 0; i < length; i++) time[to + i] = times[first + i];
    to += length;
  }
}
