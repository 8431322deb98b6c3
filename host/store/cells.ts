/** How the fields of a stored object sit in columns. Atoms are SQLite's own values, and all else is JSON. */
import { decode, encode } from "../../protocol/documents/documents.ts";
import type { ContainerKind } from "../../protocol/schema/kinds.ts";
import { isInteger, isScaled, shortestFloat32 } from "../../protocol/schema/numbers.ts";
import type { Type } from "../../protocol/schema/types.ts";
import type { Parameter, Stored } from "../sqlite/database.ts";
import { jsonText, merge, parseJson, type Rekey } from "./nested.ts";

export interface Cell {
  /** As the catalog names it. */
  readonly kind: string;
  readonly sqlType: string;
  /** For a valid value that is not absent. */
  store(value: unknown): Parameter;
  /** What to store when a value changes, in a cell that may hold more than this type sees of it. */
  revise?(stored: Stored, before: unknown, after: unknown): Parameter;
  /** Throws a BindError if the column holds what the type rules out. */
  load(stored: Stored): unknown;
}

const I64_MAX = 2n ** 63n - 1n;

export function cellOf(type: Type, rekey: Rekey): Cell {
  const same = (value: unknown): Parameter => value as Parameter;
  const cell = (kind: string, sqlType: string, store = same, load: (stored: Stored) => unknown = same): Cell => ({
    kind,
    sqlType,
    store,
    load: (stored) => decode(type, load(stored), "value"),
  });
  const number = (stored: Stored): unknown =>
    typeof stored === "bigint" || stored === "NaN" ? Number(stored) : stored;
  if (isInteger(type))
    return isScaled(type) ? cell("f64", "REAL", same, number) : cell("long", "INTEGER", same, number);
  switch (type.kind) {
    case "optional":
      return cellOf(type.item, rekey);
    case "bool":
      return cell("bool", "INTEGER", same, (stored) => (stored === 0n ? false : stored === 1n ? true : stored));
    case "f32":
    case "f64": {
      // SQLite would store NaN as NULL, which here means an absent value.
      const round = type.kind === "f32" ? shortestFloat32 : Number;
      return cell(type.kind, "REAL", (value) => (Number.isNaN(value) ? "NaN" : round(value as number)), number);
    }
    case "i64":
      return cell("long", "INTEGER");
    case "u64":
      // An INTEGER column would round a value above 2^63. One with no declared type keeps its digits, as text.
      return cell(
        "u64",
        "",
        (value) => ((value as bigint) > I64_MAX ? String(value) : BigInt(value as bigint)),
        (stored) => (typeof stored === "string" && /^\d+$/.test(stored) ? BigInt(stored) : stored),
      );
    case "text":
    case "enumeration":
      return cell("text", "TEXT");
    case "uuid":
      return cell("text", "TEXT", (value) => String(value).toLowerCase());
    case "bytes":
      return cell("bytes", "BLOB");
    case "datetime": {
      const load = (stored: Stored): unknown => decode(type, JSON.stringify(String(stored)), "json");
      return { ...cell("datetime", "TEXT", (value) => (value as Date).toISOString()), load };
    }
    default:
      type.kind satisfies ContainerKind | "binding" | "adapter" | "recursive" | "any";
      return jsonCell(type, rekey);
  }
}

function jsonCell(type: Type, rekey: Rekey): Cell {
  const jsonOf = (value: unknown): unknown => rekey(parseJson(encode(type, value, "json")), "write");
  return {
    kind: "json",
    sqlType: "TEXT",
    store: (value) => jsonText(jsonOf(value)),
    revise: (stored, before, after) =>
      jsonText(merge(rekey(parseJson(String(stored)), "update"), jsonOf(before), jsonOf(after))),
    load: (stored) => decode(type, jsonText(rekey(parseJson(String(stored)), "read")), "json"),
  };
}

/** Whether a column made for one kind of value can also hold another. */
export function continues(was: string, is: string): boolean {
  return was === is || [was, is].every((kind) => ["long", "f32", "f64"].includes(kind));
}
