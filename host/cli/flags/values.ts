/** Parsers for the values of command-line options. */
import { InvalidArgumentError, Option } from "commander";

export function positiveNumber(text: string): number {
  const value = Number(text);
  if (!(value > 0 && Number.isFinite(value))) throw new InvalidArgumentError("It must be a number above 0.");
  return value;
}

export function positiveInteger(text: string): number {
  const value = Number(text);
  if (!(value > 0 && Number.isSafeInteger(value))) throw new InvalidArgumentError("It must be a whole number above 0.");
  return value;
}

function quantity(text: string, units: Readonly<Record<string, number>>, example: string): number {
  const [, amount, unit = ""] = /^([\d.]+) ?([a-z]*)$/.exec(text.toLowerCase()) ?? [];
  const value = Number(amount) * (Object.hasOwn(units, unit) ? units[unit] : Number.NaN);
  if (!(value > 0)) throw new InvalidArgumentError(`It must be above 0, and written as in ${example}.`);
  return value;
}

export const DURATION_HELP = "seconds, or as in 15m or 6h";

/** A bare number is seconds. */
export function durationMs(text: string): number {
  return quantity(text, { ms: 1, "": 1000, s: 1000, m: 60e3, min: 60e3, h: 3600e3, d: 86400e3 }, "30s, 15m, 6h or 1d");
}

export function byteCount(text: string): number {
  const units = {
    "": 1,
    b: 1,
    k: 1e3,
    kb: 1e3,
    m: 1e6,
    mb: 1e6,
    g: 1e9,
    gb: 1e9,
    kib: 2 ** 10,
    mib: 2 ** 20,
    gib: 2 ** 30,
  };
  return quantity(text, units, "500kB, 100MB or 1GB");
}

/** Refuses a flag of a sister command with advice, where commander would suggest whichever is spelt most alike. */
export function misplaced(flags: string, advice: string): Option {
  return new Option(flags).hideHelp().argParser(() => {
    throw new InvalidArgumentError(advice);
  });
}

export function repeatable(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}
