/** Splits the first rows of a table into what is above the header, the header's lines, and data. */
import type { ReadOptions } from "../../bind/format.ts";
import { BindError } from "../../bind/problems.ts";
import { isMark, isMissing, KEYWORD } from "../cells.ts";
import type { Dialect } from "./dialect.ts";
import {
  countsUp,
  filled,
  findBody,
  findHeader,
  isBlank,
  isData,
  isUnits,
  kindOf,
  type Row,
  TOTAL,
  valueCount,
  withoutRepeats,
} from "./layout.ts";
import { splitPairs } from "./monitor.ts";
import { distinctHeadings, isMessage, looksLikeUnit } from "./names.ts";
import { SPACES } from "./rows.ts";

export type Note = (text: string, row: Row, kind?: string) => void;

export interface Top {
  readonly headings: string[];
  readonly units: readonly string[];
  /** All the rows before the data, which a logger writes again when it restarts. */
  readonly lines: readonly Row[];
  readonly header?: Row;
  readonly data: readonly Row[];
  /** Campbell's loggers quote times and NAN, which are no text for all that. */
  readonly campbell?: boolean;
}

/** The lines of the header that follow its names. One of them gives the units. */
interface LinesUnder {
  readonly units?: Row;
  readonly lines: readonly Row[];
}

const MAX_HEADER_LINES = 5;
const MAX_TITLE_LINES = 20;
const MAX_TITLES_NOTED = 5;

/** A word that nobody quotes to mark it as text. */
function isPlainWord(cell: string): boolean {
  const special = isMissing(cell) || isMark(cell) || looksLikeUnit(cell) || TOTAL.test(cell) || KEYWORD.test(cell);
  return /^\p{L}[\p{L}\p{N}_]*$/u.test(cell) && !special;
}

/** Whether a row in quotes could as well be the first reading of a table in which every cell has them. */
export function isQuotedReading(cells: readonly string[]): boolean {
  return cells.length > 1 && 2 * cells.filter((cell) => kindOf(cell)).length > cells.length && !countsUp(cells);
}

/** Whether the program that saved the table quotes every cell, so that quotes do not mark text. */
export function quotesEverything(rows: readonly Row[], quoted: readonly (readonly boolean[])[]): boolean {
  const isTitle = (row: Row): boolean => row.cells.length === 1 && rows[0].cells.length > 1;
  return (
    rows.every((row, at) => isTitle(row) || row.cells.every((cell, index) => cell === "" || quoted[at][index])) &&
    rows.some((row, at) => row.cells.some(isPlainWord) || (at === 0 && isQuotedReading(row.cells)))
  );
}

