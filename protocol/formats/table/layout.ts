/** Finds the header among the first rows of a table, and tells data from what people and loggers put around it. */
import type { Position } from "../../bind/problems.ts";
import { decimalMarks, isMark, isMissing, KEYWORD } from "../cells.ts";
import { isDate, timeOfDay } from "../dates.ts";
import { isProse, looksLikeUnit } from "./names.ts";

export interface Row {
  /** Where the row starts, counted from 1. */
  readonly line: number;
  readonly offset: number;
  cells: string[];
  /** The cell has quotes that it did not need, which mark it as text. */
  literal: boolean[];
  /** The time that a serial monitor put before the line. */
  readonly stamp?: string;
  where(cell: number): Position;
}

/** How many rows under a header are compared with it. */
const BELOW = 20;

export const isBlank = (row: Row): boolean => row.cells.every((cell, i) => cell === "" && !row.literal[i]);
export const filled = (row: Row): number => row.cells.filter((cell, i) => cell !== "" || row.literal[i]).length;
export const isRule = (row: Row): boolean => /^[-=_*]{4,}$/.test(row.cells.join("")) && !row.literal.includes(true);

/** Equal for rows that are the same line, whatever delimiters end them. */
export const keyOf = ({ cells, literal }: Row): string =>
  JSON.stringify([cells.slice(0, cells.findLastIndex(Boolean) + 1), literal[0] === true]);

/** The rows that are not one of these lines again, as they are after a restart. */
export function withoutRepeats(rows: readonly Row[], lines: readonly Row[]): Row[] {
  const [starts, keys] = [new Set(lines.map(({ cells }) => cells[0])), new Set(lines.map(keyOf))];
  return rows.filter((row) => !(starts.has(row.cells[0]) && keys.has(keyOf(row))));
}

