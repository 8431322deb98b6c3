export type { Done, RecordCursor, SequenceCursor, ValueCursor } from "./bind/cursor.ts";
export { type DecodeOptions, decode, encode } from "./bind/documents.ts";
export type { Atom, Format, Reader, ReadOptions, WriteOptions, Writer } from "./bind/format.ts";
export type { ItemsOptions } from "./bind/items.ts";
export { BindError, type Position, type Problem, type ProblemCode } from "./bind/problems.ts";
export { createEncoder, decodeEntries, decodeItems, type Encoder, encodeItems } from "./bind/streams.ts";
export type { FormatName } from "./formats/index.ts";
export { Simple, Tagged } from "./formats/value.ts";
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
} from "./schema/constructors.ts";
export type { Declared } from "./schema/declare.ts";
export { SchemaError } from "./schema/error.ts";
export { adapter, any, binding, recursive, set, typedArray, url } from "./schema/host-types.ts";
export type { Field, Infer, OptionalType, RecordType, Standard, Type } from "./schema/types.ts";
