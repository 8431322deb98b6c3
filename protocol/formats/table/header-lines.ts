/** Headers of several lines: the words above the names, and the units under them. */
import { isMark, isMissing, KEYWORD } from "../cells.ts";
import { filled, isBlank, isUnits, kindOf, type Row, TOTAL, valueCount, withoutRepeats } from "./layout.ts";
import { looksLikeUnit } from "./names.ts";

/** The lines of the header that follow its names. One of them gives the units. */
interface LinesUnder {
  readonly units?: Row;
  readonly lines: readonly Row[];
}

const MAX_ALIGNED_WORDS = 1000;
const MAX_HEADER_LINES = 5;
const MAX_TITLE_LINES = 20;

/** A word that nobody quotes to mark it as text. */
export function isPlainWord(cell: string): boolean {
  const special = isMissing(cell) || isMark(cell) || looksLikeUnit(cell) || TOTAL.test(cell) || KEYWORD.test(cell);
  return /^\p{L}[\p{L}\p{N}_]*$/u.test(cell) && !special;
}

/** TOA5 has a line about the station, the names, the units, and how each value was processed. TOACI1 has the first two. */
export function campbellHeader(rows: readonly Row[]): number {
  const top = rows.slice(0, MAX_TITLE_LINES).filter((row) => !isBlank(row));
  const isNames = (row: Row, at: number): boolean => row.cells[0] === "TIMESTAMP" && top[at + 1]?.cells[0] === "TS";
  const header = /^TOA(?:5|CI1)$/.test(top[0]?.cells[0]) ? top[1] : top.find(isNames);
  return header ? rows.indexOf(header) : -1;
}

export function campbellLines(rows: readonly Row[], at: number): LinesUnder {
  const next = rows
    .slice(at + 1)
    .filter((row) => !isBlank(row))
    .slice(0, 2);
  const data = next.findIndex((row) => kindOf(row.cells[0]));
  const lines = data < 0 ? next : next.slice(0, data);
  return { units: lines[0], lines };
}

/** The row of units, and the other lines of words, such as "Avg,Max", that lie with it between names and readings. */
export function linesUnder(rows: readonly Row[], at: number): LinesUnder {
  // Under a header whose plain words have quotes, all words have them.
  const { cells, literal } = rows[at];
  const quotesWords = cells.some((cell, index) => literal[index] && isPlainWord(cell));
  const top = rows.slice(0, at + 1).filter((row) => !isBlank(row));
  const next = rows.slice(at + 1, at + MAX_TITLE_LINES);
  if (withoutRepeats(next.slice(0, 1), top).length === 0) return { lines: [] };
  const under = withoutRepeats(next, top).map((row) => (quotesWords ? { ...row, literal: [] } : row));
  const dataUnder = (count: number): Row[] =>
    withoutRepeats(
      under.slice(count),
      under.slice(0, count).filter((row) => !isBlank(row)),
    ).slice(0, 5);
  const isWords = (row: Row): boolean =>
    isBlank(row) ||
    (!row.literal.includes(true) &&
      !row.cells.some(kindOf) &&
      row.cells.some((cell) => isPlainWord(cell) || looksLikeUnit(cell)));
  const words = under.findIndex((row) => !isWords(row));
  const unitCount = (row: Row): number => row.cells.filter(looksLikeUnit).length;
  if (words > 1 && words < MAX_HEADER_LINES) {
    const lines = under.slice(0, words).filter((row) => !isBlank(row));
    const [units] = lines.toSorted((a, b) => unitCount(b) - unitCount(a));
    if (units && unitCount(units) > 0 && isUnits(units, dataUnder(words))) return { units, lines };
  }
  const [first] = under;
  return under.length > 1 && !isBlank(first) && isUnits(first, dataUnder(1))
    ? { units: first, lines: [first] }
    : { lines: [] };
}

/** Between spaces, a line may have no word or several for a column. Each goes to the heading that ends under it or next. */
export function alignedTo(header: Row, row: Row | undefined): Row | undefined {
  if (!row || row.cells.length + header.cells.length > MAX_ALIGNED_WORDS) return undefined;
  const startOf = (line: Row, index: number): number => line.where(index).column as number;
  const ends = header.cells.map((cell, index) => startOf(header, index) + cell.length);
  const cells = ends.map(() => "");
  for (const [index, word] of row.cells.entries()) {
    const middle = startOf(row, index) + word.length / 2;
    const column = ends.findIndex((end) => end >= middle);
    if (column < 0) return undefined;
    cells[column] = `${cells[column]} ${word}`.trim();
  }
  return { ...row, cells, literal: [] };
}

/** Davis writes "Hi" and "Low" above "Temp" and "Temp". The names, if both rows together tell the columns apart. */
export function joinedNames(above: Row | undefined, header: Row): string[] | undefined {
  const repeats = (names: readonly string[]): boolean =>
    new Set(names.filter(Boolean)).size < names.filter(Boolean).length;
  if (!above || 2 * filled(above) < filled(header) || valueCount(above) > 0 || !repeats(header.cells)) return undefined;
  const names = header.cells.map((cell, index) => `${above.cells[index] ?? ""} ${cell}`.trim());
  return repeats(names) ? undefined : names;
}
