/** Pipes a reader into a writer, as it is or through a type. */

import { overMax } from "../../protocol/bind/atoms.ts";
import { resolved, storedType } from "../../protocol/bind/fields.ts";
import { MORE, type WriteOptions, type Writer } from "../../protocol/bind/format.ts";
import { FAILED } from "../../protocol/bind/read-context.ts";
import { NOWHERE, Transcoder } from "../../protocol/bind/transcode.ts";
import { writeValue } from "../../protocol/documents/documents.ts";
import { END, type ItemStream } from "../../protocol/documents/items.ts";
import { SequenceEncoder } from "../../protocol/documents/streams.ts";
import type { SequenceShape, Type } from "../../protocol/schema/types.ts";

export async function copyUntyped(items: ItemStream, writer: Writer, options: WriteOptions): Promise<void> {
  const { context } = items;
  await items.input.pump(new Transcoder(context.reader, writer, options, context.depth));
}

/**
 * The type is that of the document, or of each item if the document is a sequence and the type is none. Returns how
 * many items were left out for their problems.
 */
export async function copyTyped(items: ItemStream, type: Type, writer: Writer, options: WriteOptions): Promise<number> {
  const sequence = await sequenceOf(items, resolved(type));
  if (!sequence) {
    const value = await items.read(type);
    if (items.flawed || value === FAILED) throw new Error("the document does not fit the type; nothing was written");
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
    if (item === MORE) item = await input.run(step);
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
