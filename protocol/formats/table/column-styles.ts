/** Learns from the first rows how each column spells its values. */
import type { ReadOptions } from "../../bind/format.ts";
import { describe } from "../../bind/problems.ts";
import { type CellStyle, decimalMarks, isMark, isMissing, KEYWORD } from "../cells.ts";
import { type DateOrder, dateReadings, orderFlags, zoneOfHeading } from "../dates.ts";
import type { Row } from "./layout.ts";
import { ShortDates } from "./short-dates.ts";

export interface ColumnStyle extends CellStyle {
  /** It has words, or codes such as 007. Without a type, all its cells stay text. */
  readonly textual: boolean;
  /** The first word of a column that has numbers or dates too. */
  readonly word?: { readonly text: string; readonly line: number };
  /** It has dates with two-digit years, though they may be ambiguous or lie among words. */
  readonly shortDates: boolean;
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
  readonly order = new Votes<DateOrder>();
  readonly short: ShortDates;
  word?: ColumnStyle["word"];
  numbers = 0;
  dates = 0;
  /** True, false, NaN and infinities. */
  keywords = 0;
  marks = 0;
  /** Lists and records, which a writer may put beside numbers. */
  json = 0;
  codes = 0;
  commaDoubts = 0;

  constructor(readonly heading: string) {
    this.short = new ShortDates(heading);
  }

  add(cell: string, line: number): void {
    const marks = decimalMarks(cell);
    if (marks.length > 0) {
      this.numbers++;
      if (/^0\d|^\+\d{7,}$/.test(cell)) this.codes++;
      if (marks.length === 1) this.decimal.add(marks[0]);
      else if (cell.includes(",")) this.commaDoubts++;
      else if (cell.includes(".")) this.decimal.doubts++;
      return;
    }
    const { dmy, mdy } = dateReadings(cell);
    if (dmy || mdy) this.dates++;
    else if (KEYWORD.test(cell)) this.keywords++;
    else if (isMark(cell)) this.marks++;
    else if (/^(?:\[.*\]|\{.*\})$/s.test(cell)) this.json++;
    else if (!this.short.add(cell)) this.word ??= { text: cell, line };
    if (dmy && mdy) this.order.doubts += dmy === mdy ? 0 : 1;
    else if (dmy || mdy) this.order.add(dmy ? "dmy" : "mdy");
  }

  get values(): number {
    return this.numbers + this.dates + this.keywords;
  }

  get textual(): boolean {
    return (
      this.word !== undefined || this.codes > 0 || this.json > this.values || (this.marks > 0 && this.numbers === 0)
    );
  }
}

const ORDER_NAMES = { dmy: "day, month, year", mdy: "month, day, year", ymd: "year, month, day" };

export class StyleDetector {
  private readonly tallies: Tally[];

  constructor(
    headings: readonly string[],
    private readonly units: readonly string[],
    private readonly delimiter: string,
    private readonly options: ReadOptions,
  ) {
    this.tallies = headings.map((heading) => new Tally(heading));
  }

  add(row: Row): void {
    for (const [index, tally] of this.tallies.entries()) {
      const cell = row.cells[index] ?? "";
      if (!row.literal[index] && !isMissing(cell)) tally.add(cell, row.line);
    }
  }

  /** Whether some cell can still be read in two ways, which later rows may settle. */
  get inDoubt(): boolean {
    return this.styles().some(({ decimal, dateOrder, shortDates }, index) => {
      const tally = this.tallies[index];
      const doubts = decimal === "unknown" ? tally.decimal.doubts + tally.commaDoubts : decimal ? 0 : tally.commaDoubts;
      const undated = !dateOrder && (tally.order.doubts > 0 || shortDates);
      return (!tally.word || tally.values > 0 || shortDates) && tally.codes === 0 && (doubts > 0 || undated);
    });
  }

  /** A column's own evidence comes first, and then that of the other columns, if they agree. */
  styles(): ColumnStyle[] {
    const decimals = new Votes<"." | ",">();
    const orders = new Votes<DateOrder>();
    for (const { decimal, order, word, numbers, codes } of this.tallies) {
      // A word or two among many numbers take nothing from what those show.
      if (decimal.unanimous && codes === 0 && (!word || numbers > 10)) decimals.add(decimal.unanimous);
      if (order.winner) orders.add(order.winner);
    }
    return this.tallies.map((tally, index) => {
      // In a column that has both marks, each cell is read by its own mark, and refused if that is ambiguous.
      const own = tally.decimal.unanimous ?? (tally.decimal.winner && "unknown");
      // Where the delimiter is a comma, 1.234 is a fraction whatever a quoted cell in another column looks like.
      const shared = this.delimiter === "," && tally.commaDoubts === 0 ? undefined : decimals.unanimous;
      const { short } = tally;
      const shortDates = short.count > tally.numbers;
      const ownOrder = tally.order.winner ?? (shortDates ? short.order : undefined);
      const dateOrder = this.options.dateOrder ?? ownOrder ?? orders.unanimous;
      const shortYears = shortDates && short.readsAs(dateOrder);
      const textual = tally.textual || (short.count > 0 && !shortYears);
      return {
        decimal: this.options.decimal ?? own ?? shared ?? (this.delimiter === ";" ? "unknown" : undefined),
        dateOrder,
        shortYears,
        shortDates,
        zone: zoneOfHeading(`${tally.heading} ${this.units[index] ?? ""}`),
        numeric: !textual && tally.numbers > 0,
        textual,
        word: tally.values > 0 && tally.codes === 0 ? tally.word : undefined,
      };
    });
  }

  /** What these styles assume, each with its kind. */
  *notes(styles: readonly ColumnStyle[]): Generator<[kind: string, note: string]> {
    const { options } = this;
    for (const [index, { decimal, dateOrder, shortYears, shortDates, zone, textual }] of styles.entries()) {
      const tally = this.tallies[index];
      const column = `the column ${tally.heading}`;
      if (shortDates && !shortYears && !tally.word) {
        const cure = `${orderFlags(tally.short.orders)} reads it as dates`;
        yield ["undated", `${column} stays text, as ${describe(tally.short.first)} does not show the order; ${cure}`];
      }
      if (textual) continue;
      if (dateOrder && !options.dateOrder && (tally.order.doubts > 0 || shortYears)) {
        yield [dateOrder, `dates in ${column} are read as ${ORDER_NAMES[dateOrder]} (see --date-order)`];
      }
      if (shortYears) yield ["century", `two-digit years in ${column} are read as 1969 to 2068`];
      if (zone && (tally.dates > 0 || shortYears)) yield [zone, `times in ${column} are read in its zone, ${zone}`];
      const doubts = tally.commaDoubts + (decimal === "," || this.delimiter === ";" ? tally.decimal.doubts : 0);
      if (doubts > 0 && !options.decimal && (decimal === "." || decimal === ",")) {
        yield [`mark ${decimal}`, `the decimal mark in ${column} is read as "${decimal}" (see --decimal)`];
      }
    }
  }
}
