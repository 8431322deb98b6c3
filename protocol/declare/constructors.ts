import { typeOf } from "../bind/classes.ts";
import type { TypeLike } from "../bind/cursor.ts";
import { SchemaError } from "../schema/error.ts";
import type {
  BoundedOptions,
  Field,
  IntegerOptions,
  NumberOptions,
  OptionalType,
  Options,
  RecordType,
  Standard,
} from "../schema/types.ts";
import { type Declared, declare, declareAtom } from "./declare.ts";
import type { NamedTypes, RecordValue, VariantValue } from "./field-values.ts";

/** True or false. */
export const bool = (options?: Options<boolean>): Declared<boolean> => declareAtom("bool", options);
/** An integer from 0 to 255. */
export const u8 = (options?: IntegerOptions): Declared<number> => declareAtom("u8", options);
/** An integer from 0 to 65,535. */
export const u16 = (options?: IntegerOptions): Declared<number> => declareAtom("u16", options);
/** An integer from 0 to 4,294,967,295. */
export const u32 = (options?: IntegerOptions): Declared<number> => declareAtom("u32", options);
/** An integer from -128 to 127. */
export const i8 = (options?: IntegerOptions): Declared<number> => declareAtom("i8", options);
/** An integer from -32,768 to 32,767. */
export const i16 = (options?: IntegerOptions): Declared<number> => declareAtom("i16", options);
/** A signed 32-bit integer. */
export const i32 = (options?: IntegerOptions): Declared<number> => declareAtom("i32", options);
/** A single-precision float: about seven digits. */
export const f32 = (options?: NumberOptions): Declared<number> => declareAtom("f32", options);
/** A double-precision float: any JavaScript number. */
export const f64 = (options?: NumberOptions): Declared<number> => declareAtom("f64", options);
/** An unsigned 64-bit integer, as a bigint. Host only. */
export const u64 = (options?: Options<bigint>): Declared<bigint> => declareAtom("u64", options);
/** A signed 64-bit integer, as a bigint. Host only. */
export const i64 = (options?: Options<bigint>): Declared<bigint> => declareAtom("i64", options);
/** A string. `max` counts its bytes in UTF-8. */
export const text = (options?: BoundedOptions<string>): Declared<string> => declareAtom("text", options);
/** A Uint8Array. */
export const bytes = (options?: BoundedOptions<Uint8Array>): Declared<Uint8Array> => declareAtom("bytes", options);
/** An instant, as a Date. */
export const datetime = (options?: Options<Date>): Declared<Date> => declareAtom("datetime", options);
/** A UUID, as its 36 lower-case characters. */
export const uuid = (options?: Options<string>): Declared<string> => declareAtom("uuid", options);

/** One of a fixed list of names. A device sends its position in the list. */
export function enumeration<const V extends string>(values: readonly V[], options?: Options<NoInfer<V>>): Declared<V> {
  // A string would spread into its letters.
  if (typeof values === "string")
    throw new SchemaError("", 'enumeration() takes a list, as in enumeration(["on", "off"])');
  return declare({ kind: "enumeration", values: Object.freeze([...values]) }, options);
}

/** Exactly `length` items. */
export function array<T>(item: TypeLike<T>, length: number, options?: Options<NoInfer<T>[]>): Declared<T[]> {
  return declare({ kind: "array", item: typeOf(item), length }, options);
}

/** Any number of items, up to `max`. */
export function sequence<T>(item: TypeLike<T>, options?: BoundedOptions<NoInfer<T>[]>): Declared<T[]> {
  return declare({ kind: "sequence", item: typeOf(item) }, options);
}

/** A Map from keys of one type to values of another. */
export function map<K, V>(
  key: TypeLike<K>,
  value: TypeLike<V>,
  options?: BoundedOptions<NoInfer<Map<K, V>>>,
): Declared<Map<K, V>> {
  return declare({ kind: "map", key: typeOf(key), item: typeOf(value) }, options);
}

/** A value that may be absent. A record that was read has no property for an absent field. */
export function optional<T>(
  item: TypeLike<T>,
  options?: Options<NoInfer<T>>,
): OptionalType<T> & Standard<T | undefined> {
  return declare<T | undefined>({ kind: "optional", item: typeOf(item) }, options) as OptionalType<T> &
    Standard<T | undefined>;
}

/** One of several named cases, as `{ kind, value }`. */
export function variant<F extends NamedTypes>(
  cases: F,
  options?: Options<NoInfer<VariantValue<F>>>,
): Declared<VariantValue<F>> {
  return declare({ kind: "variant", cases: listFields(cases) }, options);
}

/** An object with named fields. The name identifies its stream, table and topic. */
export function record<F extends NamedTypes>(
  name: string,
  fields: F,
  options?: Options<NoInfer<RecordValue<F>>>,
): RecordType<RecordValue<F>> & Standard<RecordValue<F>> {
  return recordOf(name, listFields(fields), options);
}

/** `record` for field names that come from data: a list keeps the order of names such as "2" and "1". */
export function recordOf<T = Record<string, unknown>>(
  name: string,
  fields: readonly Field[],
  options?: Options<T>,
): RecordType<T> & Standard<T> {
  return declare({ kind: "record", name, fields }, options) as RecordType<T> & Standard<T>;
}

function listFields(fields: NamedTypes = {}): readonly Field[] {
  return Object.freeze(Object.entries(fields).map(([name, type]) => Object.freeze({ name, type: typeOf(type) })));
}
