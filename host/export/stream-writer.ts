/** The outputs that can be written as records come: for `listen`, and for `decode` to one file or stdout. */
import type { RecordsEvent } from "../receiver/events.ts";
import { readingPrinter } from "./json-printer.ts";
import { jsonWriter, lineWriter } from "./line-writers.ts";
import { linePrinter } from "./text-printer.ts";

/** All that `write` and `close` return, joined, is one document. Text may come as UTF-8 bytes. */
export interface StreamWriter {
  write(event: RecordsEvent): string | Uint8Array;
  close(): string | Uint8Array;
}

export const STREAM_FORMATS: readonly string[] = ["text", "ndjson", "json"];

export async function openStreamWriter(format: string): Promise<StreamWriter> {
  if (format === "text") return lineWriter(linePrinter);
  if (format === "ndjson") return lineWriter(readingPrinter);
  if (format === "json") return jsonWriter();
  throw new Error(`${format} cannot be written as records come. Choose one of ${STREAM_FORMATS.join(", ")}.`);
}
