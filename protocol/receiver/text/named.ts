/** Printed lines that name their own values: JSON objects, the Arduino plotter's `label:value` and Teleplot's. */
import { cellValue, isMark, isMissing } from "../../formats/cells.ts";
import { numberOf, splitPairs } from "../../formats/table/monitor.ts";
import { ON_HOST } from "../../schema/on-host.ts";
import { setOwn } from "../../schema/values.ts";
import type { Units, Values } from "./shape.ts";

/** What one line holds. Only Teleplot has several records in a line. */
export interface Parsed {
  readonly records: readonly Values[];
  readonly units: Units;
}

export const NO_UNITS: Units = Object.freeze({});

/** Digits that a double may round, or an exponent that it may not hold. */
const LONG_NUMBER = /[:,[]\s*-?(?:\d{16}|[\d.]+[eE]\+?\d{3})/;
/** Rules most lines out in a quarter of the time. V8 skips ahead only by repeats of up to three. */
const MANY_DIGITS = /\d{3}\d{13}|\d[eE]\+?\d{3}/;
const TOKEN = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*|-?(?:nan|inf(?:inity)?)\b/gi;
/** Carries NaN or an infinity through JSON.parse, as the only key of an object. */
const NOT_FINITE = "\0not finite";

export function parseJson(line: string): Parsed | undefined {
  if (!line.endsWith("}")) return undefined;
  const isLong = (!ON_HOST || MANY_DIGITS.test(line)) && LONG_NUMBER.test(line);
  const values = (isLong ? undefined : tryJson(line)) ?? tryJson(line.replace(TOKEN, respell), revive);
  return values && { records: [values], units: NO_UNITS };
}

function tryJson(text: string, reviver?: (key: string, value: unknown) => unknown): Values | undefined {
  try {
    return JSON.parse(text, reviver);
  } catch {
    return undefined;
  }
}

/** A number that a double would change is kept as text. `Serial.print` spells NaN as `nan`, which JSON lacks. */
function respell(token: string): string {
  if (token.startsWith('"')) return token;
  if (!/\d/.test(token)) return JSON.stringify({ [NOT_FINITE]: token.replace(/^-(?=n)/i, "") });
  const exact = /^-?\d+$/.test(token) ? Number.isSafeInteger(Number(token)) : !/Infinity/.test(`${Number(token)}`);
  return exact ? token : `"${token}"`;
}

function revive(_: string, value: unknown): unknown {
  const spelling = (value as Values | null)?.[NOT_FINITE];
  return typeof spelling === "string" ? cellValue(spelling) : value;
}

/** A label of up to three words, at the start of a line or after a delimiter, and the space around its colon. */
const LABEL = /(?<=^|[,;\t] *)(\p{L}[^\s:,;]*(?: [^\s:,;]+){0,2}) *:\s*/gu;

export function parseLabels(line: string, known: (name: string) => boolean): Parsed | undefined {
  // No line has a NUL, so one can stand for a label's space while the pairs are split.
  const joined = line.replace(LABEL, (_, label: string) => `${label.replaceAll(" ", "\0")}:`);
  const restored = (label: string): string => label.replaceAll("\0", " ");
  const pairs = splitPairs(joined, (label) => known(restored(label)));
  if (!pairs) return undefined;
  const values: Values = {};
  for (const [label, text] of pairs) {
    const value = plainNumber(text) ?? (isAbsence(text) ? undefined : text);
    if (value !== undefined) setOwn(values, restored(label), value);
  }
  return { records: [values], units: NO_UNITS };
}

/** A spreadsheet's (5), 5- and 1 234 are numbers. A board that prints them may well mean something else. */
export const OFFICE_NUMBER = /^\(|-$|\d \d/;

const plainNumber = (text: string): number | string | undefined =>
  OFFICE_NUMBER.test(text) || text.includes(",") ? undefined : numberOf(text);

/** Arduino's `ovf` says that a number was too large, which a type that can still change has room to keep. */
export const isAbsence = (text: string): boolean => isMissing(text) || (isMark(text) && text !== "ovf");

/** `>name,widget:points§unit|flags`, where all but the name and the points may be left out. */
const TELEPLOT = /^>([^:,|§]+)(?:,[^:|§]*)?:([^|§]+)(?:§([^|]+))?(?:\|([\w,]*))?$/;

/** A point is `value` or `timestamp:value`; with the flag `xy` it is `x:y` or `x:y:timestamp`. */
export function parseTeleplot(line: string): Parsed | undefined {
  const [, name, points, unit, flags = ""] = TELEPLOT.exec(line) ?? [];
  if (name === undefined) return undefined;
  const [isText, isXy] = ["t", "xy"].map((flag) => flags.split(",").includes(flag));
  const records: Values[] = [];
  for (const point of points.split(";").filter(Boolean)) {
    const texts = point.split(":");
    const parts = texts.map((text, i) => (isText && i === texts.length - 1 ? text : plainNumber(text.trim())));
    if (parts.includes(undefined) || parts.length < (isXy ? 2 : 1)) return undefined;
    const value = isXy ? parts.splice(0, 2) : parts.pop();
    if (parts.length > (name === "timestamp" ? 0 : 1)) return undefined;
    records.push(parts.length > 0 ? { [name]: value, timestamp: parts[0] } : { [name]: value });
  }
  return records.length > 0 ? { records, units: unit ? { [name]: unit } : NO_UNITS } : undefined;
}
