/** The rows of a recording, some at a time. */
import type { ReadOptions } from "../../../protocol/bind/format.ts";
import { BindError } from "../../../protocol/bind/problems.ts";
import type { Row } from "../../../protocol/formats/table/layout.ts";
import { type Column, TableScanner } from "../../../protocol/formats/table/scanner.ts";
import { hasSignature } from "../../../protocol/log/format.ts";

/** Each call gives the recording's bytes from their start. */
export type Recording = () => AsyncIterable<Uint8Array>;

export interface Rows {
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
}

export async function* readRows(recording: Recording, options: ReadOptions): AsyncGenerator<Rows> {
  const scanner = new TableScanner(options);
  let first = true;
  for await (const chunk of recording()) {
    if (first) refuseOtherFormats(chunk);
    first = false;
    scanner.push(chunk);
    if (scanner.columns) yield { columns: scanner.columns, rows: scanner.take() };
  }
  scanner.end();
  yield { columns: scanner.columns ?? [], rows: scanner.take() };
}

/** Any text passes for a table of some sort, so JSON would be sent as a few columns of nonsense. */
function refuseOtherFormats(head: Uint8Array): void {
  if (hasSignature(head)) throw new Error("it is a log, not a table. `wirebind decode --format csv` makes one of it.");
  if (/^\s*(?:(?:\[\s*)?\{\s*"|<\?xml)/.test(Buffer.from(head.subarray(0, 400)).toString())) {
    throw new Error("it is not a table. Make it one: wirebind convert FILE --to csv | wirebind replay - --out …");
  }
}

/** Adds the cell's place to the error of a spelling that is ambiguous. */
export function inCell<T>(row: Row, index: number, parse: (text: string) => T): T {
  try {
    return parse(row.cells[index]);
  } catch (error) {
    throw error instanceof BindError ? new BindError(error.code, error.reason, row.where(index)) : error;
  }
}
