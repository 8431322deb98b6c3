/** What a line of words says: the names of columns and their units, or a message. */
import { cellText, splitBracket } from "../cells.ts";

const UNIT =
  /^[[(]?(?:[%‰°℃℉]\p{L}{0,2}|[kmcµunMGhd]?(?:[gmslLVAWJNKTCF]|Pa|Hz|Wh|Ah|bar|rad|lx|Ω|B)|deg[CFT]?|[Dd]eg [CF]|Cel|sec|min|hr?|mph|rpm|ppm|dBm?|units?|\p{L}+\/\p{L}+)(?:\^?[²³23])?[\])]?$/u;

export const looksLikeUnit = (cell: string): boolean => UNIT.test(cell) || /^[[(][^",]+[\])]$/.test(cell);

export function isProse(text: string): boolean {
  return text.split(" ", 4).length === 4;
}

const MESSAGE =
  /\b(?:ready|done|ok|up|found|error|begin|start|init|setup|hello|test|wait|the|is|not?|to|\w{2,}ed|(?!head)\w{3,}ing)\b|[:!?.]$|: |^[A-Z]\w+(?: [a-z]{4,})+$/;

/** Whether words between spaces, such as "Card ready", are a message rather than the names of columns. */
export function isMessage(words: readonly string[]): boolean {
  const line = words.join(" ").replace(/\b\w*speed\b/gi, "_");
  return MESSAGE.test(line) || MESSAGE.test(line.toLowerCase()) || !words.every((word) => /\p{L}/u.test(word));
}

/** HOBO writes "Temp, °C (LGR S/N: 1, SEN S/N: 1)" and "Date Time, GMT+01:00". */
const SERIAL_NUMBER = / \(?(?:LGR|SEN) S\/N:.*|, (?:GMT|UTC) ?[+-][\d:]+$/;

/** A heading's name and unit. The number in "gyro[0]" or "VW(2)" is part of the name. */
export function splitUnit(heading: string): { name: string; unit?: string } {
  const bare = heading.replace(SERIAL_NUMBER, "");
  const comma = bare === heading ? -1 : bare.lastIndexOf(", ");
  if (comma > 0) return { name: bare.slice(0, comma), unit: bare.slice(comma + 2) };
  const split = splitBracket(bare);
  // "Ratio (1)" has the unit of a pure number.
  const isIndex = /^[\d,]+$/.test(split.unit ?? "") && !/ .1.$/.test(bare);
  return isIndex ? { name: bare, unit: splitUnit(split.name).unit } : split;
}

/** Gives every column a name of its own. A `literal` cell had quotes, so it may be empty or start with "#". */
export function distinctHeadings(cells: readonly string[], literal: readonly boolean[] = []): string[] {
  const counts = new Map<string, number>();
  return cells.map((cell, index) => {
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
  const shared = new Map<string, boolean>();
  for (const name of names) shared.set(name, shared.has(name));
  return names.map((name, i) => (shared.get(name) ? headings[i] : name));
}
