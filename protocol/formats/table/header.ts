/** Splits the first rows of a table into what is above the header, the header, and data. */
import { BindError } from "../../bind/problems.ts";
import { cellText, isMissing, KEYWORD, splitUnit } from "../cells.ts";
import { findHeader, isBlank, isData, isUnits, looksLikeUnit, type Row, TOTAL } from "./layout.ts";

export interface Top {
  readonly headings: string[];
  readonly units: readonly string[];
  readonly data: readonly Row[];
}

/** A word that nobody quotes to mark it as text. */
function isPlainWord(cell: string): boolean {
  const special = isMissing(cell) || looksLikeUnit(cell) || TOTAL.test(cell) || KEYWORD.test(cell);
  return /^\p{L}[\p{L}\p{N}_]*$/u.test(cell) && !special;
}

/** Whether the program that saved the table quotes every cell, so that quotes do not mark text. */
export function quotesEverything(rows: readonly Row[], quoted: readonly boolean[][]): boolean {
  const isTitle = (row: Row): boolean => row.cells.length === 1 && rows[0].cells.length > 1;
  return (
    rows.every((row, at) => isTitle(row) || row.cells.every((cell, index) => cell === "" || quoted[at][index])) &&
    rows.some((row) => row.cells.some(isPlainWord))
  );
}

export function splitHeader(
  rows: readonly Row[],
  line: number | undefined,
  note: (text: string, row: Row) => void,
): Top {
  const at = line === 0 ? -1 : headerIndex(rows, line);
  const data = rows.slice(at + 1);
  if (at < 0) {
    const cells = data.find((row) => !isBlank(row))?.cells.map(() => "") ?? [];
    return { headings: headingsOf({ cells, literal: [] }, data), units: [], data };
  }
  for (const row of rows.slice(0, at)) {
    if (!isBlank(row)) note(`line ${row.line} is above the header, and was left out (see --header-line)`, row);
  }
  const headings = headingsOf(rows[at], data);
  if (data.length < 2 || !isUnits(data[0], data.slice(1, 6))) return { headings, units: [], data };
  note(`line ${data[0].line} holds units, and is not data`, data[0]);
  return { headings, units: data[0].cells.map((cell) => cell.replace(/^[[(](.*)[\])]$/, "$1")), data: data.slice(1) };
}

/** -1 if all rows are blank. */
function headerIndex(rows: readonly Row[], line?: number): number {
  if (line !== undefined) {
    const at = rows.findIndex((row) => row.line === line && !isBlank(row));
    if (at < 0) throw new BindError("bad-syntax", `no row starts at line ${line}, which --header-line names`);
    return at;
  }
  const at = findHeader(rows);
  if (at < 0 || !isData(rows[at])) return at;
  const cure = "name its line with --header-line, or give 0 if there is none (headerLine)";
  throw new BindError("ambiguous", `this row looks like data, where a header should be; ${cure}`, rows[at].where(0));
}

/** Gives every column a name of its own, and drops the empty ones that a delimiter at the end of each row makes. */
export function headingsOf({ cells, literal }: Pick<Row, "cells" | "literal">, data: readonly Row[]): string[] {
  const isUsed = (cell: string, index: number): boolean =>
    cell !== "" || literal[index] || data.some((row) => row.cells[index]);
  const counts = new Map<string, number>();
  return cells.slice(0, cells.findLastIndex(isUsed) + 1).map((cell, index) => {
    // "#time" marks a header as a comment for other programs; "# of birds" is a name.
    const heading = index === 0 && !literal[0] ? cell.replace(/^#\s*(?=\S)(?!of\b)/, "") : cell;
    const base = cellText(heading) || (literal[index] ? "" : `column ${index + 1}`);
    let name = base;
    while (counts.has(name)) {
      const count = (counts.get(base) as number) + 1;
      counts.set(base, count);
      name = `${base} (${count})`;
    }
    counts.set(name, 1);
    return name;
  });
}

/** The headings less their units. Those that would then be equal keep them. */
export function fieldNames(headings: readonly string[]): string[] {
  const names = headings.map((heading) => splitUnit(heading).name);
  return names.map((name, i) => (names.indexOf(name) === names.lastIndexOf(name) ? name : headings[i]));
}
