export type { Done, RecordCursor, SequenceCursor, TypeLike, ValueCursor } from "./bind/cursor.ts";
export type { Atom, Format, Reader, ReadOptions, WriteOptions, Writer } from "./bind/format.ts";
export { BindError, type Position, type Problem, type ProblemCode } from "./bind/problems.ts";
export { Simple, Tagged } from "./bind/values/plain.ts";
export {
  array,
  bool,
  bytes,
  datetime,
  enumeration,
  f32,
  f64,
  i8,
  i16,
  i32,
  i64,
  map,
  optional,
  record,
  sequence,
  text,
  u8,
  u16,
  u32,
  u64,
  uuid,
  variant,
} from "./declare/constructors.ts";
export type { Declared } from "./declare/declare.ts";
export { adapter, any, binding, recursive, set, typedArray, url } from "./declare/host-types.ts";
export { type ConvertOptions, convert } from "./documents/convert.ts";
export { type DecodeOptions, decode, encode } from "./documents/documents.ts";
export type { ItemsOptions } from "./documents/items.ts";
export { createEncoder, decodeEntries, decodeItems, type Encoder, encodeItems } from "./documents/streams.ts";
export type { FormatName } from "./formats/index.ts";
export { BaseReader } from "./formats/own/base-reader.ts";
export { SchemaError } from "./schema/error.ts";
export type { Field, Infer, Meta, Metadata, OptionalType, RecordType, Standard, Type } from "./schema/types.ts";
