/** The outputs that can be written as records come: for `listen`, and for `decode` to one file or stdout. */
import type { FormatName } from "../../protocol/formats/index.ts";
import type { RecordsEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { OUTPUTS, refuseBinaryOnTerminal } from "./formats.ts";
import { readingPrinter } from "./json-printer.ts";
import { jsonWriter, lineWriter } from "./line-writers.ts";
import { linePrinter } from "./text-printer.ts";

/** All that `write` and `close` return, joined, is one document. Text may come as UTF-8 bytes. */
export interface RecordWriter {
  write(event: RecordsEvent): string | Uint8Array;
  close(): string | Uint8Array;
}

export interface WriterOptions {
  /** The streams to come, if they are known. A table's one header then has all their columns. */
  readonly streams?: readonly StreamInfo[];
  /** The output goes to a terminal, so control characters in a device's text are spelled out. */
  readonly terminal?: boolean;
  /** Hears of what a reader of the output should know, such as a column that had to take another name. */
  onNote?(message: string): void;
}

export const LIVE_FORMATS: readonly string[] = Object.keys(OUTPUTS).filter((name) => !OUTPUTS[name].filesOnly);

export async function openRecordWriter(format: string, options: WriterOptions = {}): Promise<RecordWriter> {
  if (options.terminal) refuseBinaryOnTerminal(format);
  const writer = await writerOf(format, options);
  if (!options.terminal) return writer;
  return { write: (event) => harmless(writer.write(event)), close: () => harmless(writer.close()) };
}

async function writerOf(format: string, options: WriterOptions): Promise<RecordWriter> {
  switch (format) {
    case "text":
      return lineWriter(linePrinter);
    case "ndjson":
      return lineWriter(readingPrinter);
    case "json":
      return jsonWriter();
    case "csv":
    case "tsv":
      return (await import("./csv.ts")).csvWriter(format === "csv" ? "," : "\t", options);
    case "senml":
      return (await import("./senml.ts")).senmlWriter(options);
    default:
      return (await import("./documents.ts")).documentWriter(format as FormatName, options);
  }
}

function harmless(chunk: string | Uint8Array): string {
  return Buffer.from(chunk)
    .toString()
    .replace(/[^\t\n]+/g, printable);
}
