/** Splits delimited text into rows and cells (RFC 4180). */

/** As a delimiter, any run of spaces and tabs. */
export const SPACES = "  ";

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
  if (delimiter === SPACES) return splitWords(text, from, last);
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
    const end = afterLineEnd(text, at, last);
    return end < 0 ? undefined : { cells, quoted, starts, length: end - from };
  }
}

/** -1 if the line end at `at` may not be whole yet. */
function afterLineEnd(text: string, at: number, last: boolean): number {
  if (!last && at + (text.charCodeAt(at) === 0x0d ? 1 : 0) >= text.length) return -1;
  return Math.min(text.length, at + (text.startsWith("\r\n", at) ? 2 : 1));
}

/** A unit in brackets belongs to the name before it, and so does the "#" that makes a header a comment. */
const WORD = /"([^"]*)"(?!\S)|(?:^# +)?\p{L}\S* [([][^)\]]{1,20}[)\]](?!\S)|(?:^# +)?\S+/gu;

function splitWords(text: string, from: number, last: boolean): Split | undefined {
  let at = from;
  while (at < text.length && !isLineEnd(text.charCodeAt(at))) at++;
  const end = afterLineEnd(text, at, last);
  if (end < 0) return undefined;
  const words = [...text.slice(from, at).matchAll(WORD)];
  return {
    cells: words.length > 0 ? words.map(([word, inQuotes]) => inQuotes ?? word) : [""],
    quoted: words.map(([, inQuotes]) => inQuotes !== undefined),
    starts: words.map(({ index }) => index),
    length: end - from,
  };
}
