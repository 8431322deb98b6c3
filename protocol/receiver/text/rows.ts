/** Printed rows of cells, which a header may have named. Messages lie between them, and are neither. */
import { BindError } from "../../bind/problems.ts";
import { cellValue, isMark, isMissing } from "../../formats/cells.ts";
import {
  distinctHeadings,
  fieldNames,
  isMessage,
  isProse,
  looksLikeUnit,
  splitUnit,
} from "../../formats/table/names.ts";
import { SPACES, splitRow } from "../../formats/table/rows.ts";
import { setOwn } from "../../schema/values.ts";
import { isAbsence, NO_UNITS, OFFICE_NUMBER, type Parsed } from "./named.ts";
import type { Units, Values } from "./shape.ts";

/** Plain JSON, since checkpoints hold it. */
export interface Table {
  /** Empty if no header has come. */
  headings: string[];
  /** A line of names, which becomes the header if the next row is as wide. */
  proposed: string[] | null;
  /** The proposed names had spaces between them. */
  spaced?: boolean;
  /** The first label of each line that may be a message, since the last line of another kind. */
  doubted?: string[];
  /** A narrower row has lost cells, and there is no telling which. */
  width: number;
  /** By column: whether its first cell was text, or null before that. Such a column keeps the spelling of every cell. */
  textual: (boolean | null)[];
  /** The width of the latest rows, and how many in a row have had it. */
  streak: [width: number, rows: number];
}

export function newTable(): Table {
  return { headings: [], proposed: null, width: 0, textual: [], streak: [0, 0] };
}

/** So many rows of another width mean that the program has changed. */
const ROWS_TO_CHANGE = 3;

/** Tabs and semicolons come first, since cells between those may have decimal commas. */
const DELIMITERS = ["\t", ";", ","];

/** A word, or a date or a time. Any other text among unnamed cells makes the line a message. */
const PLAIN_TEXT = /^(?:[^\s:]*|[\d\s:.,/TZ+-]+(?:[AP]M)?)$/;

/** The only text in a row of numbers between spaces: a date, a time of day, or both. */
const MOMENT = /^(?:\d{4}[-/]\d\d[-/]\d\dT?)?(?:\d\d?:\d\d?:[\d.]+Z?)?$/;

const COLON_HEADER = /^\p{L}[^:,\t]*:(?:[ ,\t]+\p{L}[^:,\t]*:)+\s*$/u;

export class Rows {
  private columns: { names: string[]; units: Units } | undefined;

  constructor(readonly table: Table) {}

  /** `whole` is false for a line that may lack its start. It can be a header, but not a record. */
  parse(line: string, whole: boolean): Parsed | undefined {
    const { table } = this;
    const delimiter = DELIMITERS.find((each) => line.includes(each)) ?? SPACES;
    // The Arduino plotter's header has a colon after each name.
    const row = splitRow(COLON_HEADER.test(line) ? line.replaceAll(":", "") : line, 0, delimiter, true);
    if (!row) return undefined;
    const { cells, quoted } = row;
    if (table.spaced && (delimiter !== SPACES || cells.length !== table.proposed?.length)) table.proposed = null;
    table.spaced = undefined;
    // A loop that prints a delimiter after each value leaves an empty cell at the end.
    if (cells.length > Math.max(1, table.proposed?.length ?? table.width) && cells.at(-1) === "") cells.pop();
    // Where every cell has quotes, they do not mark one as text.
    const allQuoted = cells.every((cell, i) => quoted[i] || cell === "");
    const sameTable = cells.length === table.width && !table.proposed;
    const values = cells.map((cell, i) => {
      const amongNumbers = sameTable && table.textual[i] === false;
      if (amongNumbers && isAbsence(cell)) return undefined;
      return quoted[i] && !allQuoted ? cell : isMissing(cell) ? undefined : readCell(cell);
    });
    const numbers = values.filter((value) => typeof value === "number").length;
    if (numbers === 0 && !values.includes(true) && !values.includes(false)) {
      if (delimiter !== SPACES) this.propose(cells, !quoted[0] && line.includes(`${delimiter} `));
      // Any sentence is words between spaces, so these must be the first header, with a row right under it.
      else if (table.headings.length === 0 && !table.proposed && !isMessage(cells)) {
        this.propose(cells, false);
        table.spaced = table.proposed !== null;
      }
      return undefined;
    }
    if (!whole || !this.isRow(values, numbers, delimiter, line) || !this.takeWidth(cells.length)) return undefined;

    const { names, units } = this.columnsFor(cells.length);
    const record: Values = {};
    for (const [i, value] of values.entries()) {
      if (value !== undefined && !isMark(cells[i])) table.textual[i] ??= typeof value === "string";
      const kept = table.textual[i] ? cells[i] || value : value;
      if (kept !== undefined) setOwn(record, names[i], kept);
    }
    return { records: [record], units };
  }

