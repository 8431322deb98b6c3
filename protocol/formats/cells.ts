/** Numbers, dates and other values as people and spreadsheets spell them. Nothing ambiguous is guessed. */
import { BindError, describe } from "../bind/problems.ts";
import { parseIsoDate } from "../bind/values/atom-text.ts";

/** What is known of the spelling in a column or a file. */
export interface CellStyle {
  /** If absent, 1,234 is ambiguous. With "unknown", as in a table with semicolons, so is 1.234. */
  readonly decimal?: "." | "," | "unknown";
  readonly dateOrder?: "dmy" | "mdy";
}

const MISSING = /^(?:|-+|[–—?.]|n\/?a|#n\/a|n\.a\.|null|none|nil)$/i;

export function isMissing(text: string): boolean {
  return text.length <= 4 && MISSING.test(text);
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
export function splitUnit(heading: string): { name: string; unit?: string } {
  const parts =
    heading.length < 1000 ? /^(.*[^\s])\s*[([（]((?:[^()[\]（）]|\([^()]*\))*)[)\]）]$/s.exec(heading.trim()) : null;
  return parts ? { name: parts[1], unit: parts[2].trim() || undefined } : { name: heading.trim() };
}

/** Makes "Air Temperature (°C)", "air_temperature" and "airTemperature" equal. */
export function loosenName(name: string): string {
  const letters = splitUnit(name.normalize("NFKC")).name.replace(/[^\p{L}\p{N}]/gu, "");
  return letters.toLowerCase() || name;
}

export function parseBoolean(text: string): boolean | undefined {
  if (/^(?:true|yes|on|y|1)$/i.test(text)) return true;
  return /^(?:false|no|off|n|0)$/i.test(text) ? false : undefined;
}

const PLAIN_NUMBER = /^-?\d+(?:\.\d+)?$/;
/** 192.168.100.200 would pass for a number with thousands points. */
const IP_ADDRESS = /^[12]?\d?\d(?:\.[0-2]\d\d){3}$/;
const SPELLED_NUMBER = {
  ".": /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[, '’]\d{3})+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i,
  ",": /^[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?$/i,
};

/** With ASCII digits and spaces, and the sign in front, where accountants use brackets or put it last. */
function tidyNumber(text: string): string {
  const ascii = text.replace(/[０-９，．－＋\u00a0\u2009\u202f]/g, (char) => char.normalize("NFKC")).replace("−", "-");
  return ascii.trim().replace(/^\((\d[^()]*)\)$|^(\d[^-]*)-$/, "-$1$2");
}

/** The decimal marks under which the text is a number: none, one, or both. */
export function decimalMarks(text: string): ("." | ",")[] {
  if (text.length > 400 || IP_ADDRESS.test(text)) return [];
  const tidy = tidyNumber(text);
  return ([".", ","] as const).filter((mark) => SPELLED_NUMBER[mark].test(tidy));
}

/** Undefined if the text is no number. An integer that a double would round is a bigint. */
export function parseNumber(text: string, { decimal }: CellStyle = {}): number | bigint | undefined {
  if (text.length < 16 && (decimal === "." || decimal === undefined) && PLAIN_NUMBER.test(text)) return Number(text);
  if (/^(?:nan|[+-]?inf(?:inity)?)$/i.test(text)) {
    return /^n/i.test(text) ? Number.NaN : Number(text.replace(/inf.*/i, "Infinity"));
  }
  const marks = decimalMarks(text);
  const tidy = marks.length > 0 ? tidyNumber(text) : "";
  const mark = decimal === "." || decimal === "," ? decimal : marks[0];
  if (!marks.includes(mark)) return undefined;
  if (mark !== decimal && marks.length === 2 && (decimal ? /[.,]/ : /,/).test(tidy)) {
    const flags = 'name the decimal mark with --decimal "." or --decimal "," (decimal)';
    throw new BindError("ambiguous", `${describe(text)} may have a decimal mark or a thousands separator; ${flags}`);
  }
  const digits = tidy.replace(mark === "." ? /[, '’]/g : /[. '’]/g, "").replace(",", ".");
  const value = Number(digits);
  if (!Number.isSafeInteger(value) && /^[+-]?\d+$/.test(digits)) return BigInt(digits);
  return Number.isFinite(value) ? value : undefined;
}

/** A number would lose the zeros of a code such as 007. */
const CODE = /^0\d+$/;

/** The boolean or the double that a cell of no known type spells. Undefined if it has to stay text. */
export function cellValue(text: string, style?: CellStyle): boolean | number | undefined {
  const number = CODE.test(text) ? undefined : parseNumber(text, style);
  if (typeof number === "number") return number;
  return /^(?:true|false)$/i.test(text) ? parseBoolean(text) : undefined;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const DATE =
  /^(?:(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})|(\d\d?)\.?[ -]([a-z]{3,9})\.?,?[ -](\d{4})|([a-z]{3,9})\.? (\d\d?),? (\d{4}))(?:(?:T|,? +)(.+))?$/i;
const TIME = /^(\d\d?):(\d\d)(?:(:\d\d)(?:[.,](\d+))?)? ?([ap]m)? ?(z|utc|gmt|(?:utc|gmt)?([+-]\d\d)(?::?(\d\d))?)?$/i;

const two = (number: string | number): string => String(number).padStart(2, "0");

function timeText(text: string | undefined): string | undefined {
  if (text === undefined) return "";
  const [, hour, minute, second = ":00", fraction, half, zone, zoneHours, zoneMinutes = "00"] = TIME.exec(text) ?? [];
  if (hour === undefined || (half && Number(hour) > 12)) return undefined;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  const offset = zoneHours && Number(zoneHours + zoneMinutes) !== 0 ? `${zoneHours}:${zoneMinutes}` : zone ? "Z" : "";
  return `T${two(hours)}:${minute}${second}${fraction ? `.${fraction}` : ""}${offset}`;
}

/** The text as ISO 8601, for each order of day and month under which it is a date. */
export function dateReadings(text: string): { dmy?: string; mdy?: string } {
  const parts = text.length < 60 ? DATE.exec(text.trim()) : null;
  const time = parts ? timeText(parts[11]) : undefined;
  if (!parts || time === undefined) return {};
  const iso = (year: string, month: string | number, day: string): string | undefined => {
    const date = `${year}-${two(month)}-${two(day)}${time}`;
    return year.length === 4 && parseIsoDate(date) ? date : undefined;
  };
  const [, first, separator, second, third] = parts;
  let only: string | undefined;
  if (first === undefined) {
    const name = (parts[6] ?? parts[8]).toLowerCase();
    only = iso(parts[7] ?? parts[10], MONTHS.findIndex((month) => month.startsWith(name)) + 1, parts[5] ?? parts[9]);
  } else if (first.length === 4) only = iso(first, second, third);
  // No country puts the month first between dots.
  else if (separator === ".") only = iso(third, second, first);
  else return { dmy: iso(third, second, first), mdy: iso(third, first, second) };
  return { dmy: only, mdy: only };
}

/** A date in ISO 8601, with as much of a time and a zone as the text has. Undefined if the text is no date. */
export function isoDateText(text: string, { dateOrder }: CellStyle = {}): string | undefined {
  const { dmy, mdy } = dateReadings(text);
  const flags = "--date-order dmy or --date-order mdy (dateOrder)";
  if (dateOrder === undefined && dmy && mdy && dmy !== mdy) {
    throw new BindError("ambiguous", `${describe(text)} may have the day or the month first; choose with ${flags}`);
  }
  const chosen = dateOrder === "mdy" ? mdy : dateOrder === "dmy" ? dmy : (dmy ?? mdy);
  if (chosen !== undefined || (dmy ?? mdy) === undefined) return chosen;
  throw new BindError("ambiguous", `${describe(text)} is no date in the order ${dateOrder}; see ${flags}`);
}

/** A time without a zone is taken as UTC. */
export function parseDate(text: string, style?: CellStyle): Date | undefined {
  return parseIsoDate(text) ?? parseIsoDate(isoDateText(text, style) ?? "");
}
