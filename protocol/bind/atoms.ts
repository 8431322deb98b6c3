/** Which values each atomic type accepts. Reading and writing share these checks, so they cannot disagree. */

import type { AtomShape } from "../schema/kinds.ts";
import { isInteger, isScaled, type Scaling, scalingOf, storedRange } from "../schema/numbers.ts";
import type { EnumerationShape, IntegerShape, Type } from "../schema/types.ts";
import { UUID } from "../schema/values.ts";
import { cached } from "./fields.ts";
import { describe, type ProblemCode } from "./problems.ts";

export class Refusal {
  constructor(
    readonly code: ProblemCode,
    readonly reason: string,
  ) {}
}

const BIG_LIMITS = { u64: [0n, 2n ** 64n - 1n], i64: [-(2n ** 63n), 2n ** 63n - 1n] } as const;

const EXPECTED: Readonly<Record<string, string>> = {
  bool: "true or false",
  f32: "a number",
  f64: "a number",
  text: "text",
  bytes: "bytes",
  datetime: "a date",
  uuid: "a UUID",
};

/** What a type of atom takes, in words. */
export function expectedOf(type: Type): string {
  if (type.kind === "enumeration") {
    return `one of ${type.values.slice(0, 8).map(describe).join(", ")}${type.values.length > 8 ? ", …" : ""}`;
  }
  return EXPECTED[type.kind] ?? (isInteger(type) && isScaled(type) ? "a number" : "an integer");
}

export function wrongType(expected: string, found: string): Refusal {
  return new Refusal("wrong-type", `expected ${expected}, found ${found}`);
}

/** Refuses a count above the type's `max`. */
export function overMax(type: Type, count: number, noun: string): Refusal | undefined {
  if (type.max === undefined || count <= type.max) return undefined;
  return new Refusal("too-long", `has ${count} ${noun}, and the max is ${type.max}`);
}

/** The value as the type holds it (an f32 rounded, a scaled integer on its step), or why it cannot. */
export function accept(type: AtomShape, value: unknown): unknown {
  switch (type.kind) {
    case "bool":
      if (typeof value === "boolean") return value;
      break;
    case "f32":
    case "f64":
      if (typeof value === "number" || typeof value === "bigint") return acceptFloat(type, value);
      break;
    case "u64":
    case "i64":
      if (typeof value === "bigint" || Number.isSafeInteger(value)) {
        const [low, high] = BIG_LIMITS[type.kind];
        const integer = BigInt(value as number | bigint);
        return integer >= low && integer <= high ? integer : outOfRange(integer, low, high);
      }
      if (Number.isInteger(value)) return new Refusal("invalid-value", `${value} is a float, and may have lost digits`);
      break;
    case "text":
      if (typeof value !== "string") break;
      if (type.max === undefined || value.length * 3 <= type.max) return value;
      return overMax(type, utf8Length(value), "bytes") ?? value;
    case "bytes":
      if (value instanceof Uint8Array) return overMax(type, value.length, "bytes") ?? value;
      break;
    case "datetime":
      if (value instanceof Date && !Number.isNaN(value.getTime())) return value;
      if (typeof value === "string") return invalid(type, value);
      break;
    case "uuid":
      if (typeof value === "string") return UUID.test(value) ? value.toLowerCase() : invalid(type, value);
      break;
    case "enumeration":
      if (typeof value === "string") return choicesOf(type).has(value) ? value : invalid(type, value);
      break;
    default:
      if (typeof value === "number" || typeof value === "bigint") return acceptInteger(type, value);
  }
  return wrongType(expectedOf(type), describe(value));
}

function invalid(type: Type, value: unknown): Refusal {
  return new Refusal("invalid-value", `expected ${expectedOf(type)}, found ${describe(value)}`);
}

function outOfRange(value: unknown, low: number | bigint, high: number | bigint): Refusal {
  return new Refusal("out-of-range", `${describe(value)} is outside the range ${low} to ${high}`);
}

function acceptFloat(type: Type, given: number | bigint): number | Refusal {
  const round = type.kind === "f32" ? Math.fround : Number;
  const value = round(Number(given));
  if (!Number.isFinite(value) && (typeof given === "bigint" || Number.isFinite(given))) {
    return new Refusal("out-of-range", `${describe(given)} is too large for an ${type.kind}`);
  }
  if (type.min !== undefined && value < round(type.min)) {
    return new Refusal("out-of-range", `${describe(given)} is below the min of ${type.min}`);
  }
  if (type.max === undefined || !(value > round(type.max))) return value;
  return new Refusal("out-of-range", `${describe(given)} is above the max of ${type.max}`);
}

function acceptInteger(type: IntegerShape, given: number | bigint): number | Refusal {
  const { low, high, times, plus, over } = stepsOf(type);
  const value = Number(given);
  if (!isScaled(type)) {
    if (!Number.isInteger(value)) return wrongType("an integer", describe(given));
    return value >= low && value <= high ? value + 0 : outOfRange(given, low, high);
  }
  const stored = storedInteger(type, value);
  if (stored >= low && stored <= high) return (stored * times + plus) / over + 0;
  return outOfRange(given, (low * times + plus) / over, (high * times + plus) / over);
}

/** The integer that stands for a value of a scaled field. */
export function storedInteger(type: IntegerShape, value: number): number {
  const { times, plus, over } = stepsOf(type);
  return Math.round((value * over - plus) / times);
}

export const stepsOf = cached((type: IntegerShape): Scaling & { low: number; high: number } => {
  const [low, high] = storedRange(type);
  return { ...scalingOf(type), low, high };
});

/** The position of each of an enumeration's values. */
export const choicesOf = cached((type: EnumerationShape) => new Map(type.values.map((value, index) => [value, index])));

export function utf8Length(text: string): number {
  let length = text.length;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit >= 0x80) length += unit < 0x800 || (unit & 0xf800) === 0xd800 ? 1 : 2;
  }
  return length;
}
