/** Lines as a serial monitor shows them: after a stamp, or as the plotter's `label:value`. */
import { cellValue, isMark, isMissing } from "../cells.ts";

/** `12:00:01.100 -> ` of Arduino, `12:00:01.100 > ` of PlatformIO, and `[2024-01-05 12:00:01] ` of terminals. */
const STAMP =
  /^(?:(\d\d:\d\d:\d\d[.:]\d{3}) -?>|\[((?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.:]\d+)?)\])(?: |(?=[\r\n]|$))/;

/** The time that a monitor put before a line, and how many characters that takes. */
export function stampOf(line: string): { time: string; length: number } | undefined {
  const found = STAMP.exec(line);
  return found ? { time: found[1] ?? found[2], length: found[0].length } : undefined;
}

/** The name of the stamp, beside those that the board printed. */
export function stampName(names: readonly string[]): string {
  let name = "time";
  while (names.some((other) => /^[^([]*/.exec(other)?.[0].trim().toLowerCase() === name)) name = `monitor ${name}`;
  return name;
}

const PAIR = /([\p{L}_][^\s:,;]*): *([^\s:,;]+)(?:[\s,;]+|$)/uy;

/** Digits that a number would lose, as those of 007 or of a 64-bit count, stay text. */
export function numberOf(text: string): number | string | undefined {
  const value = cellValue(text);
  return typeof value === "number" ? value : /^-?\d+$/.test(text) ? text : undefined;
}

/** The cells of `temp:21.5,rh:40`. Each is a number, or under a label that is `known` may say that there is none. */
export function splitPairs(
  line: string,
  known: (label: string) => boolean = () => true,
): Map<string, string> | undefined {
  const pairs = new Map<string, string>();
  for (PAIR.lastIndex = 0; PAIR.lastIndex < line.length; ) {
    const [, label, text] = PAIR.exec(line) ?? [];
    if (label === undefined || pairs.has(label)) return undefined;
    if (numberOf(text) === undefined && !((isMissing(text) || isMark(text)) && known(label))) return undefined;
    pairs.set(label, text);
  }
  return pairs.size > 0 ? pairs : undefined;
}
