/** Finds the header among the first rows of a table, and tells data from what people put around it. */
import type { Position } from "../../bind/problems.ts";
import { dateReadings, decimalMarks, isMissing } from "../cells.ts";
import { usual } from "./rows.ts";

export interface Row {
  /** Where the row starts, counted from 1. */
  readonly line: number;
  readonly offset: number;
  cells: string[];
  /** The cell has quotes that it did not need, which mark it as text. */
  literal: boolean[];
  where(cell: number): Position;
}

export const isBlank = (row: Row): boolean => row.cells.every((cell, i) => cell === "" && !row.literal[i]);
const filled = (row: Row): number => row.cells.filter((cell, i) => cell !== "" || row.literal[i]).length;

/** Whether a cell holds a number or a date. */
export function isValue(row: Row, index: number): boolean {
  const cell = row.cells[index] ?? "";
  if (row.literal[index] || !/\d|[０-９]/.test(cell)) return false;
  return decimalMarks(cell).length > 0 || Object.values(dateReadings(cell)).some(Boolean);
}

const valueCount = (row: Row): number => row.cells.filter((_, index) => isValue(row, index)).length;

/** Titles and details of an export are narrower than the table, or hold values, or are set off by a blank row. */
export function findHeader(rows: readonly Row[]): number {
  const content = rows.filter((row) => !isBlank(row)).slice(0, 200);
  const width = usual(content.map((row) => row.cells.length).filter((count) => count > 1)) || 1;
  const widest = Math.max(...content.map((row) => (row.cells.length <= width ? filled(row) : 0)));
  const isWide = (row: Row): boolean => 2 * filled(row) > widest && row.cells.length >= Math.min(width - 1, widest);
  const isWords = (row: Row | undefined): row is Row => row !== undefined && isWide(row) && valueCount(row) === 0;
  const isComment = (row: Row): boolean => !row.literal[0] && /^#/.test(row.cells[0]) && row.cells.length !== width;

  let at = rows.findIndex((row) => isWide(row) && !isComment(row));
  if (at < 0) return rows.findIndex((row) => !isBlank(row));
  const gap = rows.findIndex((row, index) => index > at && isBlank(row));
  const afterGap = gap < 0 || gap > at + 20 ? -1 : rows.findIndex((row, index) => index > gap && !isBlank(row));
  if (afterGap > 0 && isWords(rows[afterGap])) {
    const above = rows.slice(at, gap);
    const below = rows.slice(afterGap + 1, afterGap + 4).filter((row) => !isBlank(row));
    const narrower = above.every((row) => filled(row) < filled(rows[afterGap]));
    const overValues = below.length > 0 && below.every((row) => valueCount(row) > 0);
    const isDetails = above.every((row) => filled(row) <= 2 && !isValue(row, 0));
    if (narrower || (overValues && isDetails && !rows[afterGap].cells.some(isMissing))) at = afterGap;
  }
  // A row of group names has gaps, and the names of the columns follow it.
  while (isWords(rows[at + 1]) && filled(rows[at + 1]) > filled(rows[at]) && hasValuesBelow(rows, at + 1)) at++;
  return at;
}

function hasValuesBelow(rows: readonly Row[], index: number): boolean {
  return rows.slice(index + 1, index + 6).some((row) => valueCount(row) > 0);
}

/** Whether what was taken for the header looks like data. Years are common as headings. */
export function isData(row: Row): boolean {
  const values = row.cells.filter((cell, index) => isValue(row, index) && !/^(?:1[89]|20)\d\d$/.test(cell)).length;
  return 2 * values > filled(row) && !row.cells.every((cell, index) => cell === String(index));
}

const UNIT =
  /^[[(]?(?:[%‰°℃℉]\p{L}{0,2}|[kmcµunMGhd]?(?:[gmslLVAWJNKTCF]|Pa|Hz|Wh|Ah|bar|rad|lx|Ω|B)|deg[CF]?|Cel|min|h|rpm|ppm|dBm?|units?|\p{L}+\/\p{L}+)(?:\^?[²³23])?[\])]?$/u;

export const looksLikeUnit = (cell: string): boolean => UNIT.test(cell) || /^[[(][^",]+[\])]$/.test(cell);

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
  return valueCount(row) === 0 && !row.literal.includes(true) && over.length > 0 && 2 * units.length >= over.length;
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

export function isProse(text: string): boolean {
  return text.split(" ", 4).length === 4;
}
