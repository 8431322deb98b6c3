/** Cuts a table's input into rows of cells, as it arrives. */
import { MAX_ITEM_BYTES, type ReadOptions } from "../../bind/format.ts";
import { BindError, tooLarge } from "../../bind/problems.ts";
import { markAfter, TextInput } from "../text-input.ts";
import { badLine } from "./body.ts";
import { type Dialect, findDialect } from "./dialect.ts";
import type { Row } from "./layout.ts";
import { stampOf } from "./monitor.ts";
import { RECORD_COLUMNS } from "./quoting.ts";
import { splitRow } from "./rows.ts";

/** The dialect is found in this much text and the three lines after it, so that no header is too long for it. */
const SAMPLE_CHARS = 64 * 1024;
const THREE_LINES = /(?:[^\r\n]*[\r\n]+(?=[^\r\n])){3}/y;

export interface SplitRow extends Row {
  readonly quoted: readonly boolean[];
  /** The input ends in this row, with no line end. */
  readonly unended: boolean;
}

export class Splitter {
  /** Undefined until enough text has come. */
  dialect?: Dialect;
  /** Every cell has quotes, so quotes do not mark a cell as text. */
  allQuoted = false;
  readonly input: TextInput;
  private readonly maxBytes: number;
  private retryLength = SAMPLE_CHARS;
  /** The table is one of logged records, in which even "1,5", which needs its quotes anyway, is text. */
  private ofRecords = false;

  constructor(
    private readonly options: ReadOptions,
    private readonly preferred: string,
    private readonly accept: (row: SplitRow) => void,
  ) {
    this.input = new TextInput(options);
    this.maxBytes = options.maxItemBytes ?? MAX_ITEM_BYTES;
  }

  push(chunk: unknown, last: boolean): void {
    const { input } = this;
    input.push(chunk, last);
    if (!last && input.text.length < this.retryLength) return;
    this.dialect ??= this.chooseDialect();
    while (this.dialect && input.text !== "" && this.splitOne(this.dialect));
    // Doubling keeps the time linear for a row that spans many chunks.
    this.retryLength = input.text.length > SAMPLE_CHARS ? 2 * input.text.length : 0;
  }

  private chooseDialect(): Dialect | undefined {
    const { input, options } = this;
    THREE_LINES.lastIndex = SAMPLE_CHARS;
    const whole = THREE_LINES.test(input.text);
    if (!whole && !input.ended && input.text.length <= this.maxBytes) return undefined;
    const hint = /^"?sep=(.)"?[ \t,;]*(?:\r\n?|\n)/i.exec(input.text);
    const sample = input.text.slice(hint?.[0].length, whole ? THREE_LINES.lastIndex : this.maxBytes + SAMPLE_CHARS);
    if (hint) input.consume(hint[0].length);
    return findDialect(sample, this.preferred, { ...options, delimiter: options.delimiter ?? hint?.[1] });
  }

  /** Returns false if the next row is not whole yet. */
  private splitOne({ delimiter, stamped }: Dialect): boolean {
    const { input, maxBytes } = this;
    const { mark } = input;
    const stamp = stamped ? stampOf(input.text) : undefined;
    const from = stamp?.length ?? 0;
    const split = splitRow(input.text, from, delimiter, input.ended);
    if ((split?.length ?? input.text.length) > maxBytes) throw tooLarge("a row", maxBytes, input.position(mark));
    if (!split) {
      if (!input.ended) return false;
      badLine(
        this.options,
        new BindError("unterminated-string", "a quote in this row is never closed", input.position(mark)),
      );
      input.consumeLine();
      return true;
    }
    const text = input.consume(from + split.length);
    const { cells, quoted, starts } = split;
    if (mark.line === 1) this.ofRecords = RECORD_COLUMNS.every((name, i) => cells[i]?.replace(/^_/, "") === name);
    this.accept({
      line: mark.line,
      offset: input.position(mark).offset,
      cells,
      quoted,
      literal: quoted.includes(true) ? this.literals(cells, quoted, delimiter) : quoted,
      stamp: stamp?.time,
      unended: input.text === "" && !/[\r\n]$/.test(text),
      where: (cell) =>
        input.position(markAfter(mark, cell < starts.length ? text.slice(0, from + starts[cell]) : text.trimEnd())),
    });
    return true;
  }

  /** Which cells have quotes that mark them as text. */
  private literals(cells: readonly string[], quoted: readonly boolean[], delimiter: string): boolean[] {
    const needsQuotes = (cell: string): boolean => cell.includes(delimiter[0]) || /["\r\n]/.test(cell);
    return quoted.map((has, index) => has && !this.allQuoted && (this.ofRecords || !needsQuotes(cells[index])));
  }
}
