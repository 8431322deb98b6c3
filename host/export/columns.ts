/** The columns of a table that holds every version of a record type. Columns are only ever added. */

import { printable } from "../../protocol/receiver/printable.ts";
import { changedUnit, type Units } from "../../protocol/schema/walk.ts";
import { Names } from "../io/names.ts";
import type { CellKind, Leaf } from "./leaves.ts";

export interface Column {
  readonly name: string;
  /** The path of its field, as JSON, which tells a field named "a.b" from the part b of a. */
  readonly path: string;
  kind: CellKind;
  readonly unit?: string;
  units?: Units;
  label?: string;
}

export interface ColumnOptions {
  /** Names that no field may have. */
  readonly reserved?: Iterable<string>;
  /** Columns that are there already. */
  readonly existing?: readonly Column[];
  /** Whether a column of numbers may take a wider kind. It always may, unless this says otherwise. */
  mayWiden?(from: CellKind, to: CellKind): boolean;
  /** Hears of each column that is not named as its field is. */
  onNote?(message: string): void;
}

const NUMBERS: readonly CellKind[] = ["int", "long", "f32", "f64"];

export class Columns {
  readonly list: Column[] = [];
  private readonly byPath = new Map<string, number[]>();
  private readonly names: Names;
  private readonly options: ColumnOptions;

  constructor(options: ColumnOptions = {}) {
    const { reserved = [], existing = [] } = options;
    this.names = new Names([...reserved, ...existing.map((column) => column.name)]);
    this.options = options;
    for (const column of existing) this.add(column);
  }

  /** The position of each leaf's column. Values share one only if they have the same path and unit, and a like kind. */
  place(leaves: readonly Leaf[]): number[] {
    return leaves.map((leaf) => {
      const path = JSON.stringify(leaf.path);
      const earlier = this.byPath.get(path) ?? [];
      return earlier.find((at) => this.share(this.list[at], leaf)) ?? this.addFor(leaf, path, this.list[earlier[0]]);
    });
  }

  /** Names a column that is no field, such as `time`. It gives way to a field of that name, and becomes `_time`. */
  nameOwn(name: string): string {
    if (!this.names.has(name)) return this.names.claim(name);
    const own = this.names.claim(`_${name}`);
    this.options.onNote?.(`a field has the name ${name}, so each record's own ${name} is in the column ${own}`);
    return own;
  }

  private share(column: Column, leaf: Leaf): boolean {
    const kind = common(column.kind, leaf.kind);
    if (!kind || newUnit(column, leaf) || this.options.mayWiden?.(column.kind, kind) === false) return false;
    column.kind = kind;
    column.units = leaf.units && { ...column.units, ...leaf.units };
    column.label = leaf.label ?? column.label;
    return true;
  }

  private addFor(leaf: Leaf, path: string, first: Column | undefined): number {
    const { kind, unit, units, label } = leaf;
    const plain = printable(leaf.path.join(".")) || "_";
    const difference = first && printable(newUnit(first, leaf) ?? kind);
    const name = this.names.claim(first ? `${plain}_${difference}` : plain);
    if (name !== plain) {
      const why = first ? `changed its ${newUnit(first, leaf) ? "unit" : "type"}` : "has a name that is taken";
      this.options.onNote?.(
        `the field ${plain} ${why}, so ${first ? "later" : "its"} values are in the column ${name}`,
      );
    }
    return this.add({ name, path, kind, unit, units, label });
  }

  private add(column: Column): number {
    const at = this.list.push(column) - 1;
    this.byPath.set(column.path, [...(this.byPath.get(column.path) ?? []), at]);
    return at;
  }
}

/** The leaf's unit, or that of a value inside it, where the column has another. */
function newUnit(column: Column, { unit, units = {} }: Leaf): string | undefined {
  const changed = changedUnit(column.units, units);
  return column.unit !== unit ? unit || "unitless" : changed && units[changed];
}

/** The kind that holds the values of both exactly. */
function common(a: CellKind, b: CellKind): CellKind | undefined {
  if (a === b) return a;
  if (!NUMBERS.includes(a) || !NUMBERS.includes(b)) return undefined;
  return [a, b].every((kind) => kind === "int" || kind === "long") ? "long" : "f64";
}
