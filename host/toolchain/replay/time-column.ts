/** Finds the column, or the columns, that tell the time of each row. */
import { describe } from "../../../protocol/bind/problems.ts";
import { decimalMarks, isMissing } from "../../../protocol/formats/cells.ts";
import { isDate } from "../../../protocol/formats/dates.ts";
import { splitUnit } from "../../../protocol/formats/table/names.ts";
import type { Column } from "../../../protocol/formats/table/scanner.ts";
import { UsageError } from "../../io/errors.ts";
import { type Clock, clockTime, DAY_MS, dateClock, dayClock, numberClock, partsClock, spelledOut } from "./clocks.ts";
import type { Rows } from "./table.ts";

export const UNTIMED_STEP_MS = 100;
const SAMPLE_ROWS = 100;

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ns|nanos|nanoseconds?)$/i, 1e-6],
  [/^([uµμ]s|usec|micros|microseconds?)$/i, 1e-3],
  [/^(ms|msec|millis|milliseconds?)$/i, 1],
  [/^(s|secs?|seconds?)$/i, 1e3],
  [/^(mins?|minutes?)$/i, 60e3],
  [/^(h|hrs?|hours?)$/i, 3600e3],
  [/^days?$/i, DAY_MS],
];
const TIME_WORD = /^(t|ts|time|timestamp|stamp|elapsed|uptime|epoch|unix|ticks?|millis|micros|seconds|zeit|tid|temps)$/;
const PARTS = [
  /^(year|yr|yy|yyyy)$/,
  /^(month|mon|mo|mm)$/,
  /^(day|dy|dd)$/,
  /^(hours?|hr|hh|h)$/,
  /^(minutes?|min|mn|mi|mm)$/,
  /^(seconds?|sec|ss|s)$/,
];

export interface TimeOptions {
  readonly timeColumn?: string;
  /** The unit of a time column of numbers. */
  readonly timeUnit?: string;
}

export interface TimeColumn {
  /** Undefined if the recording has no time column. */
  readonly clock?: Clock;
  /** The cells that the clock reads. */
  readonly cells: readonly number[];
  /** For the user: which column sets the pace, and how it is read. */
  readonly description: string;
}

/** Of those with the highest rank, the first one counts. */
type Candidate = TimeColumn & { readonly rank: number };

/** A column, with those of its first cells that are not missing. */
interface Sample extends Column {
  readonly index: number;
  readonly words: readonly string[];
  readonly cells: readonly string[];
}

const unitMs = (word: string): number | undefined => UNITS.find(([spelling]) => spelling.test(word))?.[1];

/** Goes by the first rows: the column that is asked for, or else the best of those that look like a time. */
export function findTimeColumn({ columns, rows }: Rows, options: TimeOptions): TimeColumn {
  const { timeColumn: asked } = options;
  const first = rows.slice(0, SAMPLE_ROWS);
  const samples = columns.map((column, index) => {
    const cells = first.map((row) => row.cells[index]).filter((cell) => !isMissing(cell));
    return { ...column, index, words: wordsOf(column), cells };
  });
  const wanted = samples.filter(({ name }) => asked === undefined || [name, splitUnit(name).name].includes(asked));
  if (asked !== undefined && wanted.length === 0) {
    const names = columns.map(({ name }) => name).join(", ");
    throw new UsageError(`--time-column ${asked} matches no column: there are ${names}`);
  }
  const found = wanted.map((sample) => byDay(sample, samples) ?? byDate(sample) ?? byNumber(sample, options));
  if (asked === undefined) found.push(byParts(samples));
  const [best] = found.filter((each) => each !== undefined).sort((a, b) => b.rank - a.rank);
  if (best && best.rank > 1) return best;
  if (!best && asked !== undefined) throw new UsageError(`--time-column ${asked} holds neither numbers nor times`);
  const unread = wanted.find(
    ({ words, cells }, at) =>
      !found[at] && (words.some((word) => /^(?:time|date|clock)/.test(word)) ? /\d/ : /\d:\d+:\d/).test(cells[0]),
  );
  const why = unread ? `; the column ${unread.name} has ${describe(unread.cells[0])}, which is not read as a time` : "";
  const untimed = `no column looks like a time, so rows are ${UNTIMED_STEP_MS} ms apart (see --time-column)`;
  return { clock: best?.clock, cells: best?.cells ?? [], description: (best?.description ?? untimed) + why };
}

/** Whether most of the cells that could be a time at all are such. */
function mostly({ cells }: Sample, test: (cell: string) => boolean): boolean {
  return 2 * cells.filter(test).length > cells.filter((cell) => /\d/.test(cell)).length;
}

function holdsDates(sample: Sample): boolean {
  // Eight digits are a date only under a heading that says so.
  const isSpelled = (cell: string): boolean => !/^\d{8}$/.test(cell) || sample.words.includes("date");
  return mostly(sample, (cell) => isSpelled(cell) && isDate(spelledOut(cell), sample.style.shortDates));
}

