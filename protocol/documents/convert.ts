/** Pipes any reader into any writer, as it is or through a type. */

import { overMax } from "../bind/atoms.ts";
import type { TypeLike } from "../bind/cursor.ts";
import { resolved, storedType } from "../bind/fields.ts";
import { type Format, MORE, type WriteOptions, type Writer } from "../bind/format.ts";
import { BindError, withPath } from "../bind/problems.ts";
import { FAILED } from "../bind/read-context.ts";
import { NOWHERE, Transcoder } from "../bind/transcode.ts";
import { LONE_SURROGATE, loneSurrogate } from "../formats/byte-writer.ts";
import { type FormatName, type OutputOf, readerOf, writerOf } from "../formats/index.ts";
import type { SequenceShape, Type } from "../schema/types.ts";
import type { Chunks } from "./chunked-input.ts";
import { expectType, writeValue } from "./documents.ts";
import { END, ItemStream, type ItemsOptions } from "./items.ts";
import { SequenceEncoder } from "./streams.ts";

export interface ConvertOptions extends ItemsOptions, WriteOptions {
  /** Checks and writes every value as its type: that of the document, or of each item if the document is a sequence. */
  readonly type?: TypeLike;
}

/** Pauses whenever the input so far is used up, and returns how many items were left out for their problems. */
type Copying = AsyncGenerator<void, number>;

/**
 * Turns chunks in one format into chunks in another, and takes no input until the output so far has been taken.
 * The generator returns the number of items that `onProblem` let it leave out.
 */
export function convert<F extends FormatName | Format>(
  source: Chunks,
  from: FormatName | Format,
  to: F,
  options: ConvertOptions = {},
): AsyncGenerator<OutputOf<F>, number> {
  const type = options.type === undefined ? undefined : expectType(options.type, "the option `type` of convert");
  if (from === "value" || to === "value") {
    throw new TypeError('the format "value" has no chunks to convert; use encode or decode, with any() as the type');
  }
  // Between two tables, the delimiter is that of the input.
  const writeOptions = from === "csv" || from === "tsv" ? { ...options, delimiter: undefined } : options;
  const writer = writerOf(to, writeOptions);
  if (to === "diag" && from === "cbor-seq" && !type) writer.expectStream?.({ kind: "any" });
  const items = new ItemStream(readerOf(from, options), source, options);
  const copying = type ? copyTyped(items, type, writer, writeOptions) : copyUntyped(items, writer, writeOptions);
  return chunksOf(copying, items, writer) as AsyncGenerator<OutputOf<F>, number>;
}

async function* chunksOf(copying: Copying, items: ItemStream, writer: Writer): AsyncGenerator<unknown, number> {
  try {
    await items.descend();
    for (;;) {
      const { done, value: leftOut } = await copying.next();
      // The last chunk waits for the end of the input, so that a damaged input never gives a whole document.
      if (done) await items.finish();
      const chunk = writer.take();
      if (typeof chunk === "string" && LONE_SURROGATE.test(chunk)) throw loneSurrogate();
      if (chunk !== "" && !(chunk instanceof Uint8Array && chunk.length === 0)) yield chunk;
      if (done) return leftOut;
    }
  } catch (error) {
    throw withPath(error, items.context.path);
  } finally {
    await items.input.close();
  }
}

async function* copyUntyped({ context, input }: ItemStream, writer: Writer, options: WriteOptions): Copying {
  const transcoder = new Transcoder(context.reader, writer, options, context.depth);
  while (!input.advance(transcoder)) {
    yield;
    await input.fill();
  }
  return 0;
}

async function* copyTyped(items: ItemStream, type: Type, writer: Writer, options: WriteOptions): Copying {
  const sequence = await sequenceOf(items, resolved(type));
  if (!sequence) {
    const value = await items.read(type);
    if (items.flawed || value === FAILED) {
      throw new BindError("invalid-value", "the document does not fit the type; nothing was written");
    }
    writeValue(writer, type, value, options);
    return 0;
  }
  const { input } = items;
  await items.enter("sequence", sequence);
  const encoder = new SequenceEncoder(writer, sequence, options);
  const step = items.itemStep(sequence.item);
  let leftOut = 0;
  for (let count = 1; ; count++) {
    let item = input.attempt(step);
    if (item === MORE) {
      yield;
      item = await input.run(step);
    }
    if (item === END) break;
    const excess = overMax(sequence, count, "or more items");
    if (excess) throw items.fatal(excess);
    if (items.flawed) leftOut++;
    else encoder.write(item);
  }
  items.exit();
  encoder.end();
  return leftOut;
}

async function sequenceOf(items: ItemStream, type: Type): Promise<SequenceShape | undefined> {
  const { reader } = items.context;
  if (type.kind === "sequence" && !type.cbor) return type;
  if (["sequence", "array", "any"].includes(storedType(type).kind)) return undefined;
  const listed = reader.positional || (await items.input.run(() => reader.peek("any"))) === "sequence";
  // A binding's shape shows only when it runs. One that does not open a sequence is the type of an item.
  const isItem = listed && (type.kind !== "binding" || !opensSequence(type));
  return isItem ? { kind: "sequence", item: type } : undefined;
}

function opensSequence(type: Type & { kind: "binding" }): boolean {
  let first: string | undefined;
  const open = (kind: string): void => {
    first ??= kind;
  };
  try {
    writeValue({ ...NOWHERE, open }, type, type.create(), {});
  } catch {
    // A new object may not be valid yet; how it starts is known all the same.
  }
  return first === "sequence";
}
