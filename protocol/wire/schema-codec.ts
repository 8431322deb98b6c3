/** A record type as the body of a schema frame, and back. See "Schema" in docs/wire-format.md. */
import { define } from "../schema/define.ts";
import { isAtomShape, isHostOnly } from "../schema/kinds.ts";
import type { Field, RecordShape, RecordType, Shape, Type } from "../schema/types.ts";
import { partsOf } from "../schema/walk.ts";
import { MAX_TYPE_DEPTH } from "./constants.ts";
import { crc32 } from "./crc32.ts";
import { packFlat, unpackFlat } from "./flat.ts";
import { type ItemReader, MalformedFrame } from "./item-reader.ts";
import { encodeItem, type Item } from "./item-writer.ts";

/** A type is a map whose keys are positions in this list. */
const KEYS = [
  "kind",
  "field",
  "name",
  "parts",
  "values",
  "length",
  "max",
  "scale",
  "offset",
  "unit",
  "label",
  "min",
  "default",
] as const;

interface Entry {
  kind?: string;
  field?: string;
  name?: string;
  parts?: Entry[];
  values?: readonly string[];
  length?: number;
  max?: number;
  scale?: number;
  offset?: number;
  unit?: string;
  label?: string;
  min?: number;
  default?: Uint8Array;
}

export function encodeSchema(type: RecordShape): Uint8Array {
  return encodeItem(itemOf(type));
}

/** The CRC-32 of the encoded schema: equal for equal names, types, units and labels, on any machine. */
export function fingerprintOf(type: RecordShape): number {
  return crc32(encodeSchema(type));
}

/** The type of settings, a request or a reply, whose defaults travel too. */
export function itemWithDefaults(type: RecordShape): Item {
  return itemOf(type, undefined, true);
}

function itemOf(type: Shape, field?: string, defaults = false): Item {
  const parts = isAtomShape(type) ? undefined : partsOf(type).map((part) => itemOf(part.type, part.name, defaults));
  const fallback = defaults && type.default !== undefined ? packFlat(type, type.default) : undefined;
  const entry: Partial<Record<(typeof KEYS)[number], Item>> = { ...type, field, parts, default: fallback };
  return new Map(KEYS.flatMap((name, key) => (entry[name] === undefined ? [] : [[key, entry[name]]])));
}

/** Reads an untrusted schema. Throws a MalformedFrame or a SchemaError. */
export function decodeSchema(reader: ItemReader, defaults = false): RecordType {
  const type = typeOf(readEntry(reader, 0, defaults));
  if (type.kind !== "record") throw new MalformedFrame("the schema is not that of a record");
  return type as RecordType;
}

function readEntry(reader: ItemReader, depth: number, defaults: boolean): Entry {
  if (depth > MAX_TYPE_DEPTH) throw new MalformedFrame(`the schema nests deeper than ${MAX_TYPE_DEPTH}`);
  const list = <T>(read: () => T): T[] => {
    const items: T[] = [];
    reader.each(4, () => items.push(read()));
    return items;
  };
  const entry: Entry = {};
  reader.each(5, () => {
    const name = KEYS.at(reader.head(0));
    if (name === undefined || (name === "default" && !defaults)) reader.skip();
    else if (name === "default") entry.default = reader.string(2);
    else if (name === "parts") entry.parts = list(() => readEntry(reader, depth + 1, defaults));
    else if (name === "values") entry.values = list(() => reader.text());
    else if (name === "length" || name === "min" || name === "max" || name === "scale" || name === "offset") {
      entry[name] = reader.number();
    } else entry[name] = reader.text();
  });
  return entry;
}

function typeOf(entry: Entry): Type {
  const { min, max, scale, offset, unit, label } = entry;
  const [shape, options] = [shapeOf(entry), { min, max, scale, offset, unit, label }];
  const type = define(shape, options);
  return entry.default ? define(shape, { ...options, default: unpackFlat(type, entry.default) }) : type;
}

function shapeOf({ kind = "", name = "", parts = [], values = [], length = 0 }: Entry): Shape {
  const fields = parts.map((part): Field => ({ name: part.field ?? "", type: typeOf(part) }));
  const [first, second] = fields.map((field) => field.type);
  const shape = { kind } as Shape;
  if (shape.kind === "enumeration") return { ...shape, values };
  if (isHostOnly(shape)) return unknownKind(kind);
  if (isAtomShape(shape)) return shape;
  switch (shape.kind) {
    case "record":
      return { ...shape, name, fields };
    case "variant":
      return { ...shape, cases: fields };
    case "array":
      return { ...shape, item: first, length };
    case "sequence":
    case "optional":
      return { ...shape, item: first };
    case "map":
      return { ...shape, key: first, item: second };
    default:
      return unknownKind((shape satisfies never as Shape).kind);
  }
}

function unknownKind(kind: string): never {
  throw new MalformedFrame(`the schema has the unknown kind ${JSON.stringify(kind)}`);
}
