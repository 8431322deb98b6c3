import { define } from "./define.ts";
import type {
  BoundedOptions,
  Field,
  Fields,
  IntegerOptions,
  OptionalType,
  Options,
  RecordType,
  RecordValue,
  Type,
  VariantValue,
} from "./types.ts";

/** True or false. */
export const bool = (options?: Options<boolean>): Type<boolean> => define({ kind: "bool" }, options);
/** An integer from 0 to 255. */
export const u8 = (options?: IntegerOptions): Type<number> => define({ kind: "u8" }, options);
/** An integer from 0 to 65,535. */
export const u16 = (options?: IntegerOptions): Type<number> => define({ kind: "u16" }, options);
/** An integer from 0 to 4,294,967,295. */
export const u32 = (options?: IntegerOptions): Type<number> => define({ kind: "u32" }, options);
/** An integer from -128 to 127. */
export const i8 = (options?: IntegerOptions): Type<number> => define({ kind: "i8" }, options);
/** An integer from -32,768 to 32,767. */
export const i16 = (options?: IntegerOptions): Type<number> => define({ kind: "i16" }, options);
/** A signed 32-bit integer. */
export const i32 = (options?: IntegerOptions): Type<number> => define({ kind: "i32" }, options);
/** A single-precision float: about seven digits. */
export const f32 = (options?: BoundedOptions<number>): Type<number> => define({ kind: "f32" }, options);
/** A double-precision float: any JavaScript number. */
export const f64 = (options?: BoundedOptions<number>): Type<number> => define({ kind: "f64" }, options);
/** An unsigned 64-bit integer, as a bigint. Host only. */
export const u64 = (options?: Options<bigint>): Type<bigint> => define({ kind: "u64" }, options);
/** A signed 64-bit integer, as a bigint. Host only. */
export const i64 = (options?: Options<bigint>): Type<bigint> => define({ kind: "i64" }, options);
/** A string. `max` counts its bytes in UTF-8. */
export const text = (options?: BoundedOptions<string>): Type<string> => define({ kind: "text" }, options);
/** A Uint8Array. */
export const bytes = (options?: BoundedOptions<Uint8Array>): Type<Uint8Array> => define({ kind: "bytes" }, options);
/** An instant, as a Date. */
export const datetime = (options?: Options<Date>): Type<Date> => define({ kind: "datetime" }, options);
/** A UUID, as its 36 lower-case characters. */
export const uuid = (options?: Options<string>): Type<string> => define({ kind: "uuid" }, options);

/** One of a fixed list of names. A device sends its position in the list. */
export function enumeration<const V extends string>(values: readonly V[], options?: Options<NoInfer<V>>): Type<V> {
  return define({ kind: "enumeration", values: Object.freeze([...values]) }, options);
}

/** Exactly `length` items. */
export function array<T>(item: Type<T>, length: number, options?: Options<NoInfer<T>[]>): Type<T[]> {
  return define({ kind: "array", item, length }, options);
}

/** Any number of items, up to `max`. */
export function sequence<T>(item: Type<T>, options?: BoundedOptions<NoInfer<T>[]>): Type<T[]> {
  return define({ kind: "sequence", item }, options);
}

/** A Map from keys of one type to values of another. */
export function map<K, V>(key: Type<K>, value: Type<V>, options?: BoundedOptions<NoInfer<Map<K, V>>>): Type<Map<K, V>> {
  return define({ kind: "map", key, item: value }, options);
}

/** A value that may be absent. A record that was read has no property for an absent field. */
export function optional<T>(item: Type<T>, options?: Options<NoInfer<T>>): OptionalType<T> {
  return define({ kind: "optional", item }, options) as OptionalType<T>;
}

/** One of several named cases, as `{ kind, value }`. */
export function variant<F extends Fields>(
  cases: F,
  options?: Options<NoInfer<VariantValue<F>>>,
): Type<VariantValue<F>> {
  return define({ kind: "variant", cases: listFields(cases) }, options);
}

/** An object with named fields. The name identifies its stream, table and topic. */
export function record<F extends Fields>(
  name: string,
  fields: F,
  options?: Options<NoInfer<RecordValue<F>>>,
): RecordType<RecordValue<F>> {
  return recordOf(name, listFields(fields), options);
}

/** `record` for field names that come from data: a list keeps the order of names such as "2" and "1". */
export function recordOf<T = Record<string, unknown>>(
  name: string,
  fields: readonly Field[],
  options?: Options<T>,
): RecordType<T> {
  return define({ kind: "record", name, fields }, options) as RecordType<T>;
}

function listFields(fields: Fields = {}): readonly Field[] {
  return Object.freeze(Object.entries(fields).map(([name, type]) => Object.freeze({ name, type })));
}
