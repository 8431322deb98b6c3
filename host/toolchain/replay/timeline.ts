/** When each row of a recording is sent. The time column itself travels unchanged, as a field. */
import { dateReadings, decimalMarks, parseDate, parseNumber, splitUnit } from "../../../protocol/formats/cells.ts";
import type { Row } from "../../../protocol/formats/table/layout.ts";
import type { Column } from "../../../protocol/formats/table/scanner.ts";
import { UsageError } from "../../io/errors.ts";
import { counted } from "../../io/quantities.ts";
import { inCell, type Rows } from "./table.ts";

const UNTIMED_STEP_MS = 100;
const SAMPLE_ROWS = 100;
const DAY_MS = 86_400_000;

/** A row that is this little out of order is late, and the clock has not been set back. */
const JITTER_MS = 1000;

/** The board's heartbeats have to bridge each gap, and one mistyped time must not make millions of them. */
const LONGEST_STEP_MS = 50 * 365 * DAY_MS;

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
const CLOCK = /^(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?$/;

/** In ms from any origin, or undefined for a cell that holds no time. */
type Clock = (row: Row) => number | undefined;

export interface TimeColumn {
  /** Undefined if the recording has no time column. */
  readonly clock?: Clock;
  /** For the user: which column sets the pace, and how it is read. */
  readonly description: string;
}

/** Goes by the first rows: the column that is asked for, or else the best of those that look like a time. */
export function findTimeColumn(table: Rows, asked: string | undefined): TimeColumn {
  const { columns } = table;
  const names = columns.map(({ name }) => name);
  const indices = columns.map((_, index) => index);
  const wanted = indices.filter((index) => [names[index], splitUnit(names[index]).name].includes(asked ?? ""));
  if (asked !== undefined && wanted.length === 0) {
    throw new UsageError(`--time-column ${asked} matches no column: there are ${names.join(", ")}`);
  }
  const found = (asked === undefined ? indices : wanted).map((index) => candidate(table, index, asked !== undefined));
  const [best] = found.filter((each) => each !== undefined).sort((a, b) => b.rank - a.rank);
  if (best) return best;
  if (asked !== undefined) throw new UsageError(`--time-column ${asked} holds neither numbers nor times`);
  const description = `no column looks like a time, so rows are ${UNTIMED_STEP_MS} ms apart (see --time-column)`;
  return { description };
}

function candidate(
  { columns, rows }: Rows,
  index: number,
  asked: boolean,
): (TimeColumn & { rank: number }) | undefined {
  const { name, style } = columns[index];
  const isValue = (cell: string): boolean => CLOCK.test(cell) || decimalMarks(cell).length > 0 || isDate(cell);
  const first = rows.slice(0, SAMPLE_ROWS).find((row) => isValue(row.cells[index]));
  if (!first) return undefined;
  const text = first.cells[index];
  const by = `paced by the column ${name}`;
  if (CLOCK.test(text)) return { rank: 2, description: by, clock: timeOfDay(index) };
  if (inCell(first, index, (cell) => parseDate(cell, style))) {
    const clock: Clock = (row) => inCell(row, index, (cell) => parseDate(cell, style)?.getTime());
    // A column of days alone yields to one with the time of day.
    return { rank: text.includes(":") ? 2 : 1, description: by, clock };
  }
  const number = (row: Row): number => Number(inCell(row, index, (cell) => parseNumber(cell, style)));
  const words = wordsOf(columns[index]);
  const unitMs = (word: string): number | undefined => UNITS.find(([spelling]) => spelling.test(word))?.[1];
  const isTime = (word: string): boolean => TIME_WORD.test(word) || unitMs(word) !== undefined;
  // A lone "t" is a temperature or a time, and is taken for a time only in the first column.
  const named = words.every(isTime) && (words.some((word) => TIME_WORD.test(word) && word !== "t") || index === 0);
  if (Number.isNaN(number(first)) || !(named || asked)) return undefined;
  const unit = words.findLast((word) => unitMs(word) !== undefined) ?? guessUnit(number(first));
  const scale = unitMs(unit) as number;
  const clock: Clock = (row) => (Number.isFinite(number(row)) ? number(row) * scale : undefined);
  return {
    rank: 2,
    description: `${by}, ${words.includes(unit) ? "in" : "which has no unit and is taken as"} ${unit}`,
    clock,
  };
}

function isDate(text: string): boolean {
  return Object.values(dateReadings(text)).some(Boolean);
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

function timeOfDay(index: number): Clock {
  let [days, last] = [0, 0];
  return (row) => {
    const [found, hours, minutes, seconds = "0"] = CLOCK.exec(row.cells[index]) ?? [];
    if (!found) return undefined;
    const ms = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds.replace(",", "."))) * 1000;
    if (last - ms > DAY_MS / 2) days++;
    last = ms;
    return days * DAY_MS + ms;
  };
}

/** Turns recorded times into ms from the first row, which never run backwards. */
export class Timeline {
  elapsedMs = 0;
  private rows = 0;
  /** A recorded time, less the elapsed time that goes with it. */
  private origin: number | undefined;
  private readonly backward: Oddity = { count: 0, line: 0 };
  private readonly shortened: Oddity = { count: 0, line: 0 };

  constructor(private readonly time: TimeColumn) {}

  next(row: Row): number {
    const time = this.time.clock?.(row);
    if (this.rows++ > 0 && this.time.clock === undefined) this.elapsedMs += UNTIMED_STEP_MS;
    if (time === undefined) return this.elapsedMs;
    this.origin ??= time - this.elapsedMs;
    const step = time - this.origin - this.elapsedMs;
    if (step < -1e-3) tally(this.backward, row);
    if (step > LONGEST_STEP_MS) tally(this.shortened, row);
    this.elapsedMs += Math.min(LONGEST_STEP_MS, Math.max(0, step));
    if (step < -JITTER_MS || step > LONGEST_STEP_MS) this.origin = time - this.elapsedMs;
    return this.elapsedMs;
  }

  notes(): string[] {
    const { backward, shortened } = this;
    const at = ({ count, line }: Oddity): string => `${counted(count, "row")}, first at line ${line}`;
    return [
      this.time.description,
      backward.count > 0 && `time goes backwards at ${at(backward)}; such a row is sent at once, in its place`,
      shortened.count > 0 && `time jumps by over 50 years at ${at(shortened)}; the pace takes that as 50`,
    ].filter((note) => note !== false);
  }
}

interface Oddity {
  count: number;
  line: number;
}

function tally(oddity: Oddity, row: Row): void {
  if (oddity.count++ === 0) oddity.line = row.line;
}
