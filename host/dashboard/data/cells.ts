/** A table of cells. A cell stands for one record or for several in a row, by the least and greatest of each field. */

const OWN_COLUMNS = ["first", "last", "count", "breaks", "lostBefore", "lostInside"] as const;

export function bytesPerCell(fields: number): number {
  return 8 * (OWN_COLUMNS.length + 2 * fields);
}

export class Cells {
  length = 0;
  /** The times of its first and last record. */
  first = new Float64Array(0);
  last = new Float64Array(0);
  count = new Float64Array(0);
  /** `BREAK_BEFORE` and `BREAK_INSIDE`, and the records known to be lost at each. */
  breaks = new Float64Array(0);
  lostBefore = new Float64Array(0);
  lostInside = new Float64Array(0);
  /** By field. With no finite value, `min` is Infinity and `max` is -Infinity, so that merging needs no special case. */
  min: Float64Array[] = [];
  max: Float64Array[] = [];

  get capacity(): number {
    return this.first.length;
  }

  /** Makes room for this many cells, which must be no fewer than there are, and for at least this many fields. */
  resize(capacity: number, fields: number): void {
    const resized = (old: Float64Array | undefined, blank: number): Float64Array<ArrayBuffer> => {
      const column = new Float64Array(capacity).fill(blank);
      if (old) column.set(old.subarray(0, this.length));
      return column;
    };
    const length = Math.max(fields, this.min.length);
    for (const name of OWN_COLUMNS) this[name] = resized(this[name], 0);
    this.min = Array.from({ length }, (_, field) => resized(this.min[field], Number.POSITIVE_INFINITY));
    this.max = Array.from({ length }, (_, field) => resized(this.max[field], Number.NEGATIVE_INFINITY));
  }

  /** Adds a cell for each time. `columns` has the values by field, and lacks the fields that these records lack. */
  append(times: Float64Array, columns: readonly (Float64Array | undefined)[], breaks: number, lost: number): void {
    const start = this.length;
    const end = start + times.length;
    if (end > this.capacity || columns.length > this.min.length) {
      this.resize(end > this.capacity ? Math.max(end, 2 * this.capacity) : this.capacity, columns.length);
    }
    this.first.set(times, start);
    this.last.set(times, start);
    this.count.fill(1, start, end);
    for (const column of [this.breaks, this.lostBefore, this.lostInside]) column.fill(0, start, end);
    this.breaks[start] = breaks;
    this.lostBefore[start] = lost;
    for (const [field, min] of this.min.entries()) {
      const [max, values] = [this.max[field], columns[field]];
      for (let at = start; at < end; at++) {
        const value = values ? values[at - start] : Number.NaN;
        const finite = Number.isFinite(value);
        min[at] = finite ? value : Number.POSITIVE_INFINITY;
        max[at] = finite ? value : Number.NEGATIVE_INFINITY;
      }
    }
    this.length = end;
  }
}
