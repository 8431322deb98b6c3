/** Reads a table as people and loggers save it, into columns and rows of cells. It does no I/O: input is pushed in. */

import type { ReadOptions } from "../../bind/format.ts";
import { describe } from "../../bind/problems.ts";
import { isMark, isMissing } from "../cells.ts";
import { Body } from "./body.ts";
import { type ColumnStyle, StyleDetector } from "./column-styles.ts";
import type { Dialect } from "./dialect.ts";
import { type Note, quotesEverything, splitHeader } from "./header.ts";
import type { Row } from "./layout.ts";
import { SPACES } from "./rows.ts";
import { type SplitRow, Splitter } from "./splitter.ts";

export interface Column {
  /** The heading, without a leading `#`. One that is missing is "column 3", and one that repeats is "name (2)". */
  readonly name: string;
  /** From a row of units under the header. */
  readonly unit?: string;
  readonly style: ColumnStyle;
}

/** The rows that are always looked at before any is handed on, and the most that are while a spelling is in doubt. */
export const SAMPLE_ROWS = 1000;
const MAX_SAMPLE_ROWS = 50_000;
const MAX_SAMPLE_BYTES = 8 * 1024 * 1024;

export class TableScanner {
  /** Undefined until enough rows have been seen. */
  columns?: readonly Column[];
  private readonly splitter: Splitter;
  /** The first rows, which wait until the header has been found among them. */
  private readonly first: SplitRow[] = [];
  private body?: Body;
  private detector?: StyleDetector;
  private readonly ready: Row[] = [];
  private readonly noted = new Set<string>();

  constructor(
    private readonly options: ReadOptions = {},
    preferredDelimiter = ",",
  ) {
    this.splitter = new Splitter(options, preferredDelimiter, (row) => this.add(row));
  }

  get ended(): boolean {
    return this.splitter.input.ended;
  }

  push(input: unknown, last = false): void {
    this.splitter.push(input, last);
    if (!last) return;
    (this.body ?? this.settleHeader()).end();
    if (!this.columns) this.settleColumns();
  }

  end(): void {
    this.push(new Uint8Array(0), true);
  }

  /** The data rows since the last call, each with one cell for each column. */
  take(): Row[] {
    const { columns, options } = this;
    if (!columns) return [];
    const rows = this.ready.splice(0);
    if (options.onNote && !options.verbatim) for (const row of rows) this.noteMarks(row, columns);
    return rows;
  }

  /** Says a note, unless one of its kind has been said. */
  private noteOnce(note: string, kind = note): void {
    if (!this.noted.has(kind)) this.options.onNote?.(note);
    this.noted.add(kind);
  }

  private readonly note: Note = (note, row, kind = note) => {
    if (!this.noted.has(kind)) this.noteOnce(`${note}: ${describe(row.cells.filter(Boolean).join(" "))}`, kind);
  };

  private noteMarks({ cells, literal, line }: Row, columns: readonly Column[]): void {
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index];
      const { name, style } = columns[index];
      if (style.textual || cell === "" || !(isMissing(cell) || (style.numeric && isMark(cell)))) continue;
      if (cell === "null" || literal[index] || this.noted.has(cell)) continue;
      this.noteOnce(`${describe(cell)} is read as a missing value, first at line ${line} in the column ${name}`, cell);
    }
  }

  private add(row: SplitRow): void {
    if (this.body) this.body.add(row, row.unended);
    else {
      const enough = this.first.push(row) >= SAMPLE_ROWS || (row.offset > MAX_SAMPLE_BYTES && this.first.length > 2);
      if (enough && row.line >= (this.options.headerLine ?? 0)) this.settleHeader();
    }
  }

  private settleHeader(): Body {
    const { splitter, options, note } = this;
    const dialect = splitter.dialect as Dialect;
    const rows = this.first.splice(0);
    splitter.allQuoted = quotesEverything(
      rows,
      rows.map(({ quoted }) => quoted),
    );
    if (splitter.allQuoted) for (const row of rows) row.literal = [];
    if (dialect.delimiter === SPACES && !options.delimiter) this.noteOnce("spaces divide the cells (see --delimiter)");
    if (dialect.labelled) this.noteOnce("each line names its values, so there is no header (see --header-line)");
    const top = splitHeader(rows, dialect, options, note);
    const body = new Body(top, dialect, options, note, (row) => this.keep(row));
    if (dialect.stamped) this.noteOnce(`the serial monitor's stamp before each line is the column ${body.headings[0]}`);
    this.body = body;
    this.detector = new StyleDetector(body.headings, body.units, dialect.delimiter, options);
    for (const row of top.data as SplitRow[]) body.add(row, row.unended);
    return body;
  }

  private keep(row: Row): void {
    const count = this.ready.push(row);
    if (this.columns || !this.detector) return;
    this.detector.add(row);
    const exhausted = count >= MAX_SAMPLE_ROWS || row.offset > MAX_SAMPLE_BYTES;
    if (exhausted || (count % SAMPLE_ROWS === 0 && !this.detector.inDoubt)) this.settleColumns();
  }

  private settleColumns(): void {
    const { headings, units } = this.body as Body;
    const detector = this.detector as StyleDetector;
    const styles = detector.styles();
    this.columns = headings.map((name, i) => ({ name, unit: units[i] || undefined, style: styles[i] }));
    if (!this.options.verbatim) for (const [kind, note] of detector.notes(styles)) this.noteOnce(note, kind);
  }
}
