/** Records as CSV or TSV. */

import { RECORD_COLUMNS, textCell } from "../../protocol/formats/table/quoting.ts";
import type { Reading, StreamInfo } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { Columns } from "./columns.ts";
import { leavesOf } from "./leaves.ts";
import type { Printer } from "./text-buffer.ts";
import { cellPrinter, type RecordWriter, textWriter, type WriterOptions } from "./writer.ts";

const NEWLINE = 0x0a;

/**
 * The header has the columns of `options.streams`. A stream that needs others adds them at the end and prints the
 * header again, so a column never moves, and the last header describes every row.
 */
export function csvWriter(delimiter: string, { streams = [], units, onNote }: WriterOptions): RecordWriter {
  const columns = new Columns({ onNote });
  for (const { type } of streams) columns.place(leavesOf(type));
  const separator = delimiter.charCodeAt(0);
  const quoted = (text: string): string => textCell(text, delimiter, "untyped");
  let own: string[] | undefined;
  let width = -1;

  const header = (): string => {
    if (width === columns.list.length) return "";
    if (own) onNote?.("the records need more columns, so the header is printed again, with those at its end");
    own ??= RECORD_COLUMNS.map((name) => columns.nameOwn(name));
    width = columns.list.length;
    const names = [
      ...own,
      ...columns.list.map(({ name, unit }) => (units && unit ? `${name} (${printable(unit)})` : name)),
    ];
    return `${names.map((name) => textCell(name, delimiter, "heading")).join(delimiter)}\n`;
  };

  return textWriter(({ type, device }: StreamInfo): Printer<Reading> => {
    const leaves = leavesOf(type);
    const cells: { read(record: unknown): unknown; print: Printer }[] = [];
    for (const [i, at] of columns.place(leaves).entries()) {
      cells[at] = { ...leaves[i], print: cellPrinter(leaves[i].kind, quoted) };
    }
    const head = Buffer.from([quoted(type.name), quoted(device), ""].join(delimiter));
    return (out, reading) => {
      if (width !== columns.list.length) out.text(header());
      out.bytes(head);
      out.number(reading.seq);
      out.byte(separator);
      if (reading.time) out.time(reading.time);
      out.byte(separator);
      out.number(reading.uptimeMs);
      for (let at = 0; at < width; at++) {
        out.byte(separator);
        const value = cells[at]?.read(reading.value);
        if (value !== undefined) cells[at].print(out, value);
      }
      out.byte(NEWLINE);
    };
  }, header);
}