/** The most frequent number, and of equally frequent ones the greatest. */
export function usual(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

/** Whether a cell holds a number or a date. */
export function isValue(row: Row, index: number): boolean {
  const cell = row.cells[index] ?? "";
  if (row.literal[index] || !/\d|[０-９]/.test(cell)) return false;
  return decimalMarks(cell).length > 0 || isDate(cell);
}

export const valueCount = (row: Row): number => row.cells.filter((_, index) => isValue(row, index)).length;

/** "number", "date", "time", or the pattern of another reading such as 20240105_0810 or T=21.5. Undefined for a word. */
export function kindOf(cell: string): string | undefined {
  if (cell.length > 100 || !/\d|[０-９]/.test(cell)) return undefined;
  if (decimalMarks(cell).length > 0) return "number";
  if (isDate(cell, true)) return "date";
  if (timeOfDay(cell) !== undefined) return "time";
  if (!/^\d{4}|^0x|^-?\d+[.:]\d|[:=] *-?\d/.test(cell)) return undefined;
  return cell.replace(/0x[\da-f]+|-?\d+(?:\.\d+)?/gi, "0");
}

const kindAt = (row: Row, index: number): string | undefined =>
  row.literal[index] ? undefined : kindOf(row.cells[index] ?? "");

/** Whether a cell has no reading, and no word either. */
function isEmptyAt(row: Row, index: number): boolean {
  const cell = row.cells[index] ?? "";
  return !row.literal[index] && (isMissing(cell) || isMark(cell) || KEYWORD.test(cell));
}

export const isWordAt = (row: Row, index: number): boolean => !isEmptyAt(row, index) && !kindAt(row, index);

/** For each column, the kind of reading that most of its first cells are, if any. */
export function columnKinds(rows: readonly Row[], width: number): (string | undefined)[] {
  const first = rows.filter((row) => !isBlank(row) && 2 * row.cells.length > width).slice(0, BELOW);
  return Array.from({ length: width }, (_, index) => {
    const kinds = first.filter((row) => !isEmptyAt(row, index)).map((row) => kindAt(row, index));
    const kind = kinds.find(Boolean);
    return 2 * kinds.filter((each) => each === kind).length > kinds.length ? kind : undefined;
  });
}

/** The usual number of cells in a row of data. */
export function widthOf(rows: readonly Row[]): number {
  const content = rows.filter((row) => !isBlank(row));
  const widths = content.map((row) => row.cells.length);
  const first = usual(widths.slice(0, 200).filter((count) => count > 1)) || 1;
  // A list of settings may be longer than the table under it.
  const last = usual(widths.slice(-3));
  const start = widths.indexOf(last);
  const isList = last > first && widths.length - start >= 3 && valueCount(content[content.length - 2]) > 0;
  return isList && content.slice(0, start).every((row) => !kindAt(row, 0)) ? last : first;
}

/** Titles and details of an export are narrower than the table, or hold values, or are set off by a blank or a rule. */
export function findHeader(rows: readonly Row[]): number {
  const width = widthOf(rows);
  const fitting = rows.filter((row) => !isBlank(row) && row.cells.length <= width);
  const sample = [...fitting.slice(0, 200), ...fitting.filter((row) => row.cells.length === width).slice(0, 3)];
  const widest = Math.max(...sample.map(filled));
  const isWide = (row: Row): boolean => 2 * filled(row) > widest && row.cells.length >= Math.min(width - 1, widest);
  const isWords = (row: Row | undefined): row is Row =>
    row !== undefined && isWide(row) && valueCount(row) === 0 && !isRule(row);
  const isComment = (row: Row): boolean => !row.literal[0] && /^#/.test(row.cells[0]) && row.cells.length !== width;
  const isGap = (row: Row): boolean => isBlank(row) || isRule(row);

  let at = rows.findIndex((row) => isWide(row) && !isComment(row));
  if (at < 0) return rows.findIndex((row) => !isBlank(row));
  for (let start = at, gap = at; ; ) {
    gap = rows.findIndex((row, index) => index > gap && isGap(row));
    if (gap < 0 || gap > start + 20) break;
    start = rows.findIndex((row, index) => index > gap && !isGap(row));
    if (start < 0) break;
    const above = rows.slice(at, gap);
    const isDetails = above.every((row) => filled(row) <= 2 && !isValue(row, 0));
    if (isWords(rows[start])) {
      const below = rows.slice(start + 1, start + 4).filter((row) => !isBlank(row));
      const narrower = above.every((row) => filled(row) < filled(rows[start]));
      const overValues = below.length > 0 && below.every((row) => valueCount(row) > 0);
      if (narrower || (overValues && isDetails && !rows[start].cells.some(isMissing))) at = start;
    }
    // Only rules divide details into several blocks.
    if (at === start || !isDetails || !isRule(rows[gap])) break;
    gap = start;
  }
  // A comment may be as wide as the table. It is the header only if no other line of names stands over the readings.
  const next = rows.findIndex((row, index) => index >= at && (row.literal[0] || !/^#./.test(row.cells[0])));
  if (next > at && isWords(rows[next]) && isOverReadings(rows, next)) at = next;
  // A row of group names has gaps, and the names of the columns follow it.
  while (isWords(rows[at + 1]) && filled(rows[at + 1]) > filled(rows[at]) && hasValuesBelow(rows, at + 1)) at++;
  return at;
}

function isOverReadings(rows: readonly Row[], index: number): boolean {
  const [row, below] = [rows[index], rows.slice(index + 1, index + 6).filter((other) => !isBlank(other))];
  const isNames = row.cells.every((_, at) => isWordAt(row, at)) && new Set(row.cells).size === row.cells.length;
  const isReadings = (other: Row): boolean =>
    2 * other.cells.filter((_, at) => kindAt(other, at)).length > row.cells.length;
  return isNames && below.length > 0 && below.every(isReadings) && !isUnits(row, below);
}

function hasValuesBelow(rows: readonly Row[], index: number): boolean {
  return rows.slice(index + 1, index + 6).some((row) => valueCount(row) > 0);
}

/** The first row that is like the rest: neither a banner, nor a comment, nor the end of a cut line. */
export function findBody(rows: readonly Row[]): number {
  const width = widthOf(rows);
  const full = rows.filter((row) => row.cells.length === width);
  const kinds = columnKinds(full.slice(full.length >> 1), width);
  const expected = kinds.filter(Boolean).length;
  const isLikeTheRest = (row: Row): boolean => {
    if (expected === 0) return row.cells.length > 1 || width === 1;
    const alike = kinds.filter((kind, index) => kind && kind === kindAt(row, index)).length;
    const words = kinds.filter((kind, index) => kind && isWordAt(row, index)).length;
    if (row.cells.length < width) return alike > 0 && words === 0 && row.cells.length > 1;
    return width === 1 || alike >= words || (row.cells.length === width && alike > 0 && !/^#/.test(row.cells[0]));
  };
  return rows.findIndex((row) => !isBlank(row) && isLikeTheRest(row));
}

/** Whether the headings are those of a list's items: 0, 1 and 2, or 0.0, 0.1 and 1.0. */
export function countsUp(cells: readonly string[]): boolean {
  return [...new Set(cells.map((cell) => cell.split(".")[0]))].every((step, index) => step === String(index));
}

/** Whether what was taken for the header looks like data, alone or beside the rows below. Years are common as headings. */
export function isData(row: Row, below: readonly Row[]): boolean {
  if (row.cells.every((cell, index) => cell === String(index))) return false;
  const isYear = (cell: string): boolean => /^(?:1[89]|20)\d\d$/.test(cell);
  if (2 * row.cells.filter((cell, index) => isValue(row, index) && !isYear(cell)).length > filled(row)) return true;
  const kinds = columnKinds(below, row.cells.length);
  if (!kinds.some(Boolean)) return isLikeWords(row, below.filter((other) => !isBlank(other)).slice(0, BELOW));
  const alike = row.cells.filter((_, index) => kinds[index] && kinds[index] === kindAt(row, index));
  const readings = kinds.filter((kind, index) => kind && !isEmptyAt(row, index)).length;
  if (alike.every(isYear) && (alike.length !== 1 || row.cells.length > 1)) return false;
  const isTimed = alike.some((cell) => kindOf(cell) !== "number");
  return alike.length === readings || (isTimed && 2 * alike.length > readings);
}

/** With no readings to go by: each cell comes again in its column, or is a code or a boolean like all those under it. */
function isLikeWords(row: Row, below: readonly Row[]): boolean {
  const shapeOf = (cell = ""): number =>
    KEYWORD.test(cell) ? -1 : /^(?=.*\d)[\da-f:-]+$/i.test(cell) ? cell.length : 0;
  const isAlike = (cell: string, index: number): boolean =>
    shapeOf(cell) !== 0 && below.every(({ cells }) => shapeOf(cells[index]) === shapeOf(cell));
  const recurs = (cell: string, index: number): boolean => below.some(({ cells }) => cells[index] === cell);
  const { cells, literal } = row;
  if (below.length < 2 || literal.includes(true) || !cells.some(isAlike) || !cells.some(recurs)) return false;
  return cells.every((cell, index) => isAlike(cell, index) || recurs(cell, index));
}

/** Whether the row under the header gives units: it has no values itself, and a unit over each column of numbers. */
export function isUnits(row: Row, below: readonly Row[]): boolean {
  // Dashes rule a line, or stand for "no unit" between blanks. A dash in every cell is a row of missing values.
  const dashes = row.cells.every((cell) => /^-*$/.test(cell)) && row.cells.some((cell) => cell !== "-");
  if (dashes && !row.literal.includes(true)) return true;
  const numeric = row.cells.map(
    (_, index) =>
      below.length > 0 &&
      below.every((data) => isValue(data, index) || isMissing(data.cells[index] ?? "")) &&
      below.some((data) => isValue(data, index)),
  );
  const over = row.cells.filter((cell, index) => numeric[index] && !isMissing(cell));
  const units = over.filter(looksLikeUnit);
  // A line that is marked as a comment is no data, so one unit in it is enough.
  const enough = row.cells[0].startsWith("#") ? 1 : Math.max(1, over.length / 2);
  return valueCount(row) === 0 && !row.literal.includes(true) && units.length >= enough;
}

export const TOTAL = /^(?:grand |sub)?(?:totals?|sum|summe|totalt):?$/i;

/** Whether a row that is among the last would be a footer: a total, or a remark alone in the first column. */
export function isFooter(row: Row, width: number, afterBlank: boolean): boolean {
  const [first] = row.cells;
  if (width < 2 || row.literal[0]) return false;
  if (TOTAL.test(first)) return true;
  const remark =
    row.cells.length < width
      ? afterBlank || (first.includes(" ") && valueCount(row) === 0)
      : row.cells[1] === "" && filled(row) === 1 && (afterBlank || isProse(first));
  return remark && first !== "" && !isValue(row, 0);
}
