/** Reads a table as people save it, into columns and rows of cells. It does no I/O: input is pushed in. */

import { MAX_ITEM_BYTES, type ReadOptions } from "../../bind/format.ts";
import { BindError, describe, tooLarge } from "../../bind/problems.ts";
import { markAfter, TextInput } from "../text-input.ts";
import { type ColumnStyle, StyleDetector } from "./column-styles.ts";
import { quotesEverything, splitHeader } from "./header.ts";
import { isBlank, isFooter, type Row } from "./layout.ts";
import { RECORD_COLUMNS } from "./quoting.ts";
import { findDelimiter, splitRow } from "./rows.ts";

export interface Column {
  /** The heading, without a leading `#`. One that is missing is "column 3", and one that repeats is "name (2)". */
  readonly name: string;
  /** From a row of units under the header. */
  readonly unit?: string;
  readonly style: ColumnStyle;
}

const DELIMITER_SAMPLE_CHARS = 64 * 1024;
/** The rows that are always looked at before any is handed on, and the most that are while a spelling is in doubt. */
const SAMPLE_ROWS = 1000;
const MAX_SAMPLE_ROWS = 50_000;
const MAX_SAMPLE_BYTES = 8 * 1024 * 1024;
const MAX_FOOTER_ROWS = 20;
/** Splits nothing, in a table of one column. */
const NO_DELIMITER = "\uffff";

export class TableScanner {
  /** Undefined until enough rows have been seen. */
  columns?: readonly Column[];
  private readonly options: ReadOptions;
  private readonly preferred: string;
  private readonly input: TextInput;
  private delimiter?: string;
  private retryLength = 0;
  /** The first rows, which wait until the header has been found among them. */
  private readonly first: Row[] = [];
  private readonly firstQuoted: boolean[][] = [];
  private headings?: string[];
  private units: readonly string[] = [];
  private detector?: StyleDetector;
  /** Every cell has quotes, so quotes do not mark a cell as text. */
  private allQuoted = false;
  /** The table is one of logged records, in which even "1,5", which needs its quotes anyway, is text. */
  private ofRecords = false;
  private ready: Row[] = [];
  /** Rows that are footers if no data follows them. */
  private possibleFooters: Row[] = [];
  /** The last row, if it has no line end. */
  private unended?: Row;
  private afterBlank = false;
  private readonly noted = new Set<string>();

  constructor(options: ReadOptions = {}, preferredDelimiter = ",") {
    this.options = options;
    this.preferred = preferredDelimiter;
    this.input = new TextInput(options);
  }

  get ended(): boolean {
    return this.input.ended;
  }

  push(input: unknown, last = false): void {
    this.input.push(input, last);
    const { length } = this.input.text;
    if (!last && (length < this.retryLength || (!this.delimiter && length < DELIMITER_SAMPLE_CHARS))) return;
    this.delimiter ??= this.chooseDelimiter();
    this.splitRows(this.delimiter);
    if (!last) return;
    if (!this.headings) this.settleHeader();
    for (const row of this.possibleFooters.splice(0)) this.note(`line ${row.line} is a footer, and was left out`, row);
    if (!this.columns) this.settleColumns();
  }

  end(): void {
    this.push(new Uint8Array(0), true);
  }

  /** The data rows since the last call, each with one cell for each column. */
  take(): Row[] {
    const { columns } = this;
    if (!columns) return [];
    const rows = this.ready.splice(0);
    for (const row of rows) {
      const extra = row.cells.findIndex((cell, index) => index >= columns.length && cell !== "");
      if (extra >= 0) {
        const cause = `the row has ${row.cells.length} cells, and the header has ${columns.length}`;
        const cure = "put quotes around cells that hold the delimiter, or check --delimiter and --header-line";
        throw new BindError("bad-syntax", `${cause}; ${cure}`, row.where(extra));
      }
      while (row.cells.length < columns.length) row.cells.push("");
      row.cells.length = columns.length;
    }
    return rows;
  }

  private note(note: string, row: Row, kind = note): void {
    if (!this.noted.has(kind)) this.options.onNote?.(`${note}: ${describe(row.cells.filter(Boolean).join(" "))}`);
    this.noted.add(kind);
  }

