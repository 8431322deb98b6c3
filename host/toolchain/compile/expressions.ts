/** Expressions for generated code. Names and values from a schema enter code only through these. */
import { floatRange, isInteger, storedRange } from "../../../protocol/schema/numbers.ts";
import type { IntegerShape, Type } from "../../../protocol/schema/types.ts";

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;

/** An expression that makes a copy of plain data. Throws a TypeError for anything else. */
export function literal(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "number") return value < 0 ? `(${value})` : String(value);
  if (value === null || value === undefined || typeof value === "boolean") return String(value);
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (value instanceof Uint8Array) return `new Uint8Array(${value.length ? literal([...value]) : 0})`;
  if (value instanceof Date) return `new Date(${value.getTime()})`;
  if (value instanceof Map) return `new Map(${literal([...value])})`;
  if (typeof value !== "object" || Object.getPrototypeOf(value) !== Object.prototype) {
    throw new TypeError(`a ${typeof value === "object" ? "class instance" : typeof value} is not plain data`);
  }
  const key = (name: string): string => (name === "__proto__" ? `["${name}"]` : literal(name));
  const entries = Object.entries(value).map(([name, item]) => `${key(name)}: ${literal(item)}`);
  return `{ ${entries.join(", ")} }`;
}

/** `r.x`, `r["a b"]` or `r[0]`. */
export function member(object: string, key: string | number): string {
  return typeof key === "string" && IDENTIFIER.test(key) ? `${object}.${key}` : `${object}[${literal(key)}]`;
}

/**
 * An expression whose `Math.floor` is the stored form of a scaled value. Espruino's `Math.round` goes through a 64-bit
 * integer, which on ARM turns 1e19 into -1.
 */
export function scaled(value: string, type: IntegerShape): string {
  const shifted = type.offset ? `(${value} - ${literal(type.offset)})` : value;
  return `${(type.scale ?? 1) === 1 ? shifted : `${shifted} / ${literal(type.scale)}`} + 0.5`;
}

/** Whether the stored number in `v`, which `load` puts there, is beyond the type's `min` or `max`. NaN is not. */
export function outOfRange(type: Type, v: string, load: string): string {
  const [low, high] = isInteger(type) ? storedRange(type) : floatRange(type);
  if (type.min === undefined) return `${load} > ${literal(high)}`;
  return `${load} < ${literal(low)}${type.max === undefined ? "" : ` || ${v} > ${literal(high)}`}`;
}
