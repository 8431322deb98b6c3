/** A document one item at a time, in memory that does not grow with its size. */

import { typeOf } from "../bind/classes.ts";
import type { TypeLike } from "../bind/cursor.ts";
import { writeFast } from "../bind/fast-write.ts";
import { type Format, MORE, type WriteOptions, type Writer } from "../bind/format.ts";
import { withPath } from "../bind/problems.ts";
import { FAILED } from "../bind/read-context.ts";
import { WriteContext } from "../bind/write.ts";
import { type FormatName, type OutputOf, readerOf, writerOf } from "../formats/index.ts";
import type { Type } from "../schema/types.ts";
import type { Chunks } from "./chunked-input.ts";
import { expectType } from "./documents.ts";
import { END, ItemStream, type ItemsOptions } from "./items.ts";

/** Writes a sequence of items. All that `take` and `close` return, joined, is one document. */
export interface Encoder<T, Output> {
  /** Throws a BindError for an item that does not fit. The encoder stays usable. */
  write(item: T): void;
  /** Writes an item of another type. */
  write<U>(item: U, type: TypeLike<U>): void;
  /** The output since the last call. */
  take(): Output;
  /** Ends the document well-formed, whatever happened before, and returns the rest of the output. */
  close(): Output;
}

export class SequenceEncoder<T, Output> implements Encoder<T, Output> {
  private readonly context: WriteContext;
  private readonly writer: Writer<Output>;
  private readonly item: Type;
  private readonly options: WriteOptions;
  private count = 0;

  constructor(writer: Writer<Output>, sequence: Type & { item: Type }, options: WriteOptions) {
    this.writer = writer;
    this.item = sequence.item;
    this.options = options;
    this.context = new WriteContext(writer, options);
    this.context.open("sequence", sequence);
  }

  write(item: unknown, given: TypeLike = this.item): void {
    const type = typeOf(given);
    const { context, writer } = this;
    if (context.levels.length === 0) throw new TypeError("the encoder is closed");
    if (!writeFast(writer, type, item, this.options, 1)) {
      const undo = writer.checkpoint?.();
      try {
        context.item(this.count, type, item);
      } catch (thrown) {
        const error = withPath(thrown, context.path);
        context.path.length = 0;
        undo?.();
        if (undo) context.forget(1);
        else context.closeTo(1);
        throw error;
      }
    }
    this.count++;
  }

  take(): Output {
    return this.writer.take();
  }

  /** Like `close`, but the output stays with the writer. */
  end(): void {
    this.context.closeTo(0);
  }

  close(): Output {
    this.end();
    return this.writer.take();
  }
}

/** Starts a document that is a sequence of items, to which they are pushed one by one. */
export function createEncoder<T, F extends FormatName | Format>(
  item: TypeLike<T>,
  format: F,
  options: WriteOptions = {},
): Encoder<T, OutputOf<F>> {
  const type = expectType(item, "a stream of items");
  const writer = writerOf(format, options) as Writer<OutputOf<F>>;
  writer.expectStream?.(type);
  return new SequenceEncoder(writer, { kind: "sequence", item: type }, options);
}

/**
 * Writes the items of an iterable as chunks of one document. If the items fail, the chunk that ends the document
 * well-formed still comes before the error.
 */
export async function* encodeItems<T, F extends FormatName | Format>(
  item: TypeLike<T>,
  items: AsyncIterable<NoInfer<T>> | Iterable<NoInfer<T>>,
  format: F,
  options?: WriteOptions,
): AsyncGenerator<OutputOf<F>> {
  const encoder = createEncoder(item, format, options);
  try {
    if (Symbol.asyncIterator in items) {
      for await (const value of items) {
        encoder.write(value);
        yield encoder.take();
      }
    } else {
      let count = 0;
      for (const value of items) {
        encoder.write(value);
        if (++count % 256 === 0) yield encoder.take();
      }
    }
  } catch (error) {
    yield encoder.close();
    throw error;
  }
  yield encoder.close();
}

/** Reads the items of one array, the lines of NDJSON or the rows of a table. */
export function decodeItems<T>(
  item: TypeLike<T>,
  source: Chunks,
  format: FormatName | Format,
  options: ItemsOptions = {},
): AsyncGenerator<T> {
  const type = expectType(item, "decodeItems(type, source, format)");
  return stream(new ItemStream(readerOf(format, options), source, options), type) as AsyncGenerator<T>;
}

/** Reads the entries of one object or map, as `[key, value]`. */
export function decodeEntries<K, V>(
  key: TypeLike<K>,
  value: TypeLike<V>,
  source: Chunks,
  format: FormatName | Format,
  options: ItemsOptions = {},
): AsyncGenerator<[K, V]> {
  const [keyType, type] = [key, value].map((each) =>
    expectType(each, "decodeEntries(keyType, valueType, source, format)"),
  );
  return stream(new ItemStream(readerOf(format, options), source, options), type, keyType) as AsyncGenerator<[K, V]>;
}

async function* stream(items: ItemStream, item: Type, key?: Type): AsyncGenerator<unknown> {
  const { input, context } = items;
  try {
    await items.descend();
    await (key
      ? items.enter("record", { kind: "map", key, item })
      : items.enter("sequence", { kind: "sequence", item }));
    const step = items.itemStep(item, key);
    for (;;) {
      let value = input.attempt(step);
      if (value === MORE) value = await input.run(step);
      if (value === END) break;
      if (value !== FAILED) yield value;
    }
    items.exit();
    await items.finish();
  } catch (error) {
    throw context.failure(error);
  } finally {
    await input.close();
  }
}
