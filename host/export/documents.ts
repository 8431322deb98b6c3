/** Records in the binding's document formats, each as an item with the keys of an NDJSON line. */

import { datetime, f64, optional, record, text } from "../../protocol/declare/constructors.ts";
import { createEncoder } from "../../protocol/documents/streams.ts";
import type { FormatName } from "../../protocol/formats/index.ts";
import type { StreamInfo } from "../../protocol/receiver/events.ts";
import { isInteger } from "../../protocol/schema/numbers.ts";
import type { Field, Fields, Type } from "../../protocol/schema/types.ts";
import { cachedByStream } from "./stream-cache.ts";
import type { RecordWriter, WriterOptions } from "./writer.ts";

/** The type of a whole reading. `seq` is an f64 because it goes on counting past 2^32. */
export function readingType({ type }: StreamInfo, before: Fields = {}): Type {
  const own = { type: text(), device: text(), seq: f64(), time: optional(datetime()), uptimeMs: f64() };
  return record("record", { ...before, ...own, value: unbounded(type) });
}

/** What the receiver has delivered is written, even if the device overstepped a `min` or `max` of its own. */
function unbounded(type: Type): Type {
  if (isInteger(type)) return type;
  const each = (fields: readonly Field[]): Field[] =>
    fields.map((field) => ({ ...field, type: unbounded(field.type) }));
  return {
    ...type,
    min: undefined,
    max: undefined,
    ...("item" in type && { item: unbounded(type.item) }),
    ...("key" in type && { key: unbounded(type.key) }),
    ...("fields" in type && { fields: each(type.fields) }),
    ...("cases" in type && { cases: each(type.cases) }),
  } as Type;
}

export function documentWriter(format: FormatName, { streams = [] }: WriterOptions): RecordWriter {
  const typeOf = cachedByStream(readingType);
  const encoder = createEncoder(streams.length > 0 ? typeOf(streams[0]) : record("record", {}), format);
  return {
    write({ stream, records }) {
      const type = typeOf(stream);
      for (const reading of records) encoder.write(reading, type);
      return encoder.take() as string | Uint8Array;
    },
    close: () => encoder.close() as string | Uint8Array,
  };
}
