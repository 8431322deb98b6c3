/** The cells of one column that wait for their row group. */
import type { CellKind } from "../leaves.ts";

export interface ColumnBuffer {
  /** Undefined is an absent value. */
  push(cell: unknown): void;
  /** The cells as the Parquet writer takes them, valid until the next `push`. */
  cells(): unknown[] | Float64Array | BigInt64Array;
  clear(): void;
}

export function columnBuffer(kind: CellKind): ColumnBuffer {
  if (kind === "long" || kind === "datetime") return new NumberBuffer(true);
  return kind === "int" || kind === "f32" || kind === "f64" ? new NumberBuffer(false) : new ValueBuffer();
}

class ValueBuffer implements ColumnBuffer {
  private readonly values: unknown[] = [];
  private length = 0;

  push(cell: unknown): void {
    this.values[this.length++] = cell;
  }

  cells(): unknown[] {
    return this.values.slice(0, this.length);
  }

  clear(): void {
    this.length = 0;
  }
}

/** Typed arrays take only their own size, where V8 reserves several times the size of plain arrays. */
class NumberBuffer implements ColumnBuffer {
  private values = new Float64Array(64);
  private absent = new Uint8Array(64);
  private length = 0;

  constructor(private readonly big: boolean) {}

  push(cell: unknown): void {
    if (this.length === this.values.length) this.grow();
    this.absent[this.length] = cell === undefined ? 1 : 0;
    this.values[this.length++] = cell === undefined ? 0 : (cell as number);
  }

  cells(): unknown[] | Float64Array | BigInt64Array {
    const numbers = this.values.subarray(0, this.length);
    const cells = this.big ? new BigInt64Array(numbers.length) : numbers;
    if (this.big) for (let i = 0; i < numbers.length; i++) cells[i] = BigInt(numbers[i]);
    if (!this.absent.subarray(0, this.length).includes(1)) return cells;
    return Array.from(cells as ArrayLike<unknown>, (cell, i) => (this.absent[i] ? null : cell));
  }

  clear(): void {
    this.length = 0;
  }

  private grow(): void {
    const { values, absent } = this;
    this.values = new Float64Array(2 * values.length);
    this.absent = new Uint8Array(2 * values.length);
    this.values.set(values);
    this.absent.set(absent);
  }
}