const holdsDaysOnly = (sample: Sample): boolean =>
  holdsDates(sample) && sample.cells.every((cell) => !/[T ][\d:.]*[1-9][\d.]*:|:[\d:.]*[1-9]/.test(spelledOut(cell)));

/** Times of day, with the dates of the nearest column that has only those. */
function byDay(sample: Sample, samples: readonly Sample[]): Candidate | undefined {
  const { name, index, words, cells } = sample;
  const isClock = mostly(sample, (cell) => /:\d\d|:\d:/.test(cell) && clockTime(cell) !== undefined);
  const isDigits = (cell: string): boolean => /^(?:[01]\d|2[0-3])[0-5]\d[0-5]\d(?:\.\d+)?$/.test(cell);
  const mayBeDigits = words.includes("time") && !words.some(unitMs) && cells.length > 0 && cells.every(isDigits);
  if (!isClock && !mayBeDigits) return undefined;
  const distance = (other: Sample): number => Math.abs(other.index - index + 0.25);
  const [days] = samples.filter(holdsDaysOnly).sort((a, b) => distance(a) - distance(b));
  if (!isClock && !days && !cells.some((cell) => cell.startsWith("0"))) return undefined;
  const how = !isClock ? ", as hhmmss" : /^\d+:\d+$/.test(cells[0]) ? ", as hours and minutes" : "";
  return {
    rank: 3,
    description: `paced by the ${days ? `columns ${days.name} and ` : "column "}${name}${how}`,
    cells: days ? [days.index, index] : [index],
    clock: dayClock(index, days && { index: days.index, clock: dateClock(days, days.index) }),
  };
}

function byDate(sample: Sample): Candidate | undefined {
  if (!holdsDates(sample)) return undefined;
  const { name, index, style } = sample;
  // Days alone yield to a time of day, and years of two digits to any time that is certain.
  const rank = holdsDaysOnly(sample) ? 1 : style.shortDates ? 2 : 3;
  return { rank, description: `paced by the column ${name}`, cells: [index], clock: dateClock(sample, index) };
}

function byNumber(sample: Sample, { timeColumn, timeUnit }: TimeOptions): Candidate | undefined {
  const { name, index, words, cells } = sample;
  const isTime = (word: string): boolean => TIME_WORD.test(word) || unitMs(word) !== undefined;
  // A lone "t" is a temperature or a time, and is taken for a time only in the first column.
  const named = words.every(isTime) && (words.some((word) => TIME_WORD.test(word) && word !== "t") || index === 0);
  const first = cells.find((cell) => decimalMarks(cell).length > 0);
  if (first === undefined || !(named || timeColumn !== undefined)) return undefined;
  const stated = timeUnit ?? words.findLast((word) => unitMs(word) !== undefined);
  const unit = stated ?? guessUnit(Number.parseFloat(first.replace(",", ".")));
  const how = stated ? `in ${unit}` : `which has no unit and is taken as ${unit} (see --time-unit)`;
  const clock = numberClock(sample, index, unitMs(unit) as number);
  return { rank: 3, description: `paced by the column ${name}, ${how}`, cells: [index], clock };
}

/** A column each for the year, the month, the day and so on. */
function byParts(samples: readonly Sample[]): Candidate | undefined {
  const parts: Sample[] = [];
  for (const pattern of PARTS) {
    const part = samples.find(
      (sample) =>
        !parts.includes(sample) &&
        pattern.test(sample.words[0]) &&
        sample.words.slice(1).every((word) => pattern.test(word)),
    );
    if (!part || !mostly(part, (cell) => /^\d{1,4}(?:\.\d+)?$/.test(cell))) break;
    parts.push(part);
  }
  if (parts.length < 3) return undefined;
  const cells = parts.map(({ index }) => index);
  // "seconds" would be a time column by itself, but another one may well be finer than these.
  const isAlone = samples.every(
    (sample) => parts.includes(sample) || !(byDay(sample, samples) ?? byDate(sample) ?? byNumber(sample, {})),
  );
  const description = `paced by the columns ${parts.map(({ name }) => name).join(", ")}`;
  return { rank: isAlone ? 4 : 1.5, description, cells, clock: partsClock(cells) };
}

/** "elapsedMs", "time_s" and "Time (s)" each have two. */
function wordsOf(column: Column): string[] {
  const { name, unit = column.unit } = splitUnit(column.name);
  const words = name
    .replace(/(?<=\p{Ll})(?=\p{Lu})/gu, " ")
    .toLowerCase()
    .split(/[\s_.-]+/);
  return [...words, unit ?? ""].filter(Boolean);
}

/** A time since 1970 shows its unit by its size. */
function guessUnit(first: number): string {
  return first > 1e17 ? "ns" : first > 1e14 ? "µs" : first > 1e11 ? "ms" : "seconds";
}
