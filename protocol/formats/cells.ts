/** Numbers and other values as people and spreadsheets spell them. Nothing ambiguous is guessed. */
import { BindError, describe } from "../bind/problems.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { DateStyle } from "./dates.ts";

/** What is known of the spelling in a column or a file. */
export interface CellStyle extends DateStyle {
  /** If absent, 1,234 is ambiguous. With "unknown", as in a table with semicolons, so is 1.234. */
  readonly decimal?: "." | "," | "unknown";
  /** Whether a table's column holds numbers and no words, so that a logger's mark in it is no word either. */
  readonly numeric?: boolean;
}

const MISSING = /^(?:|-+|[–—?.]|n\/?a|#n\/a|n\.a\.|null|none|nil)$/i;

/** Most cells are numbers, which this spares the patterns of words. */
export function endsInDigit(text: string): boolean {
  const last = text.charCodeAt(text.length - 1);
  return last >= 0x30 && last <= 0x39;
}

export function isMissing(text: string): boolean {
  return text.length <= 4 && !endsInDigit(text) && MISSING.test(text);
}

const MARK =
  /^(?:m|ovf|-nan|-?nan\(ind\)|-?1\.#(?:ind|qnan)0*|missing|no data|-{5,}|-+[.,]-+|\*+|#(?:value!|div\/0!|num!))$/i;

/** Whether this is what loggers write where they have no number. Anywhere but among numbers, it is a word. */
export function isMark(text: string): boolean {
  return text.length <= 12 && (!endsInDigit(text) || text[2] === "#" || text[3] === "#") && MARK.test(text);
}

/** The words that are values, not text, where there is no type. */
export const KEYWORD = /^(?:true|false|nan|-?inf(?:inity)?)$/i;

const FORMULA = /^'*[=+\-@\t\r]/;

/** A spreadsheet runs a cell that starts with = + - or @. An apostrophe before it keeps it text. */
export function guardFormula(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

/** The inverse of `guardFormula`. */
export function cellText(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}

/** Splits "Time (s)" or "Time [s]". */
export function splitBracket(heading: string): { name: string; unit?: string } {
  const parts =
    heading.length < 1000 ? /^(.*[^\s])\s*[([（]((?:[^()[\]（）]|\([^()]*\))*)[)\]）]$/s.exec(heading.trim()) : null;
  return parts ? { name: parts[1], unit: parts[2].trim() || undefined } : { name: heading.trim() };
}

/** Makes "Air Temperature (°C)", "air_temperature" and "airTemperature" equal. */
export function loosenName(name: string): string {
  const letters = splitBracket(name.normalize("NFKC")).name.replace(/[^\p{L}\p{N}]/gu, "");
  return letters.toLowerCase() || name;
}

export function parseBoolean(text: string): boolean | undefined {
  if (/^(?:true|yes|on|y|1)$/i.test(text)) return true;
  return /^(?:false|no|off|n|0)$/i.test(text) ? false : undefined;
}

/** 192.168.100.200 would pass for a number with thousands points. */
const IP_ADDRESS = /^[12]?\d?\d(?:\.[0-2]\d\d){3}$/;
const SPELLED_NUMBER = {
  ".": /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[, '’]\d{3})+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i,
  ",": /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?$/i,
};

/** With ASCII digits and spaces, and the sign in front, where accountants use brackets or put it last. */
function tidyNumber(text: string): string {
  if (/^[\d.,]*$/.test(text)) return text;
  const ascii = text.replace(/[０-９，．－＋\u00a0\u2009\u202f]/g, (char) => char.normalize("NFKC")).replace("−", "-");
  return ascii.trim().replace(/^\((\d[^()]*)\)$|^(\d[^-]*)-$/, "-$1$2");
}

/** The decimal marks under which the text is a number: none, one, or both. */
export function decimalMarks(text: string): ("." | ",")[] {
  if (text.length > 400 || IP_ADDRESS.test(text)) return [];
  const tidy = tidyNumber(text);
  return ([".", ","] as const).filter((mark) => SPELLED_NUMBER[mark].test(tidy));
}

/** Digits with at most this one mark among them. Up to 15 are exact in a double, so one division rounds as `Number` does. */
function plainNumber(text: string, mark: number): number | undefined {
  const start = text[0] === "-" ? 1 : 0;
  let digits = 0;
  let scale = 0;
  for (let at = start; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit >= 0x30 && unit <= 0x39) {
      digits = digits * 10 + unit - 0x30;
      scale *= 10;
    } else if (unit === mark && scale === 0) scale = 1;
    else return undefined;
  }
  return endsInDigit(text) ? (start ? -digits : digits) / (scale || 1) : undefined;
}

/** Undefined if the text is no number. An integer that a double would round is a bigint. */
export function parseNumber(text: string, { decimal }: CellStyle = {}): number | bigint | undefined {
  const plain =
    ON_HOST && text.length < 16
      ? plainNumber(text, decimal === "unknown" ? -1 : (decimal ?? ".").charCodeAt(0))
      : undefined;
  if (plain !== undefined) return plain;
  if (/^(?:nan|[+-]?inf(?:inity)?)$/i.test(text)) {
    return /^n/i.test(text) ? Number.NaN : Number(text.replace(/inf.*/i, "Infinity"));
  }
  const marks = decimalMarks(text);
  const tidy = marks.length > 0 ? tidyNumber(text) : "";
  const mark = decimal === "." || decimal === "," ? decimal : marks[0];
  if (!marks.includes(mark)) return undefined;
  if (mark !== decimal && marks.length === 2 && (decimal ? /[.,]/ : /,/).test(tidy)) {
    if (!ON_HOST) throw new BindError("ambiguous", text);
    const flags = 'name the decimal mark with --decimal "." or --decimal "," (decimal)';
    throw new BindError("ambiguous", `${describe(text)} may have a decimal mark or a thousands separator; ${flags}`);
  }
  const digits = tidy.replace(mark === "." ? /[, '’]/g : /[. '’]/g, "").replace(",", ".");
  const value = Number(digits);
  if (!Number.isSafeInteger(value) && /^[+-]?\d+$/.test(digits)) return BigInt(digits);
  return Number.isFinite(value) ? value : undefined;
}

/** A number would lose the zeros of a code such as 007. */
export const isCode = (text: string): boolean => text[0] === "0" && text[1] !== "." && /^0\d+$/.test(text);

/** The boolean or the double that a cell of no known type spells. Undefined if it has to stay text. */
export function cellValue(text: string, style?: CellStyle): boolean | number | undefined {
  const number = isCode(text) ? undefined : parseNumber(text, style);
  if (typeof number === "number") return number;
  return /^(?:true|false)$/i.test(text) ? parseBoolean(text) : undefined;
}
