/** Splits delimited text into rows and cells (RFC 4180), and finds the delimiter. */
import { decimalMarks } from "../cells.ts";

export const DELIMITERS = [",", ";", "\t", "|"];

export interface Split {
  /** Without their quotes; or else without the spaces around them. */
  readonly cells: string[];
  readonly quoted: boolean[];
  /** Where each cell starts, counted from the start of the row. */
  readonly starts: number[];
  /** With the line end. */
  readonly length: number;
}

const QUOTE = 0x22;
const isLineEnd = (unit: number): boolean => unit === 0x0a || unit === 0x0d;

/** The row that starts at `from`, or undefined if it is incomplete. With `last`, only an open quote makes it so. */
export function splitRow(text: string, from: number, delimiter: string, last: boolean): Split | undefined {
  const separator = delimiter.charCodeAt(0);
  const ends = (at: number): boolean =>
    at >= text.length || text.charCodeAt(at) === separator || isLineEnd(text.charCodeAt(at));
  const skipSpaces = (start: number): number => {
    let at = start;
    while (text.charCodeAt(at) === 0x20 && separator !== 0x20) at++;
    return at;
  };
  const cells: string[] = [];
  const quoted: boolean[] = [];
  const starts: number[] = [];
  for (let at = from; ; at++) {
    const start = skipSpaces(at);
    let close = -1;
    if (text.charCodeAt(start) === QUOTE) {
      close = text.indexOf('"', start + 1);
      while (close >= 0 && text.charCodeAt(close + 1) === QUOTE) close = text.indexOf('"', close + 2);
      if (close < 0) return undefined;
    }
    at = close < 0 ? start : skipSpaces(close + 1);
    // Text after the closing quote means that the quotes are part of the cell, as in `"Big" Ben`.
    const isQuoted = close >= 0 && ends(at);
    while (!ends(at)) at++;
    cells.push(isQuoted ? text.slice(start + 1, close).replaceAll('""', '"') : text.slice(start, at).trim());
    quoted.push(isQuoted);
    starts.push(start - from);
    if (text.charCodeAt(at) === separator) continue;
    if (!last && at + (text.charCodeAt(at) === 0x0d ? 1 : 0) >= text.length) return undefined;
    const end = Math.min(text.length, at + (text.startsWith("\r\n", at) ? 2 : 1));
    return { cells, quoted, starts, length: end - from };
  }
}

/** The most frequent number, and of equally frequent ones the greatest. */
export function usual(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

/** The delimiter that cuts the most rows into the same number of cells. Undefined if there is only one column. */
export function findDelimiter(text: string, preferred: string, last: boolean): string | undefined {
  let best: { delimiter?: string; share: number; width: number } = { share: 0.3, width: 1 };
  for (const delimiter of new Set([preferred, ...DELIMITERS])) {
    const rows: string[][] = [];
    let strayQuotes = 0;
    for (let at = 0; rows.length < 200 && at < text.length; ) {
      const row = splitRow(text, at, delimiter, last);
      if (!row) break;
      if (row.cells.some(Boolean)) rows.push(row.cells);
      if (row.cells.some((cell, index) => !row.quoted[index] && cell.includes('"'))) strayQuotes++;
      at += row.length;
    }
    const width = usual(rows.map((cells) => cells.length).filter((count) => count > 1));
    const alike = rows.filter((cells) => cells.length === width);
    // One column of numbers such as 1,5 is not two columns under a title.
    if (width < 2 || (rows[0].length === 1 && decimalMarks(alike[0].join(delimiter)).length > 0)) continue;
    // Quotes inside cells speak against a delimiter, though less than rows of uneven length do.
    const share = (alike.length - strayQuotes / 4) / rows.length;
    if (share > best.share || (share === best.share && width > best.width)) best = { delimiter, share, width };
  }
  return best.delimiter;
}
