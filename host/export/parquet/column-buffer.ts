/** The cells of one column that wait for their row group. */
import type { NumberColumn } from "../../../protocol/receiver/column-types.ts";
import type { CellKind } from "../leaves.ts";

type Cells = Float64Array | Float32Array | Int32Array;

/** A 64-bit integer waits as a double: none that a board or a clock gives needs more than 53 bits. */
const ARRAYS: Readonly<Record<CellKind, new (length: number) => Cells>> = {
  bool: Int32Array,
  int: Int32Array,
  long: Float64Array,
  f32: Float32Array,
  f64: Float64Array,
  text: Int32Array,
  json: Int32Array,
  bytes: Int32Array,
  datetime: Float64Array,
};

const FIRST_LENGTH = 64;

export class ColumnBuffer {
  rows = 0;
  /** How many rows have a value. */
  count = 0;
  /** The first `count` are those values. For text and bytes they are indexes into `strings`. */
  cells: Cells;
  /** 1 for each row that has a value. */
  present = new Uint8Array(FIRST_LENGTH);
  /** Each distinct text, or each distinct series of bytes as Latin-1, and its index. */
  readonly strings = new Map<string, number>();

  constructor(readonly kind: CellKind) {
    this.cells = new ARRAYS[kind](FIRST_LENGTH);
  }

  /** Adds `times` rows with one cell. Undefined is an absent value. */
  repeat(cell: unknown, times: number): void {
    this.reserve(times);
    const { rows, count } = this;
    this.rows += times;
    if (cell === undefined) {
      this.present.fill(0, rows, this.rows);
      return;
    }
    const stored = typeof cell === "number" ? cell : typeof cell === "boolean" ? Number(cell) : this.indexOf(cell);
    this.count += times;
    if (times === 1) {
      this.present[rows] = 1;
      this.cells[count] = stored;
    } else {
      this.present.fill(1, rows, this.rows);
      this.cells.fill(stored, count, this.count);
    }
  }

  /** Adds rows that all have a value, and returns their cells for the caller to fill in. */
  extend(rows: number): NumberColumn {
    this.reserve(rows);
    this.present.fill(1, this.rows, this.rows + rows);
    this.rows += rows;
    this.count += rows;
    return this.cells.subarray(this.count - rows, this.count);
  }

  /** Turns cells from `extend` that hold indexes into `names` into that text. */
  internNames(cells: Int32Array, names: readonly string[]): void {
    const known: number[] = [];
    for (let i = 0; i < cells.length; i++) {
      known[cells[i]] ??= this.indexOf(names[cells[i]]);
      cells[i] = known[cells[i]];
    }
  }

  private indexOf(cell: unknown): number {
    const key = typeof cell === "string" ? cell : Buffer.from(cell as Uint8Array).toString("latin1");
    const known = this.strings.get(key);
    if (known !== undefined) return known;
    return this.strings.set(key, this.strings.size).size - 1;
  }

  clear(): void {
    this.rows = this.count = 0;
    this.strings.clear();
  }

  private reserve(more: number): void {
    const { cells, present } = this;
    if (this.rows + more <= present.length) return;
    const length = Math.max(2 * present.length, this.rows + more);
    this.cells = new ARRAYS[this.kind](length);
    this.present = new Uint8Array(length);
    this.cells.set(cells);
    this.present.set(present);
  }
}
