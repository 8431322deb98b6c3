/** What the formats that are written as records come have in common. */
import { toBase64url } from "../../protocol/bind/values/base64.ts";
import type { Reading, RecordsEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import type { CellKind } from "./leaves.ts";
import { cachedByStream } from "./stream-cache.ts";
import { type Printer, TextBuffer } from "./text-buffer.ts";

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
  /** CSV and TSV headings have their units, as in "temperature (Cel)". */
  readonly units?: boolean;
  /** Hears of what a reader of the output should know, such as a column that had to take another name. */
  onNote?(message: string): void;
}

/** A writer of text, from a printer for each stream's records and a function that gives the end of the document. */
export function textWriter(makePrinter: (stream: StreamInfo) => Printer<Reading>, close: () => string): RecordWriter {
  const printerOf = cachedByStream(makePrinter);
  const out = new TextBuffer();
  return {
    write({ stream, records }) {
      const print = printerOf(stream);
      for (const record of records) print(out, record);
      return out.take();
    },
    close,
  };
}

/** `quoted` gives text the quotes that the format needs. */
export function cellPrinter(kind: CellKind, quoted: (text: string) => string): Printer {
  switch (kind) {
    case "bool":
      return (out, value) => out.text(String(value));
    case "int":
    case "long":
    case "f64":
      return (out, value) => out.number(value as number);
    case "f32":
      return (out, value) => out.float32(value as number);
    case "text":
    case "json":
      return (out, value) => out.text(quoted(value as string));
    case "bytes":
      return (out, value) => out.text(quoted(toBase64url(value as Uint8Array)));
    case "datetime":
      return (out, value) => out.time(value as Date);
  }
}
