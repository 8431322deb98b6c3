/** Checks what a caller gives against the board's own type, before anything is sent. */
import { accept, Refusal } from "../bind/atoms.ts";
import { describe } from "../bind/problems.ts";
import type { AtomShape } from "../schema/kinds.ts";
import { isRanged } from "../schema/numbers.ts";
import type { RecordShape, Type } from "../schema/types.ts";
import { defaultValue, propertyOf, setOwn } from "../schema/values.ts";
import { ControlError, type Values } from "./control.ts";

export function invalid(path: string, problem: string): never {
  throw new ControlError("invalid", `${path}: ${problem}`);
}

export function noSuchField(type: RecordShape, path: string, name: string): never {
  const fields = type.fields.map((field) => field.name).join(", ");
  return invalid(
    path,
    `there is no field "${name}". The board has ${fields ? `these: ${fields}` : "no fields there"}.`,
  );
}

export function isValues(value: unknown): value is Values {
  return Object.prototype.toString.call(value) === "[object Object]";
}

/** A whole request: what is left out takes its default. */
export function checkedRequest(type: RecordShape, given: unknown): unknown {
  return checked(type, given, type.name, true);
}

/** A change of settings: what is left out stays undefined. */
export function checkedChanges(type: RecordShape, given: unknown): unknown {
  return checked(type, given ?? null, type.name, false);
}

function checked(type: Type, given: unknown, path: string, whole: boolean): unknown {
  if (given === undefined) {
    if (!whole || type.default !== undefined) return whole ? defaultValue(type) : undefined;
    if (type.kind === "record") return checked(type, {}, path, whole);
    if (type.kind === "array") return checked(type, new Array(type.length), path, whole);
    return invalid(path, "a value is needed, since the field has no default");
  }
  if (type.kind === "record") {
    if (!isValues(given)) return invalid(path, `expected an object, found ${describe(given)}`);
    const unknown = Object.keys(given).find((name) => !type.fields.some((field) => field.name === name));
    if (unknown !== undefined) noSuchField(type, path, unknown);
    const value: Values = {};
    for (const { name, type: part } of type.fields) {
      setOwn(value, name, checked(part, propertyOf(given, name), `${path}.${name}`, whole));
    }
    return value;
  }
  if (type.kind === "array") {
    const items = Array.isArray(given) || ArrayBuffer.isView(given) ? Array.from(given as unknown[]) : undefined;
    if (items?.length !== type.length) {
      return invalid(path, `expected ${type.length} items, found ${items?.length ?? describe(given)}`);
    }
    return items.map((item, i) => checked(type.item, item, `${path}[${i}]`, whole));
  }
  const value = accept(type as AtomShape, given);
  if (value instanceof Refusal) invalid(path, value.reason);
  if (Number.isNaN(value) && isRanged(type)) invalid(path, "NaN is outside its range");
  if (typeof value === "string" && /\p{Surrogate}/u.test(value)) invalid(path, "the text has half of a surrogate pair");
  return value;
}