  private chooseDelimiter(): string {
    const { input, options } = this;
    const hint = /^"?sep=(.)"?[ \t,;]*(?:\r\n?|\n)/i.exec(input.text);
    if (hint) input.consume(hint[0].length);
    const sample = input.text.slice(0, DELIMITER_SAMPLE_CHARS);
    const found = (): string | undefined => findDelimiter(sample, this.preferred, sample === input.text && input.ended);
    const lone = sample.length < input.text.length && !/[\r\n]/.test(sample) ? this.preferred : NO_DELIMITER;
    return options.delimiter ?? hint?.[1] ?? found() ?? lone;
  }

  private splitRows(delimiter: string): void {
    const { input } = this;
    const { maxItemBytes = MAX_ITEM_BYTES } = this.options;
    while (input.text !== "") {
      const { mark } = input;
      const split = splitRow(input.text, 0, delimiter, input.ended);
      if ((split?.length ?? input.text.length) > maxItemBytes) {
        throw tooLarge("a row", maxItemBytes, input.position(mark));
      }
      if (!split) {
        if (!input.ended) break;
        throw new BindError("unterminated-string", "a quote in this row is never closed", input.position(mark));
      }
      const text = input.consume(split.length);
      const { cells, quoted, starts } = split;
      if (mark.line === 1) this.ofRecords = RECORD_COLUMNS.every((name, i) => cells[i]?.replace(/^_/, "") === name);
      const needsQuotes = (cell: string): boolean => cell.includes(delimiter) || /["\r\n]/.test(cell);
      const row: Row = {
        line: mark.line,
        offset: input.position(mark).offset,
        cells,
        literal: quoted.map((has, index) => has && !this.allQuoted && (this.ofRecords || !needsQuotes(cells[index]))),
        where: (cell) => input.position(markAfter(mark, text.slice(0, starts[cell] ?? text.trimEnd().length))),
      };
      if (input.text === "" && !/[\r\n]$/.test(text)) this.unended = row;
      if (this.headings) this.classify(row);
      else {
        this.first.push(row);
        this.firstQuoted.push(quoted);
        const enough = this.first.length >= SAMPLE_ROWS || row.offset > MAX_SAMPLE_BYTES;
        if (enough && row.line >= (this.options.headerLine ?? 0)) this.settleHeader();
      }
    }
    // Doubling keeps the time linear for a row that spans many chunks.
    this.retryLength = input.text.length > DELIMITER_SAMPLE_CHARS ? 2 * input.text.length : 0;
  }

  private settleHeader(): void {
    const rows = this.first.splice(0);
    this.allQuoted = quotesEverything(rows, this.firstQuoted.splice(0));
    if (this.allQuoted) for (const row of rows) row.literal = [];
    const { headings, units, data } = splitHeader(rows, this.options.headerLine, (note, row) => this.note(note, row));
    this.headings = headings;
    this.units = units;
    this.detector = new StyleDetector(headings.length, this.delimiter, this.options);
    for (const row of data) this.classify(row);
  }

  private classify(row: Row): void {
    const { length: width } = this.headings as string[];
    if (isBlank(row)) this.afterBlank = true;
    else if (row.cells.length < width && /^#|^```/.test(row.cells[0]) && !row.literal[0]) {
      this.note(`line ${row.line} is a comment, and was left out, as are any like it`, row, "comment");
    } else if (this.possibleFooters.length < MAX_FOOTER_ROWS && isFooter(row, width, this.afterBlank))
      this.possibleFooters.push(row);
    else {
      for (const held of this.possibleFooters.splice(0)) this.keep(held, width);
      this.keep(row, width);
      this.afterBlank = false;
    }
  }

  private keep(row: Row, width: number): void {
    if (row.cells.length < width) {
      if (row === this.unended) {
        const reason = `the input ends in this row, after ${row.cells.length} of ${width} cells; it may be cut short`;
        throw new BindError("truncated", reason, row.where(width));
      }
      this.note(`line ${row.line} has fewer cells than the header; in such rows the rest count as empty`, row, "short");
    }
    const count = this.ready.push(row);
    if (this.columns || !this.detector) return;
    this.detector.add(row);
    const exhausted = count >= MAX_SAMPLE_ROWS || row.offset > MAX_SAMPLE_BYTES;
    if (exhausted || (count % SAMPLE_ROWS === 0 && !this.detector.inDoubt)) this.settleColumns();
  }

  private settleColumns(): void {
    const styles = (this.detector as StyleDetector).styles();
    this.columns = this.headings?.map((name, i) => ({ name, unit: this.units[i] || undefined, style: styles[i] }));
  }
}
