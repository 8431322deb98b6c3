/** The columns of a table that holds every version of a record type. Columns are only ever added. */

import { printable } from "../../protocol/receiver/printable.ts";
import { changedUnit, type Units } from "../../protocol/schema/walk.ts";
import { Names } from "../io/names.ts";
import type { CellKind, Leaf } from "./leaves.ts";

export interface Column {
  readonly name: string;
  /** The path of its field, as JSON, which tells a field named "a.b" from the part b of a. */
  path: string;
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
  mayWiden?(column: Column, to: CellKind): boolean;
  /** Hears of each column that is not named as its field is. */
  onNote?(message: string): void;
}

/** The path of an existing column whose file does not say which field it holds. Its name then tells. */
export const UNKNOWN_PATH = "";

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
      return (
        earlier.find((at) => this.share(this.list[at], leaf)) ??
        this.adopt(leaf, path, leaves) ??
        this.addFor(leaf, path, this.list[earlier[0]] ?? this.unknownNamed(leaf))
      );
    });
  }

  /** Names a column that is no field, such as `time`. It gives way to a field of that name, and becomes `_time`. */
  nameOwn(name: string): string {
    if (!this.names.has(name)) return this.names.claim(name);
    const own = this.names.claim(`_${name}`);
    this.options.onNote?.(`a field has the name ${name}, so each record's own ${name} is in the column ${own}`);
    return own;
  }

  /** Finds the column of unknown path that an earlier export would have named for this leaf. */
  private adopt(leaf: Leaf, path: string, leaves: readonly Leaf[]): number | undefined {
    const unknown = this.byPath.get(UNKNOWN_PATH) ?? [];
    const plain = plainName(leaf);
    const isItsName = (name: string): boolean => {
      const suffix = name.startsWith(`${plain}_`) ? name.slice(plain.length + 1) : "";
      const given = /^\d+$/.test(suffix) || [leaf.unit ?? "unitless", leaf.kind].includes(suffix);
      return name === plain || (given && !leaves.some((other) => plainName(other) === name));
    };
    const at = unknown.find((each) => {
      const column = this.list[each];
      // A file does not tell JSON from other text.
      const kind = leaf.kind === "json" && column.kind === "text" ? "text" : leaf.kind;
      return isItsName(column.name) && this.share(column, { ...leaf, kind });
    });
    if (at === undefined) return undefined;
    unknown.splice(unknown.indexOf(at), 1);
    Object.assign(this.list[at], { path }, leaf.kind === "json" && { kind: "json" });
    this.byPath.set(path, [...(this.byPath.get(path) ?? []), at]);
    return at;
  }

  private unknownNamed(leaf: Leaf): Column | undefined {
    return this.byPath
      .get(UNKNOWN_PATH)
      ?.map((at) => this.list[at])
      .find(({ name }) => name === plainName(leaf));
  }

  private share(column: Column, leaf: Leaf): boolean {
    const kind = common(column.kind, leaf.kind);
    if (!kind || newUnit(column, leaf) || this.options.mayWiden?.(column, kind) === false) return false;
    column.kind = kind;
    column.units = leaf.units && { ...column.units, ...leaf.units };
    column.label = leaf.label ?? column.label;
    return true;
  }

  private addFor(leaf: Leaf, path: string, first: Column | undefined): number {
    const { kind, unit, units, label } = leaf;
    const plain = plainName(leaf);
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

function plainName({ path }: Leaf): string {
  return printable(path.join(".")) || "_";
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