  /** `spaced` says that a space follows the delimiter, as it does in a sentence. */
  private propose(cells: string[], spaced: boolean): void {
    const { table } = this;
    const names = cells.map((cell) => splitUnit(cell.replace(/^#\s*/, "")).name);
    if (names.some((name) => isProse(name) || /:|[!?]$|\.\.$/.test(name) || (spaced && name.includes(" ")))) return;
    if (names.filter((name) => /\p{L}/u.test(name) && !isMissing(name)).length < 2) return;
    // Campbell's lines under the names start with TS, and with nothing.
    if (table.proposed?.[0] === "TIMESTAMP" && /^(?:TS)?$/.test(cells[0])) return;
    if (table.proposed && cells.every((cell) => cell === "" || looksLikeUnit(cell))) return;
    const headings = distinctHeadings(cells.slice(0, cells.findLastIndex(Boolean) + 1));
    // "Error, retrying" between rows of two cells must not rename them.
    const isRival = headings.length === table.width && !headings.some((name) => table.headings.includes(name));
    if (!(spaced && isRival)) table.proposed = headings;
  }

  private isRow(values: unknown[], numbers: number, delimiter: string, line: string): boolean {
    const { proposed, textual } = this.table;
    const texts = values.filter((value) => typeof value === "string");
    if (texts.length === 0) return values.some((value) => value !== undefined);
    const fits = values.length === (proposed?.length ?? this.table.width);
    if (delimiter === SPACES) return numbers > 0 && texts.every((text) => MOMENT.test(text) || (fits && isMark(text)));
    if (proposed?.length === values.length) return true;
    const odd = values.filter(
      (value, i) => typeof value === "string" && !textual[i] && !(fits && isMark(value)),
    ) as string[];
    if (odd.length === 0) return true;
    const isSentence = values.length === 2 && line.includes(`${delimiter} `) && typeof values[0] === "string";
    // Cells that start with a digit, as ids and versions do, are not the words of a message.
    const words = fits ? odd.filter((text) => !/^\d[\w.]*$/.test(text)) : odd;
    if (isSentence || 2 * words.length > values.length || numbers === 0) return false;
    return odd.every((text) => PLAIN_TEXT.test(text));
  }

  private takeWidth(width: number): boolean {
    const { table } = this;
    table.streak = [width, table.streak[0] === width ? Math.min(table.streak[1] + 1, ROWS_TO_CHANGE) : 1];
    if (table.proposed?.length === width) this.begin(table.proposed, width);
    else if (table.width === 0 || (table.streak[1] === ROWS_TO_CHANGE && width !== table.width)) {
      this.begin(width > table.width ? table.headings : [], width);
    }
    if (width < table.width) return false;
    table.proposed = null;
    return true;
  }

  private begin(headings: string[], width: number): void {
    const { table } = this;
    if (width === table.width && `${headings}` === `${table.headings}`) return;
    Object.assign(table, { headings, width, textual: [] });
    this.columns = undefined;
  }

  private columnsFor(width: number): { names: string[]; units: Units } {
    const { headings } = this.table;
    if (width === 1) return { names: ["value"], units: NO_UNITS };
    if (this.columns?.names.length === width) return this.columns;
    const cells = Array.from({ length: width }, (_, i) => headings[i] ?? `column ${i + 1}`);
    const all = distinctHeadings(cells);
    const names = fieldNames(all);
    const units = all.map((heading, i) => [names[i], names[i] === heading ? undefined : splitUnit(heading).unit]);
    this.columns = { names, units: Object.fromEntries(units.filter(([, unit]) => unit)) };
    return this.columns;
  }
}

/** A cell such as 1,234, which could be two numbers, stays text. So does 1E5, which boards print as an id and never as a float. */
function readCell(cell: string): unknown {
  if (/^\d+e\d+$/i.test(cell)) return cell;
  try {
    return OFFICE_NUMBER.test(cell) ? cell : (cellValue(cell) ?? cell);
  } catch (error) {
    if (error instanceof BindError) return cell;
    throw error;
  }
}
