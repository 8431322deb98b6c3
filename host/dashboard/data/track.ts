/**
 * All of one stream in bounded memory. Each record gets a cell until the budget is reached. From then on, neighbours
 * merge by minimum and maximum, which no spike can slip through. Recent cells stay narrow, so that the last minute, hour
 * or day can always be drawn from memory.
 */
import { BREAK_BEFORE, BREAK_INSIDE } from "../api.ts";
import { bytesPerCell, Cells } from "./cells.ts";

const MAX_CELLS = 1 << 16;
const MIN_CELLS = 1 << 9;

/** A cell is no wider than its age over this share of the cells: about a thousand cells for each doubling of age. */
const OCTAVE_SHARE = 1 / 64;
const UNTOUCHED_SHARE = 1 / 16;
const KEPT_SHARE = 0.625;

/** Scratch space: where each merged cell starts. */
const starts = new Int32Array(MAX_CELLS + 1);

export class Track {
  readonly cells = new Cells();
  from = Number.POSITIVE_INFINITY;
  to = Number.NEGATIVE_INFINITY;
  /** The widest that a cell may be, in milliseconds. It is a power of two, so that old cells nest in new ones. */
  private width = 1 / 16;

  /** `budget` gives the bytes that it may use, which shrink as other streams appear. */
  constructor(private readonly budget: () => number) {}

  append(times: Float64Array, columns: readonly (Float64Array | undefined)[], broken: boolean, lost: number): void {
    const { cells } = this;
    const limit = this.limit(columns.length);
    for (let at = 0; at < times.length; ) {
      if (cells.length >= limit) this.compact(limit);
      const end = Math.min(times.length, at + limit - cells.length);
      const needed = cells.length + end - at;
      if (needed > cells.capacity) cells.resize(Math.min(limit, 2 * needed), columns.length);
      const part = end - at === times.length ? columns : columns.map((column) => column?.subarray(at, end));
      cells.append(times.subarray(at, end), part, at === 0 && broken ? BREAK_BEFORE : 0, at === 0 ? lost : 0);
      at = end;
    }
    for (let i = 0; i < times.length; i++) {
      if (times[i] < this.from) this.from = times[i];
      if (times[i] > this.to) this.to = times[i];
    }
  }

  /** Gives back what it holds beyond its budget. */
  shrink(): void {
    const limit = this.limit(0);
    if (this.cells.capacity <= limit) return;
    if (this.cells.length > limit) this.compact(limit);
    this.cells.resize(limit, 0);
  }

  /** The records in the cells that reach into a range. */
  countBetween(from: number, to: number): number {
    const { first, last, count, length } = this.cells;
    let sum = 0;
    for (let i = 0; i < length; i++) if (last[i] >= from && first[i] <= to) sum += count[i];
    return sum;
  }

  private limit(fields: number): number {
    const fit = this.budget() / bytesPerCell(Math.max(fields, this.cells.min.length));
    return Math.max(MIN_CELLS, Math.min(MAX_CELLS, 2 ** Math.floor(Math.log2(fit))));
  }

  private compact(limit: number): void {
    let perOctave = limit * OCTAVE_SHARE;
    let groups = this.group(limit, perOctave);
    while (groups > limit * KEPT_SHARE) {
      // A clock that keeps going back can defeat every width, and then the recent cells must give way too.
      if (this.width < 2 ** 53) this.width *= 2;
      else perOctave /= 2;
      groups = this.group(limit, perOctave);
    }
    merge(this.cells, groups);
  }

  /** Fills `starts`, and returns the number of cells that would be left. */
  private group(limit: number, perOctave: number): number {
    const { first, last, length } = this.cells;
    const untouched = length - limit * UNTOUCHED_SHARE;
    const now = last[length - 1];
    let groups = 0;
    let width = this.width;
    for (let i = 0; i < length; ) {
      starts[groups++] = i;
      const allowed = Math.max(1, Math.abs(now - first[i])) / perOctave;
      while (width > allowed) width /= 2;
      while (width < this.width && 2 * width <= allowed) width *= 2;
      const from = Math.floor(first[i] / width) * width;
      do i++;
      while (i < untouched && first[i] >= from && last[i] < from + width);
    }
    starts[groups] = length;
    return groups;
  }
}

function merge(cells: Cells, groups: number): void {
  const { first, last, count, breaks, lostBefore, lostInside } = cells;
  let settled = 0;
  while (settled < groups && starts[settled + 1] === settled + 1) settled++;
  for (let to = settled; to < groups; to++) {
    const start = starts[to];
    first[to] = first[start];
    last[to] = last[start];
    count[to] = count[start];
    breaks[to] = breaks[start];
    lostBefore[to] = lostBefore[start];
    lostInside[to] = lostInside[start];
    for (let i = start + 1; i < starts[to + 1]; i++) {
      if (first[i] < first[to]) first[to] = first[i];
      if (last[i] > last[to]) last[to] = last[i];
      count[to] += count[i];
      if (breaks[i]) breaks[to] |= BREAK_INSIDE;
      lostInside[to] += lostBefore[i] + lostInside[i];
    }
  }
  for (const [field, min] of cells.min.entries()) mergeField(min, cells.max[field], settled, groups);
  cells.length = groups;
}

function mergeField(min: Float64Array, max: Float64Array, settled: number, groups: number): void {
  for (let to = settled, i = settled; to < groups; to++) {
    let low = min[i];
    let high = max[i];
    for (const end = starts[to + 1]; ++i < end; ) {
      if (min[i] < low) low = min[i];
      if (max[i] > high) high = max[i];
    }
    min[to] = low;
    max[to] = high;
  }
}
