/** The rows of a recording, some at a time. */
import type { ReadOptions } from "../../protocol/bind/format.ts";
import { BindError } from "../../protocol/bind/problems.ts";
import type { Row } from "../../protocol/formats/table/layout.ts";
import { type Column, TableScanner } from "../../protocol/formats/table/scanner.ts";

/** Each call gives the recording's bytes from their start. */
export type Recording = () => AsyncIterable<Uint8Array>;

export interface Rows {
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
}

export async function* readRows(recording: Recording, options: ReadOptions): AsyncGenerator<Rows> {
  const scanner = new TableScanner(options);
  for await (const chunk of recording()) {
    scanner.push(chunk);
    if (scanner.columns) yield { columns: scanner.columns, rows: scanner.take() };
  }
  scanner.end();
  yield { columns: scanner.columns ?? [], rows: scanner.take() };
}

/** Adds the cell's place to the error of a spelling that is ambiguous. */
export function inCell<T>(row: Row, index: number, parse: (text: string) => T): T {
  try {
    return parse(row.cells[index]);
  } catch (error) {
    throw error instanceof BindError ? new BindError(error.code, error.reason, row.where(index)) : error;
  }
}
