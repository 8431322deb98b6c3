/** The outputs that can be written as records come: for `listen`, and for `decode` to one file or stdout. */
import type { FormatName } from "../../protocol/formats/index.ts";
import type { Reading, StreamInfo } from "../../protocol/receiver/events.ts";
import { escapeControls } from "../io/terminal.ts";
import { OUTPUTS, refuseBinaryOnTerminal } from "./formats.ts";
import { readingPrinter } from "./json-printer.ts";
import type { Printer } from "./text-buffer.ts";
import { linePrinter } from "./text-printer.ts";
import { type RecordWriter, textWriter, type WriterOptions } from "./writer.ts";

const NEWLINE = 0x0a;

export const LIVE_FORMATS: readonly string[] = Object.keys(OUTPUTS).filter((name) => !OUTPUTS[name].filesOnly);

export async function openRecordWriter(format: string, options: WriterOptions = {}): Promise<RecordWriter> {
  if (options.terminal) refuseBinaryOnTerminal(format);
  const writer = await writerOf(format, options);
  if (!options.terminal) return writer;
  return {
    write: (event) => escapeControls(writer.write(event), format),
    close: () => escapeControls(writer.close(), format),
  };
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

function lineWriter(makePrinter: (stream: StreamInfo) => Printer<Reading>): RecordWriter {
  const withLineEnd = (stream: StreamInfo): Printer<Reading> => {
    const print = makePrinter(stream);
    return (out, reading) => {
      print(out, reading);
      out.byte(NEWLINE);
    };
  };
  return textWriter(withLineEnd, () => "");
}

/** One array, with the lines of NDJSON as its items. */
function jsonWriter(): RecordWriter {
  const [first, next] = [Buffer.from("[\n"), Buffer.from(",\n")];
  let before = first;
  const asItem = (stream: StreamInfo): Printer<Reading> => {
    const print = readingPrinter(stream);
    return (out, reading) => {
      out.bytes(before);
      before = next;
      print(out, reading);
    };
  };
  return textWriter(asItem, () => (before === first ? "[]\n" : "\n]\n"));
}
