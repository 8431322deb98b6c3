/** Why a board refused a record. The board states what it found and where; the words are made here, from the schema. */

import { assertFromBoard } from "../schema/kinds.ts";
import { isInteger, isScaled, scalingOf, storedRange } from "../schema/numbers.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { IntegerShape, RecordShape, Type } from "../schema/types.ts";
import { walk } from "../schema/walk.ts";
import {
  FOUND_BLOCK,
  FOUND_BOOLEAN,
  FOUND_ERROR,
  FOUND_NOTHING,
  FOUND_NUMBER,
  FOUND_OTHER,
  FOUND_PERIOD,
  FOUND_TEXT,
} from "./constants.ts";

/** See "Refusals" in docs/wire-format.md. */
export interface Refusal {
  readonly seq: number;
  /** A position in `walk(type)`. */
  readonly part: number;
  readonly found: number;
  readonly number: number;
}

export function readRefusal(bytes: Uint8Array, at = 0): Refusal {
  const view = new DataView(bytes.buffer, bytes.byteOffset + at);
  return {
    seq: view.getUint32(0, true),
    part: view.getUint16(4, true),
    found: view.getUint16(6, true),
    number: view.getFloat64(8, true),
  };
}

/** Such as `air.rh` and `40.5 is not a whole number`. A page names the field alone. */
export function explainRefusal(type: RecordShape, refusal: Refusal): { field: string; reason: string } {
  const place = [...walk(type, type.name)].at(refusal.part);
  const reason = ON_HOST ? place && reasonOf(place.type, refusal) : undefined;
  return { field: place?.path ?? type.name, reason: reason ?? "it does not fit" };
}

function reasonOf(type: Type, { found, number }: Refusal): string | undefined {
  const mismatch = (what: string): string => `${what} is not ${wantedBy(type)}`;
  switch (found) {
    case FOUND_NUMBER:
      return faultOfNumber(type, number) ?? mismatch(String(number));
    case FOUND_TEXT:
      return faultOfText(type) ?? mismatch("text");
    case FOUND_OTHER:
      return faultOfObject(type, number) ?? mismatch(number >= 0 ? "an array" : "an object");
    case FOUND_BOOLEAN:
      return mismatch("a boolean");
    case FOUND_NOTHING:
      return "the value is missing";
    case FOUND_ERROR:
      return "reading the value failed";
    case FOUND_BLOCK:
      return "writeSamples needs a typed array of whole records, and fields that all have its element type and no min or max";
    case FOUND_PERIOD:
      return "writeSamples needs a period of more than 0 ms";
  }
  return undefined;
}

function faultOfNumber(type: Type, value: number): string | undefined {
  if (type.kind === "f32" || type.kind === "f64") {
    if (type.min !== undefined && value < type.min) return `${value} is under the minimum of ${type.min}`;
    return `${value} is over the maximum of ${type.max}`;
  }
  if (!isInteger(type)) return undefined;
  if (Number.isNaN(value)) return "NaN does not fit an integer field";
  const [low, high] = rangeOf(type);
  const outside = isScaled(type) || value < low || value > high;
  return outside ? `${value} is outside ${low} to ${high}` : `${value} is not a whole number`;
}

function rangeOf(type: IntegerShape): number[] {
  const { times, plus, over } = scalingOf(type);
  return storedRange(type)
    .map((stored) => (stored * times + plus) / over)
    .sort((a, b) => a - b);
}

function faultOfText(type: Type): string | undefined {
  if (type.kind === "text") return `the text is longer than ${type.max} bytes`;
  return type.kind === "enumeration" || type.kind === "uuid" ? `the text is not ${wantedBy(type)}` : undefined;
}

function faultOfObject(type: Type, length: number): string | undefined {
  if (type.kind === "array" && length >= 0 && length !== type.length)
    return `its length is ${length}, not ${type.length}`;
  const counted = type.kind === "bytes" || type.kind === "sequence" || type.kind === "map";
  if (counted && length > (type.max as number)) return `its length is ${length}, over the maximum of ${type.max}`;
  if (type.kind === "variant") return `its kind is not ${oneOf(type.cases.map(({ name }) => name))}`;
  return undefined;
}

function wantedBy(type: Type): string {
  assertFromBoard(type);
  if (isInteger(type)) return "a number";
  switch (type.kind) {
    case "f32":
    case "f64":
      return "a number";
    case "bool":
      return "true or false";
    case "enumeration":
      return oneOf(type.values);
    case "text":
      return "text";
    case "bytes":
      return "a Uint8Array";
    case "datetime":
      return "a valid Date";
    case "uuid":
      return "a UUID";
    case "array":
    case "sequence":
      return "an array";
    case "map":
      return "a Map";
    case "record":
    case "variant":
      return "an object";
    case "optional":
      return wantedBy(type.item);
  }
}

const MOST_NAMES = 6;

function oneOf(names: readonly string[]): string {
  const shown = names.slice(0, MOST_NAMES).map((name) => JSON.stringify(name));
  return `one of ${shown.join(", ")}${names.length > MOST_NAMES ? ", ..." : ""}`;
}
