/** A whole document in one call. */

import { typeOf } from "../bind/classes.ts";
import type { TypeLike } from "../bind/cursor.ts";
import { readFast } from "../bind/fast-read.ts";
import { writeFast } from "../bind/fast-write.ts";
import type { Format, Reader, ReadOptions, WriteOptions, Writer } from "../bind/format.ts";
import { describe, withPath } from "../bind/problems.ts";
import { readList, readValue, substitute } from "../bind/read.ts";
import { FAILED, ReadContext } from "../bind/read-context.ts";
import { WriteContext } from "../bind/write.ts";
import { type FormatName, type InputOf, type OutputOf, readerOf, writerOf } from "../formats/index.ts";
import type { Type } from "../schema/types.ts";

export interface DecodeOptions<T> extends ReadOptions {
  /** An object to read into, as are the records and bindings in it. A field that the input lacks keeps its value. */
  readonly into?: T;
}

/** Other libraries take the value first, or no type at all, and plain JavaScript has no compiler to say so. */
export function expectType(given: TypeLike, usage: string): Type {
  const type = typeOf(given);
  if (typeof type?.kind === "string") return type;
  const advice = typeof type === "function" ? "call the constructor, as in f32()" : "any() takes every value";
  throw new TypeError(`${usage} needs a type, not ${describe(type)}; ${advice}`);
}

/** Writes a value in a format. Throws a BindError, with the path, if the value does not fit the type. */
export function encode<T, F extends FormatName | Format>(
  type: TypeLike<T>,
  value: NoInfer<T>,
  format: F,
  options: WriteOptions = {},
): OutputOf<F> {
  const checked = expectType(type, "encode(type, value, format)");
  const writer = writerOf(format, options);
  writeValue(writer, checked, value, options);
  return writer.take() as OutputOf<F>;
}

export function writeValue(writer: Writer, type: Type, value: unknown, options: WriteOptions): void {
  if (writeFast(writer, type, value, options, 0)) return;
  const context = new WriteContext(writer, options);
  try {
    context.value(type, value);
  } catch (error) {
    throw withPath(error, context.path);
  }
}

/** Reads a document. Throws a BindError at the first problem, unless `onProblem` chooses to go on. */
export function decode<T, F extends FormatName | Format>(
  type: TypeLike<T>,
  input: InputOf<F>,
  format: F,
  options: DecodeOptions<NoInfer<T>> = {},
): T {
  return readDocument(expectType(type, "decode(type, input, format)"), input, readerOf(format, options), options) as T;
}

function readDocument(type: Type, input: unknown, reader: Reader, options: DecodeOptions<unknown>): unknown {
  const context = new ReadContext(reader, options);
  try {
    reader.push(input, true);
    let value: unknown;
    if (options.into !== undefined) value = refill(options.into, readValue(context, type, options.into));
    else if (type.kind === "sequence" && !type.cbor) value = readList(context, type, readFast);
    else value = readFast(context, type);
    reader.finish();
    return value === FAILED ? substitute(type, options.into) : value;
  } catch (error) {
    throw context.failure(error);
  }
}

/** Moves what was read into the caller's own array, Map or Set. Records and bindings have been read in place. */
function refill(target: unknown, value: unknown): unknown {
  if (value === target) return value;
  if (Array.isArray(target) && Array.isArray(value)) {
    target.length = 0;
    for (const item of value) target.push(item);
  } else if (target instanceof Map && value instanceof Map) {
    target.clear();
    for (const [key, item] of value) target.set(key, item);
  } else if (target instanceof Set && value instanceof Set) {
    target.clear();
    for (const item of value) target.add(item);
  } else return value;
  return target;
}
