/** Splits the first rows of a table into what is above the header, the header's lines, and data. */
import type { ReadOptions } from "../../bind/format.ts";
import { BindError } from "../../bind/problems.ts";
import type { Dialect } from "./dialect.ts";
import { alignedTo, campbellHeader, campbellLines, isPlainWord, joinedNames, linesUnder } from "./header-lines.ts";
import {
  countsUp,
  filled,
  findBody,
  findHeader,
  isBlank,
  isData,
  isRule,
  isUnits,
  kindOf,
  type Row,
  valueCount,
} from "./layout.ts";
import { splitPairs } from "./monitor.ts";
import { distinctHeadings, isMessage, looksLikeUnit } from "./names.ts";
import { textCell } from "./quoting.ts";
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

const MAX_TITLES_NOTED = 5;

/** Whether a row in quotes could as well be the first reading of a table in which every cell has them. */
export function isQuotedReading(cells: readonly string[]): boolean {
  return cells.length > 1 && 2 * cells.filter((cell) => kindOf(cell)).length > cells.length && !countsUp(cells);
}

/** Whether the program that saved the table quotes every cell, so that quotes do not mark text. */
export function quotesEverything(rows: readonly Row[], quoted: readonly (readonly boolean[])[]): boolean {
  const isWide = rows.some((row) => row.cells.length > 1);
  // Nor does anybody quote a heading such as "Time (s)" to mark it.
  const isPlain = (cell: string): boolean =>
    isPlainWord(cell) ||
    (/^\p{L}.*[ (]/u.test(cell) && !looksLikeUnit(cell) && textCell(cell, ",", "heading") === cell);
  const isTitle = (row: Row): boolean => row.cells.length === 1 && isWide;
  return (
    rows.every((row, at) => isTitle(row) || row.cells.every((cell, index) => cell === "" || quoted[at][index])) &&
    rows.some((row, at) => row.cells.some(isPlain) || (at === 0 && isQuotedReading(row.cells)))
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
  const joined = options.headerLine
    ? undefined
    : joinedNames(dialect.delimiter === SPACES ? alignedTo(header, rows[at - 1]) : rows[at - 1], header);
  noteTitles(rows.slice(0, joined ? at - 1 : at), "above the header", note);
  if (joined) note(`line ${rows[at - 1].line} holds the first words of the headings`, rows[at - 1]);
  if (!options.headerLine && valueCount(header) > 0) {
    note(`line ${header.line} was taken for the header, though it holds numbers (see --header-line)`, header);
  }
  const { units: unitRow, lines } = at === campbell ? campbellLines(rows, at) : linesUnder(rows, at);
  for (const row of lines) {
    note(
      `line ${row.line} ${row === unitRow && !isRule(row) ? "holds units, and is not data" : "is part of the header, and was left out"}`,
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
  const pairs = rows.map((row) => splitPairs(row.cells[0]));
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
  const at = rows.findLastIndex(
    (row, index) => index < body && !isBlank(row) && !isRule(row) && !isUnitsUnder(rows, index, below),
  );
  const cells = rows[at]?.cells ?? [];
  const width = rows[body]?.cells.length;
  // No message is underlined, or has just as many words as a wide table has columns.
  const isNames = !isMessage(cells) || (cells.length === width && (width >= 8 || isRule(rows[at + 1])));
  return cells.length >= Math.max(2, width - 1) && cells.length <= width && isNames ? at : body;
}

function isUnitsUnder(rows: readonly Row[], at: number, below: readonly Row[]): boolean {
  return at > 0 && rows[at - 1].cells.length === rows[at].cells.length && isUnits(rows[at], below);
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
