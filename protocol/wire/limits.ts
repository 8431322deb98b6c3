/** Which record types can travel in frames, and how large their frames get. */

import { SchemaError } from "../schema/error.ts";
import { assertFromBoard, isCounted, isHostOnly } from "../schema/kinds.ts";
import { type Layout, packedBytes } from "../schema/layout.ts";
import { isInteger } from "../schema/numbers.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { RecordShape, Type } from "../schema/types.ts";
import { type Place, partsOf, walk } from "../schema/walk.ts";
import { ENVELOPE_BYTES, MAX_FRAME_BYTES, MAX_TYPE_DEPTH } from "./constants.ts";
import { itemHead } from "./item-writer.ts";
import { encodeSchema } from "./schema-codec.ts";

/** Leaves room in a frame for the envelope, a stamp, and the heads of all eight typed arrays. */
export const MAX_RECORD_BYTES = 8000;

/** The most that any head takes in a frame, since no length there reaches 65,536. */
const HEAD_BYTES = 3;

/** Throws a SchemaError with the path of the first field that keeps the type off the wire. */
export function checkForWire(type: RecordShape): void {
  for (const place of walk(type, type.name)) checkPart(place);
  const sizeOf = Number.isNaN(packedBytes(type)) ? maxVariableBytes : packedBytes;
  if (sizeOf(type) > MAX_RECORD_BYTES) {
    throw new SchemaError(
      ON_HOST ? largestPath(type, type.name, sizeOf) : type.name,
      `the frame is too large: a record takes up to ${sizeOf(type)} bytes and the limit is ${MAX_RECORD_BYTES}. ` +
        "This field is the largest: lower its max or length, or split the record.",
    );
  }
  if (!ON_HOST) return; // a page's types have come in a frame
  const schemaBytes = ENVELOPE_BYTES + encodeSchema(type).length;
  if (schemaBytes > MAX_FRAME_BYTES) {
    throw new SchemaError(
      type.name,
      `the schema's frame is too large: ${schemaBytes} bytes, and the limit is ${MAX_FRAME_BYTES}. ` +
        "Shorten names and labels, or split the record.",
    );
  }
}

function checkPart({ type, path, depth }: Place): void {
  const refuse = (problem: string): never => {
    throw new SchemaError(path, problem);
  };
  // No schema frame can state these.
  if (ON_HOST) {
    if (depth > MAX_TYPE_DEPTH) refuse(`types on a device nest at most ${MAX_TYPE_DEPTH} deep.`);
    if (type.kind === "u64" || type.kind === "i64") {
      refuse(`${type.kind} is a bigint, which a device cannot write. Use u32, i32 or f64 (exact up to 2^53).`);
    }
    if (type.kind === "recursive") refuse("a recursive type has no greatest size, which a device needs at build time.");
    if (isHostOnly(type)) {
      refuse(`a type of the kind "${type.kind}" works on the host only. Use record() and the plain constructors.`);
    }
  }
  if (isCounted(type) && type.max === undefined) {
    refuse(`${type.kind} is unbounded, and a device needs its size at build time. Give it a max, such as { max: 32 }.`);
  }
  if (type.kind === "record" && type.fields.length === 0) refuse("a record on a device needs at least one field.");
}

function largestPath(type: Type, path: string, sizeOf: (type: Type) => number): string {
  if (type.kind !== "record") return path;
  const largest = type.fields.reduce((a, b) => (sizeOf(b.type) > sizeOf(a.type) ? b : a));
  return largestPath(largest.type, `${path}.${largest.name}`, sizeOf);
}

/** The most bytes that a value takes as ordinary CBOR, with every head at its widest. */
export function maxVariableBytes(type: Type): number {
  assertFromBoard(type);
  if (isInteger(type)) return 5;
  const parts = partsOf(type).map((part) => maxVariableBytes(part.type));
  const sum = parts.reduce((a, b) => a + b, 0);
  switch (type.kind) {
    case "bool":
      return 1;
    case "enumeration":
      return HEAD_BYTES;
    case "f32":
      return 5;
    case "uuid":
      return 38;
    case "text":
    case "bytes":
      return HEAD_BYTES + (type.max ?? Number.POSITIVE_INFINITY);
    case "sequence":
    case "map":
      return HEAD_BYTES + sum * (type.max ?? Number.POSITIVE_INFINITY);
    case "array":
      return HEAD_BYTES + sum * type.length;
    case "optional":
      return sum;
    case "variant":
      return 1 + HEAD_BYTES + Math.max(...parts);
    case "record":
      return HEAD_BYTES + sum;
    case "f64":
    case "datetime":
      return 9;
  }
}

/** The size of a packed frame with the shortest heads: a single frame for one record, or else a batch. */
export function packedFrameBytes(layout: Layout, records: number): number {
  const arrays = layout.groups.map((group) => group.count * group.element.bytes * records);
  if (records > 1) arrays.push(2 * records);
  return arrays.reduce((sum, bytes) => sum + 2 + itemHead(2, bytes).length + bytes, ENVELOPE_BYTES + 1);
}
