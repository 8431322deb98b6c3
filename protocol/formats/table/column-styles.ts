/** Learns from the first rows how each column spells its values. */
import type { ReadOptions } from "../../bind/format.ts";
import { type CellStyle, dateReadings, decimalMarks, isMissing, KEYWORD } from "../cells.ts";
import type { Row } from "./layout.ts";

export interface ColumnStyle extends CellStyle {
  /** Mostly words, or codes such as 007. Without a type, all its cells stay text. */
  readonly textual: boolean;
}

/** How often each reading was the only possible one, and how often either was. */
class Votes<Choice extends string> {
  private readonly counts = new Map<Choice, number>();
  doubts = 0;

  add(choice: Choice): void {
    this.counts.set(choice, (this.counts.get(choice) ?? 0) + 1);
  }

  get winner(): Choice | undefined {
    return [...this.counts].sort((a, b) => b[1] - a[1])[0]?.[0];
  }

  get unanimous(): Choice | undefined {
    return this.counts.size === 1 ? this.winner : undefined;
  }
}

class Tally {
  readonly decimal = new Votes<"." | ",">();
  readonly order = new Votes<"dmy" | "mdy">();
  words = 0;
  values = 0;
  codes = 0;
  commaDoubts = 0;

  add(cell: string): void {
    const marks = decimalMarks(cell);
    if (marks.length > 0) {
      this.values++;
      if (/^0\d|^\+\d{7,}$/.test(cell)) this.codes++;
      if (marks.length === 1) this.decimal.add(marks[0]);
      else if (cell.includes(",")) this.commaDoubts++;
      else if (cell.includes(".")) this.decimal.doubts++;
      return;
    }
    const { dmy, mdy } = dateReadings(cell);
    if (dmy || mdy || KEYWORD.test(cell)) this.values++;
    else this.words++;
    if (dmy && mdy) this.order.doubts += dmy === mdy ? 0 : 1;
    else if (dmy || mdy) this.order.add(dmy ? "dmy" : "mdy");
  }

  get textual(): boolean {
    return this.words > this.values || this.codes > 0;
  }
}

export class StyleDetector {
  private readonly tallies: Tally[];
  private readonly delimiter?: string;

  constructor(
    width: number,
    delimiter: string | undefined,
    private readonly options: ReadOptions,
  ) {
    this.tallies = Array.from({ length: width }, () => new Tally());
    this.delimiter = delimiter;
  }

  add(row: Row): void {
    for (const [index, tally] of this.tallies.entries()) {
      const cell = row.cells[index] ?? "";
      if (!row.literal[index] && !isMissing(cell)) tally.add(cell);
    }
  }

  /** Whether some cell can still be read in two ways, which later rows may settle. */
  get inDoubt(): boolean {
    return this.styles().some(({ decimal, dateOrder }, index) => {
      const tally = this.tallies[index];
      const doubts = decimal === "unknown" ? tally.decimal.doubts + tally.commaDoubts : decimal ? 0 : tally.commaDoubts;
      return !tally.textual && (doubts > 0 || (!dateOrder && tally.order.doubts > 0));
    });
  }

  /** A column's own evidence comes first, and then that of the other columns, if they agree. */
  styles(): ColumnStyle[] {
    const decimals = new Votes<"." | ",">();
    const orders = new Votes<"dmy" | "mdy">();
    for (const { decimal, order, textual } of this.tallies) {
      if (decimal.unanimous && !textual) decimals.add(decimal.unanimous);
      if (order.winner) orders.add(order.winner);
    }
    return this.tallies.map((tally) => {
      // In a column that has both marks, each cell is read by its own mark, and refused if that is ambiguous.
      const own = tally.decimal.unanimous ?? (tally.decimal.winner && "unknown");
      // Where the delimiter is a comma, 1.234 is a fraction whatever a quoted cell in another column looks like.
      const shared = this.delimiter === "," && tally.commaDoubts === 0 ? undefined : decimals.unanimous;
      return {
        decimal: this.options.decimal ?? own ?? shared ?? (this.delimiter === ";" ? "unknown" : undefined),
        dateOrder: this.options.dateOrder ?? tally.order.winner ?? orders.unanimous,
        textual: tally.textual,
      };
    });
  }
}
