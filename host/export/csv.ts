/** Records as CSV or TSV, with a header of plain field names. */
import { guardFormula, isMissing } from "../../protocol/formats/cells.ts";
import type { Reading, StreamInfo } from "../../protocol/receiver/events.ts";
import { Columns } from "./columns.ts";
import { base64url } from "./json-printer.ts";
import { type CellKind, leavesOf } from "./leaves.ts";
import type { RecordWriter, WriterOptions } from "./record-writer.ts";
import { cachedByStream } from "./stream-cache.ts";
import { type Printer, TextBuffer } from "./text-buffer.ts";

const NEWLINE = 0x0a;
const OWN_COLUMNS = ["type", "device", "seq", "time", "uptimeMs"];

/**
 * The header has the columns of `options.streams`. A stream that needs others adds them at the end and prints the
 * header again, so a column never moves, and the last header describes every row.
 */
export function csvWriter(delimiter: string, { streams = [], onNote }: WriterOptions): RecordWriter {
  const columns = new Columns({ onNote });
  for (const { type } of streams) columns.place(leavesOf(type));
  const out = new TextBuffer();
  const separator = delimiter.charCodeAt(0);
  let own: string[] | undefined;
  let announced = -1;

  const announce = (): void => {
    if (announced === columns.list.length) return;
    if (own) onNote?.("the records need more columns, so the header is printed again, with those at its end");
    own ??= OWN_COLUMNS.map((name) => columns.nameOwn(name));
    announced = columns.list.length;
    out.text(`${[...own, ...columns.list.map((column) => column.name)].map(textCell).join(delimiter)}\n`);
  };

  const printerOf = cachedByStream(({ type, device }: StreamInfo): Printer<Reading> => {
    const leaves = leavesOf(type);
    const cells: { read(record: unknown): unknown; print: Printer }[] = [];
    for (const [i, at] of columns.place(leaves).entries()) cells[at] = { ...leaves[i], print: CELLS[leaves[i].kind] };
    const head = Buffer.from([textCell(type.name), textCell(device), ""].join(delimiter));
    return (out, reading) => {
      out.bytes(head);
      out.number(reading.seq);
      out.byte(separator);
      if (reading.time) out.time(reading.time);
      out.byte(separator);
      out.number(reading.uptimeMs);
      for (let at = 0; at < announced; at++) {
        out.byte(separator);
        const value = cells[at]?.read(reading.value);
        if (value !== undefined) cells[at].print(out, value);
      }
      out.byte(NEWLINE);
    };
  });

  return {
    write({ stream, records }) {
      const print = printerOf(stream);
      announce();
      for (const record of records) print(out, record);
      return out.take();
    },
    close() {
      announce();
      return out.take();
    },
  };
}

const printNumber: Printer = (out, value) => out.number(value as number);
const printText: Printer = (out, value) => out.text(textCell(value as string));

const CELLS: Readonly<Record<CellKind, Printer>> = {
  bool: (out, value) => out.text(String(value)),
  int: printNumber,
  long: printNumber,
  f32: (out, value) => out.float32(value as number),
  f64: printNumber,
  text: printText,
  json: printText,
  bytes: (out, value) => printText(out, base64url(value as Uint8Array)),
  datetime: (out, value) => out.time(value as Date),
};

/** Quotes also tell text such as "" or "NA" from an absent value. A spreadsheet may split at any of the delimiters. */
function textCell(text: string): string {
  const guarded = guardFormula(text);
  return /[",;|\t\r\n]|^[\s#]|\s$/.test(guarded) || isMissing(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}
