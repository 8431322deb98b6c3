/** Atoms as every text format spells them, and back. */

import { isAtomShape, isFloat } from "../../schema/kinds.ts";
import { isInteger, shortestFloat32 } from "../../schema/numbers.ts";
import type { IntegerKind, Type } from "../../schema/types.ts";
import { storedType } from "../fields.ts";
import type { Atom } from "../format.ts";
import { fromBase64, toBase64url } from "./base64.ts";

const ISO_DATE =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[Tt ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?(?:[Zz]|([+-])(\d\d):?(\d\d))?)?$/;
const DECIMAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const NOT_FINITE = /^(?:NaN|-?Infinity)$/;

/** Whether a writer was given no type to go by, so that its reader will have none either. */
export function isUntyped(type: Type | undefined): boolean {
  return type === undefined || type.kind === "any";
}

export function numberText(value: number, type?: Type): string {
  const number = type?.kind === "f32" ? shortestFloat32(value) : value;
  if (number === 0) return Object.is(number, -0) ? "-0" : "0";
  // Plain digits would claim to be an exact integer.
  return Math.abs(number) > Number.MAX_SAFE_INTEGER && Number.isFinite(number) ? number.toExponential() : `${number}`;
}

/** Without quotes or escapes. */
export function atomText(value: Atom, type?: Type): string {
  if (typeof value === "number") return numberText(value, type);
  if (value instanceof Date) return value.toISOString();
  return value instanceof Uint8Array ? toBase64url(value) : String(value);
}

/** A date or an instant in ISO 8601. One without a zone is taken as UTC, so that it is the same on every machine. */
export function parseIsoDate(text: string): Date | undefined {
  const parts = ISO_DATE.exec(text);
  if (!parts) return undefined;
  const [year, month, day, hour, minute, second, , , zoneHours, zoneMinutes] = parts
    .slice(1)
    .map((n) => Number(n ?? 0));
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  const exists = date.getUTCMonth() === month - 1 && hour < 24 && minute < 60 && second <= 60;
  if (!exists || zoneHours > 23 || zoneMinutes > 59) return undefined;
  const zone = (parts[8] === "-" ? -1 : 1) * (zoneHours * 60 + zoneMinutes);
  date.setUTCHours(hour, minute - zone, second, Number(`${parts[7] ?? ""}000`.slice(0, 3)));
  return date;
}

/** A string of JSON as a value of a type that JSON lacks. Text that is no such value comes back as it is. */
export function atomFromString(text: string, type: Type): unknown {
  if (!isAtomShape(type)) return text;
  switch (type.kind) {
    case "bytes":
      return fromBase64(text) ?? text;
    case "datetime":
      return parseIsoDate(text) ?? text;
    case "f32":
    case "f64":
      return NOT_FINITE.test(text) ? Number(text) : text;
    case "u64":
    case "i64":
      return /^-?\d{1,20}$/.test(text) ? BigInt(text) : text;
    default:
      type.kind satisfies IntegerKind | "bool" | "enumeration" | "text" | "uuid";
      return text;
  }
}

/** The inverse of `atomText`, for the keys of a map. */
export function atomFromText(text: string, wanted: Type): unknown {
  const type = storedType(wanted);
  if (type.kind === "bool") return text === "true" || (text === "false" ? false : text);
  return (isInteger(type) || isFloat(type)) && DECIMAL.test(text) ? Number(text) : atomFromString(text, type);
}
