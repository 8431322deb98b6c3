/** A record type, flattened into the cells of a table's row. */
import { assertFromBoard, isContainer } from "../../protocol/schema/kinds.ts";
import { isInteger, isScaled } from "../../protocol/schema/numbers.ts";
import type { RecordShape, Type } from "../../protocol/schema/types.ts";
import { chain, leavesOf as flatten, type Leaf as TypeLeaf, type Units, unitsOf } from "../../protocol/schema/walk.ts";
import { jsonText } from "./json-printer.ts";

/** What a cell holds. `int` fits 32 bits with a sign and `long` may not; `json` is text. */
export type CellKind = "bool" | "int" | "long" | "f32" | "f64" | "text" | "bytes" | "datetime" | "json";

export interface Leaf extends Pick<TypeLeaf, "path" | "unit" | "read"> {
  readonly kind: CellKind;
  readonly label?: string;
  /** The units inside a cell of JSON. */
  readonly units?: Units;
}

/** Records and arrays give a cell for each part. A sequence, a map or a variant is one cell of JSON. */
export function leavesOf(record: RecordShape, { arrays = true } = {}): Leaf[] {
  return flatten(record, { arrays }).map(({ type, path, labels, unit, read }) => {
    const leaf = { path, unit, read, kind: kindOf(type), label: labels.findLast((label) => label !== undefined) };
    return leaf.kind === "json" ? { ...leaf, read: chain(read, jsonText(type)), units: unitsOf(type, unit) } : leaf;
  });
}

/** SQLite holds 2,000 columns, later versions included, and Parquet's footer grows with the square of their number. */
const MAX_SPREAD = 500;

/** As `leavesOf`, but in a very wide record each array is one cell of JSON. */
export function databaseLeavesOf(record: RecordShape): Leaf[] {
  const leaves = leavesOf(record);
  return leaves.length > MAX_SPREAD ? leavesOf(record, { arrays: false }) : leaves;
}

function kindOf(type: Type): CellKind {
  assertFromBoard(type);
  if (isContainer(type) || type.kind === "optional") return "json";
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
  }
}
