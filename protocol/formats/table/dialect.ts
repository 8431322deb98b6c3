/** Finds out from the first lines how a table's lines divide into cells. */
import type { ReadOptions } from "../../bind/format.ts";
import { BindError, describe } from "../../bind/problems.ts";
import { decimalMarks } from "../cells.ts";
import { kindOf, usual } from "./layout.ts";
import { splitPairs, stampOf } from "./monitor.ts";
import { SPACES, type Split, splitRow } from "./rows.ts";

export interface Dialect {
  readonly delimiter: string;
  /** A serial monitor has put the time before the lines. */
  readonly stamped: boolean;
  /** Each line names its values, as in `temp:21.5,rh:40`. It is split into one cell. */
  readonly labelled: boolean;
}

/** Splits nothing, in a table of one column. */
export const NO_DELIMITER = "\uffff";

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_ROWS = 200;

/** `sample` is whole lines. */
export function findDialect(sample: string, preferred: string, options: ReadOptions): Dialect {
  const given = sample.split(/\r\n?|\n/, 10 * SAMPLE_ROWS).filter((line) => line.trim() !== "");
  const stamps = given.map(stampOf);
  // A header with no stamp says that the times in brackets are part of the first column.
  const stamped = 2 * stamps.filter(Boolean).length > given.length && (Boolean(stamps[0]) || /> /.test(sample));
  const lines = stamped ? given.map((line, at) => line.slice(stamps[at]?.length)) : given;
  const text = stamped ? lines.join("\n") : sample;
  const delimiter = options.delimiter ?? findDelimiter(text, preferred);
  if (!options.headerLine && isLabelled(lines, delimiter)) return { delimiter: NO_DELIMITER, stamped, labelled: true };
  const spaced = delimiter === " " ? isAligned(lines) : delimiter === undefined && isSpaced(lines);
  return { delimiter: spaced ? SPACES : (delimiter ?? NO_DELIMITER), stamped, labelled: false };
}

/** The delimiter that cuts the most rows into the same number of cells. Undefined if there is only one column. */
function findDelimiter(text: string, preferred: string): string | undefined {
  let best: { delimiter?: string; share: number; width: number } = { share: 0.3, width: 1 };
  for (const delimiter of new Set([preferred, ...DELIMITERS])) {
    const rows: string[][] = [];
    let strayQuotes = 0;
    for (let at = 0; rows.length < SAMPLE_ROWS && at < text.length; ) {
      const row = splitRow(text, at, delimiter, true);
      if (!row) break;
      if (row.cells.some(Boolean)) rows.push(row.cells);
      if (row.cells.some((cell, index) => !row.quoted[index] && cell.includes('"'))) strayQuotes++;
      at += row.length;
    }
    const width = usual(rows.map((cells) => cells.length).filter((count) => count > 1));
    const alike = rows.filter((cells) => cells.length === width);
    // One column of numbers such as 1,5 is not two columns under a title.
    const isOneNumber = (cells: string[]): boolean => decimalMarks(cells.join(delimiter)).length > 0;
    if (width < 2 || (rows[0].length === 1 && isOneNumber(alike[0]))) continue;
    // Quotes inside cells speak against a delimiter, though less than rows of uneven length do.
    const share = (alike.length - strayQuotes / 4) / rows.length;
    if (share > best.share || (share === best.share && width > best.width)) best = { delimiter, share, width };
  }
  return best.delimiter;
}

const cellsOf = (line: string, delimiter: string): Split["cells"] => splitRow(line, 0, delimiter, true)?.cells ?? [];

/** Whether the lines are `label:value` throughout, and have no header above them that would name their cells. */
function isLabelled(lines: readonly string[], delimiter = NO_DELIMITER): boolean {
  const pairs = lines.map((line) => splitPairs(line.trim()));
  const first = pairs.findIndex(Boolean);
  const labels = pairs.flatMap((each) => [...(each?.keys() ?? [])]);
  if (2 * pairs.filter(Boolean).length <= lines.length || labels.length < 2) return false;
  return first === 0 || cellsOf(lines[first - 1], delimiter).length !== cellsOf(lines[first], delimiter).length;
}

/** Whether runs of spaces give rows of one width where single spaces do not, or only pad them. */
function isAligned(lines: readonly string[]): boolean {
  const widths = (delimiter: string): number => new Set(lines.map((line) => cellsOf(line, delimiter).length)).size;
  return widths(SPACES) < widths(" ");
}

/** Whether most lines are numbers and times between spaces. */
function isSpaced(lines: readonly string[]): boolean {
  const rows = lines.filter((line) => /[^-= ]/.test(line)).map((line) => ({ line, cells: cellsOf(line, SPACES) }));
  const isReadings = ({ line, cells }: (typeof rows)[number]): boolean =>
    2 * cells.filter((cell) => kindOf(cell)).length > cells.length && kindOf(line.trim()) !== "date";
  const readings = rows.filter(isReadings);
  const width = usual(readings.map(({ cells }) => cells.length));
  const alike = readings.filter(({ cells }) => cells.length === width);
  const above = rows.indexOf(alike[0]);
  const hasHeader = rows[above - 1]?.cells.length >= width - 1 && rows[above - 1].cells.length > 1;
  if (width < 2 || 2 * alike.length <= rows.length - above || (alike.length < above && !hasHeader)) return false;
  if (!alike.every(({ line }) => kindOf(line.trim()) === "number")) return above !== 1 || hasHeader || width > 2;
  // Every line could be one number with spaces between its thousands.
  if (above > 0 && (rows[above - 1].cells.length !== width || alike.length < readings.length)) return false;
  const flags = 'choose with --delimiter " " for columns, or --delimiter "," for one number (delimiter)';
  throw new BindError("ambiguous", `${describe(alike[0].line)} may be ${width} columns or one number; ${flags}`);
}
