/** A record type, flattened into the cells of a table's row. */
import { isInteger, isScaled } from "../../protocol/schema/numbers.ts";
import type { RecordShape, Type } from "../../protocol/schema/types.ts";
import { unitOf } from "../../protocol/schema/walk.ts";
import { fieldReader, jsonText } from "./json-printer.ts";

/** What a cell holds. `int` fits 32 bits with a sign and `long` may not; `json` is text. */
export type CellKind = "bool" | "int" | "long" | "f32" | "f64" | "text" | "bytes" | "datetime" | "json";

export interface Leaf {
  /** Field names and array positions, from the record down. */
  readonly path: readonly (string | number)[];
  readonly kind: CellKind;
  readonly unit?: string;
  readonly label?: string;
  /** The cell's value in a record, or undefined where an optional part is absent. */
  read(record: unknown): unknown;
}

type Read = Leaf["read"];

/** Records and arrays give a cell for each part. A sequence, a map or a variant is one cell of JSON. */
export function leavesOf(record: RecordShape, { spreadArrays = true } = {}): Leaf[] {
  const visit = (type: Type, path: Leaf["path"], read: Read | undefined, outer: Partial<Leaf>): Leaf[] => {
    const about = { unit: type.unit ?? outer.unit, label: type.label ?? outer.label };
    if (type.kind === "optional") return visit(type.item, path, read, about);
    if (type.kind === "record") {
      const inherited = path.length > 0 ? about : {};
      return type.fields.flatMap((field) =>
        visit(field.type, [...path, field.name], chain(read, fieldReader(field)), inherited),
      );
    }
    if (type.kind === "array" && spreadArrays) {
      const item = (index: number): Read => chain(read, (items) => (items as unknown[])[index]);
      return Array.from({ length: type.length }, (_, i) => visit(type.item, [...path, i], item(i), about)).flat();
    }
    const kind = kindOf(type);
    const unit = unitOf(type) ?? outer.unit;
    return [{ ...about, unit, path, kind, read: kind === "json" ? chain(read, jsonText(type)) : (read as Read) }];
  };
  return visit(record, [], undefined, {});
}

/** SQLite holds 2,000 columns, later versions included, and Parquet's footer grows with the square of their number. */
const MAX_SPREAD = 500;

/** As `leavesOf`, but in a very wide record each array is one cell of JSON. */
export function databaseLeavesOf(record: RecordShape): Leaf[] {
  const leaves = leavesOf(record);
  return leaves.length > MAX_SPREAD ? leavesOf(record, { spreadArrays: false }) : leaves;
}

export function chain(outer: Read | undefined, inner: Read): Read {
  if (!outer) return inner;
  return (record) => {
    const part = outer(record);
    return part === undefined ? undefined : inner(part);
  };
}

function kindOf(type: Type): CellKind {
  if (isInteger(type)) return isScaled(type) ? "f64" : type.kind === "u32" ? "long" : "int";
  switch (type.kind) {
    case "bool":
    case "f32":
    case "f64":
    case "text":
    case "bytes":
    case "datetime":
      return type.kind;
    case "enumeration":
    case "uuid":
      return "text";
    default:
      return "json";
  }
}
