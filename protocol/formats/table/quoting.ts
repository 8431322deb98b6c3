/** The one rule for writing a cell of CSV or TSV, so that the table reader gets back what was written. */
import { decimalMarks, guardFormula, isMissing, KEYWORD } from "../cells.ts";
import { dateReadings } from "../dates.ts";
import { TOTAL } from "./layout.ts";

/** The first columns of a table of logged records. No number in such a table has quotes. */
export const RECORD_COLUMNS = ["type", "device", "seq", "time", "uptimeMs"];

export const inQuotes = (text: string): string => `"${text.replaceAll('"', '""')}"`;

/** Quotes a cell that would otherwise be split. A spreadsheet may split at any of the usual delimiters. */
export function plainCell(text: string, delimiter: string): string {
  return /["\r\n,;\t|]/.test(text) || text.includes(delimiter) ? inQuotes(text) : text;
}

/**
 * Also quotes text that a reader would take for something else, such as "NA" or "1.10". A reader with a type is not
 * misled by "true", but one that is `untyped` is. A date as a `heading` makes the header look like data.
 */
export function textCell(given: string, delimiter: string, readAs: "typed" | "untyped" | "heading"): string {
  const text = guardFormula(given);
  const cell = plainCell(text, delimiter);
  if (cell !== text) return cell;
  if (isMissing(text) || /^[\s#]|\s$|^```/.test(text) || TOTAL.test(text)) return inQuotes(text);
  if (readAs !== "typed" && (KEYWORD.test(text) || text === "[]" || text === "{}")) return inQuotes(text);
  if (!/[\d０-９]/.test(text)) return text;
  // A date in ISO 8601 reads back as the same text, so it needs no quotes.
  const respelled = Object.values(dateReadings(text, true)).some(
    (iso) => iso && (iso !== text || readAs === "heading"),
  );
  return respelled || decimalMarks(text).length > 0 ? inQuotes(text) : text;
}