export function splitHeader(rows: readonly Row[], dialect: Dialect, options: ReadOptions, note: Note): Top {
  if (dialect.labelled) return withoutHeader(rows, labelsOf(rows, options), note);
  const campbell = options.headerLine === 0 ? -1 : campbellHeader(rows);
  const at = campbell < 0 || options.headerLine ? headerIndex(rows, dialect, options) : campbell;
  if (at < 0) {
    const start = findBody(rows);
    const cells = rows[start]?.cells.map(() => "") ?? [];
    return withoutHeader(
      rows,
      { start, headings: headingsOf({ cells, literal: [] }, rows.slice(start), options) },
      note,
    );
  }

  const header = rows[at];
  const cells = dialect.delimiter === SPACES ? header.cells.map((cell) => cell.replace(/[;,]$/, "")) : header.cells;
  const joined = options.headerLine ? undefined : joinedNames(rows[at - 1], header);
  noteTitles(rows.slice(0, joined ? at - 1 : at), "above the header", note);
  if (joined) note(`line ${rows[at - 1].line} holds the first words of the headings`, rows[at - 1]);
  if (!options.headerLine && valueCount(header) > 0) {
    note(`line ${header.line} was taken for the header, though it holds numbers (see --header-line)`, header);
  }
  const { units: unitRow, lines } = at === campbell ? campbellLines(rows, at) : linesUnder(rows, at);
  for (const row of lines) {
    note(
      `line ${row.line} ${row === unitRow ? "holds units, and is not data" : "is part of the header, and was left out"}`,
      row,
    );
  }
  const start = rows.findLastIndex((row) => row.line <= (lines.at(-1) ?? header).line) + 1;
  const data = rows.slice(start);
  // TS and RN say that a column is the time stamp and the record's number.
  const unitOf = (cell: string): string =>
    cell
      .replace(/^#\s*(?=\S)/, "")
      .replace(/^[[(](.*)[\])]$/, "$1")
      .replace(/^(?:TS|RN|-+)$/, "");
  return {
    headings: headingsOf({ cells: joined ?? cells, literal: header.literal }, data, options),
    units: unitRow?.cells.map(unitOf) ?? [],
    lines: rows.slice(0, start),
    header,
    data,
    campbell: at === campbell,
  };
}

function withoutHeader(rows: readonly Row[], found: { start: number; headings: string[] }, note: Note): Top {
  const lines = rows.slice(0, Math.max(0, found.start));
  noteTitles(lines, "above the rows", note);
  return { headings: found.headings, units: [], lines, data: rows.slice(lines.length) };
}

function labelsOf(rows: readonly Row[], { extraColumns }: ReadOptions): { start: number; headings: string[] } {
  const pairs = rows.map((row) => splitPairs(row.cells[0], () => true));
  const labels = pairs.flatMap((each) => [...(each?.keys() ?? [])]);
  const headings = [...new Set([...labels, ...(typeof extraColumns === "object" ? extraColumns : [])])];
  return { start: pairs.findIndex(Boolean), headings };
}

function noteTitles(rows: readonly Row[], place: string, note: Note): void {
  const titles = rows.filter((row) => !isBlank(row));
  const rest = titles.length > MAX_TITLES_NOTED + 1 ? titles.splice(MAX_TITLES_NOTED) : [];
  for (const row of titles) note(`line ${row.line} is ${place}, and was left out (see --header-line)`, row);
  const last = rest.at(-1);
  if (last) note(`lines ${rest[0].line} to ${last.line} are ${place} too, and were left out; the last is`, last);
}

/** -1 if there is no header, or no row at all. */
function headerIndex(rows: readonly Row[], { delimiter }: Dialect, { headerLine, extraColumns }: ReadOptions): number {
  if (headerLine === 0) return -1;
  if (headerLine !== undefined) {
    const at = rows.findIndex((row) => row.line === headerLine && !isBlank(row));
    if (at < 0) throw new BindError("bad-syntax", `no row starts at line ${headerLine}, which --header-line names`);
    return at;
  }
  const at = delimiter === SPACES ? spacedHeader(rows) : findHeader(rows);
  if (at < 0 || !isData(rows[at], rows.slice(at + 1))) return at;
  const above = rows.findLastIndex((row, index) => index < at && !isBlank(row));
  const isShortHeader = above >= 0 && filled(rows[above]) > 1 && !rows[above].cells.some(kindOf);
  if (isShortHeader && extraColumns) return above;
  const short = isShortHeader
    ? `if line ${rows[above].line} is a header with too few names, add --extra-columns; or `
    : "";
  const cure = `${short}name the header's line with --header-line, or give --header-line 0 if there is none (headerLine)`;
  throw new BindError("ambiguous", `this row looks like data, where a header should be; ${cure}`, rows[at].where(0));
}

/** Spaces cut any sentence into cells, so only a line right above the data can be the header. Else, the first row. */
function spacedHeader(rows: readonly Row[]): number {
  const body = findBody(rows);
  const below = rows.slice(body, body + 5);
  const at = rows.findLastIndex((row, index) => index < body && !isBlank(row) && !isUnitsUnder(rows, index, below));
  const cells = rows[at]?.cells ?? [];
  const width = rows[body]?.cells.length;
  return cells.length >= Math.max(2, width - 1) && cells.length <= width && !isMessage(cells) ? at : body;
}

function isUnitsUnder(rows: readonly Row[], at: number, below: readonly Row[]): boolean {
  return at > 0 && rows[at - 1].cells.length === rows[at].cells.length && isUnits(rows[at], below);
}

/** TOA5 has a line about the station, the names, the units, and how each value was processed. TOACI1 has the first two. */
function campbellHeader(rows: readonly Row[]): number {
  const first = rows.findIndex((row) => !isBlank(row));
  if (/^TOA(?:5|CI1)$/.test(rows[first]?.cells[0]) && rows[first + 1]) return first + 1;
  return rows.findIndex(
    (row, at) => at < MAX_TITLE_LINES && row.cells[0] === "TIMESTAMP" && rows[at + 1]?.cells[0] === "TS",
  );
}

function campbellLines(rows: readonly Row[], at: number): LinesUnder {
  const next = rows.slice(at + 1, at + 3);
  const data = next.findIndex((row) => kindOf(row.cells[0]));
  const lines = data < 0 ? next : next.slice(0, data);
  return { units: lines[0], lines };
}

/** The row of units, and the other lines of words, such as "Avg,Max", that lie with it between names and readings. */
function linesUnder(rows: readonly Row[], at: number): LinesUnder {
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

/** Davis writes "Hi" and "Low" above "Temp" and "Temp". The names, if both rows together tell the columns apart. */
function joinedNames(above: Row | undefined, header: Row): string[] | undefined {
  const repeats = (names: readonly string[]): boolean =>
    new Set(names.filter(Boolean)).size < names.filter(Boolean).length;
  if (!above || 2 * filled(above) < filled(header) || valueCount(above) > 0 || !repeats(header.cells)) return undefined;
  const names = header.cells.map((cell, index) => `${above.cells[index] ?? ""} ${cell}`.trim());
  return repeats(names) ? undefined : names;
}

/** Drops the empty columns that a delimiter at the end of each row makes, and adds those that were asked for. */
function headingsOf(
  { cells, literal }: Pick<Row, "cells" | "literal">,
  data: readonly Row[],
  { extraColumns }: ReadOptions,
): string[] {
  const named = cells.findLastIndex((cell, index) => cell !== "" || literal[index]) + 1;
  const used = data.reduce((most, row) => Math.max(most, row.cells.findLastIndex(Boolean) + 1), named);
  const given = typeof extraColumns === "object" ? extraColumns : [];
  const width = extraColumns
    ? Math.max(used, named + given.length, extraColumns === true ? cells.length : 0)
    : Math.min(used, cells.length);
  const all = Array.from({ length: width }, (_, index) =>
    index < named ? cells[index] : (given[index - named] ?? ""),
  );
  return distinctHeadings(all, literal);
}
