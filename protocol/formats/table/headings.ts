/** Nested fields as headings: `a.b` and `a.0`. */

/** The heading of a cell that holds a whole row, as JSON. */
export const WHOLE_ROW = "(value)";

/** A dot nests only between two other characters that are not spaces, so "Temp. (C)", "Pres., kPa" and "No." are plain. */
const NESTING_DOT = /(?<=[^\s.])\.(?=[^\s.])(?!, )/;

/** Nor does it nest inside a unit, as in "speed (m.s-1)". */
const UNIT = / [(（](?:[^()]|\([^()]{0,99}\)){0,99}[)）]$/;

/** Where a heading would split elsewhere, or pass for UTF-16 or a `sep=` line, its parts go in brackets: `["a"]["b.c"]`. */
export function headingOf(steps: readonly string[]): string {
  if (steps.length === 0) return WHOLE_ROW;
  const dotted = steps.join(".");
  const back = stepsOf(dotted);
  const splitsBack = back.length === steps.length && back.every((step, index) => step === steps[index]);
  if (splitsBack && !dotted.includes("\0") && !/^sep=/i.test(dotted)) return dotted;
  return inBrackets(steps);
}

export const inBrackets = (steps: readonly string[]): string =>
  steps.map((step) => `[${JSON.stringify(step)}]`).join("");

export const isBracketed = (heading: string): boolean => heading.startsWith('["') && heading.endsWith('"]');

export function stepsOf(heading: string): string[] {
  if (heading === WHOLE_ROW) return [];
  const bracketed = heading.match(/\["(?:[^"\\]|\\.)*"\]/gy);
  if (bracketed?.join("") !== heading) {
    const unit = UNIT.exec(heading)?.[0] ?? "";
    const steps = heading.slice(0, heading.length - unit.length).split(NESTING_DOT);
    return steps.with(-1, steps[steps.length - 1] + unit);
  }
  try {
    return bracketed.map((step) => JSON.parse(step)[0]);
  } catch {
    return [heading];
  }
}
