/** The formats that give each record a line. */
import type { Reading, StreamInfo } from "../../protocol/receiver/events.ts";
import { readingPrinter } from "./json-printer.ts";
import type { RecordWriter } from "./record-writer.ts";
import { cachedByStream } from "./stream-cache.ts";
import { type Printer, TextBuffer } from "./text-buffer.ts";

const NEWLINE = 0x0a;

export function lineWriter(makePrinter: (stream: StreamInfo) => Printer<Reading>): RecordWriter {
  const printerOf = cachedByStream(makePrinter);
  const out = new TextBuffer();
  return {
    write({ stream, records }) {
      const print = printerOf(stream);
      for (const record of records) {
        print(out, record);
        out.byte(NEWLINE);
      }
      return out.take();
    },
    close: () => "",
  };
}

/** One array, with the lines of NDJSON as its items. */
export function jsonWriter(): RecordWriter {
  const printerOf = cachedByStream(readingPrinter);
  const out = new TextBuffer();
  const [first, next] = [Buffer.from("[\n"), Buffer.from(",\n")];
  let before = first;
  return {
    write({ stream, records }) {
      const print = printerOf(stream);
      for (const record of records) {
        out.bytes(before);
        before = next;
        print(out, record);
      }
      return out.take();
    },
    close: () => (before === first ? "[]\n" : "\n]\n"),
  };
}
