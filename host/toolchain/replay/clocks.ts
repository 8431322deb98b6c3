/** The ways in which cells tell the time. Each clock reads the rows in order, once. */
import { parseNumber } from "../../../protocol/formats/cells.ts";
import { parseDate, timeOfDay } from "../../../protocol/formats/dates.ts";
import type { Row } from "../../../protocol/formats/table/layout.ts";
import type { Column } from "../../../protocol/formats/table/scanner.ts";
import { inCell } from "./table.ts";

export const DAY_MS = 86_400_000;

/** In ms from any origin, or undefined for a row that holds no time. */
export type Clock = (row: Row) => number | undefined;

/** Spells out 20240105, 20240105_081001 and 2024-01-05_08-10-01, which are dates only where a time is looked for. */
export function spelledOut(cell: string): string {
  return cell
    .replace(/^((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[-:]?(\d\d)[-:]?(\d\d)/, "$1-$2-$3 $4:$5:$6")
    .replace(/^((?:19|20)\d\d)(\d\d)(\d\d)$/, "$1-$2-$3")
    .replace(
      /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? (?:([a-z]{3}) +(\d\d?) ([\d:.]+) (\d{4})$)?/i,
      (_, month, day, time, year) => (month ? `${day} ${month} ${year} ${time}` : ""),
    );
}

export function dateClock({ style }: Column, index: number): Clock {
  const lenient = { ...style, shortYears: true };
  const parse = (cell: string): Date | undefined => parseDate(cell, lenient) ?? parseDate(spelledOut(cell), lenient);
  return (row) => inCell(row, index, parse)?.getTime();
}

export function numberClock({ style }: Column, index: number, unitMs: number): Clock {
  return (row) => {
    const number = Number(inCell(row, index, (cell) => parseNumber(cell, style)));
    return Number.isFinite(number) ? number * unitMs : undefined;
  };
}

/** 09:15:20, or 091520 as a GPS writes it, or 15:20.1 as a spreadsheet shows minutes and seconds. */
export function clockTime(cell: string): number | undefined {
  return timeOfDay(cell.replace(/^(\d\d)(\d\d)(\d\d(?:\.\d+)?)$/, "$1:$2:$3").replace(/^\d\d?:\d\d[.,]\d+$/, "0:$&"));
}

/** A time of day, which passes midnight when it falls by half a day, unless a column of dates says how many days pass. */
export function dayClock(index: number, dates?: { readonly index: number; readonly clock: Clock }): Clock {
  let [midnight, last] = [0, 0];
  let first: Row | undefined;
  let date: string | undefined;
  return (row) => {
    const ms = clockTime(row.cells[index]);
    if (ms === undefined) return undefined;
    // The order of day and month does not matter until the date changes. A blank date is that of the row above.
    const cell = dates && row.cells[dates.index];
    if (dates && cell && first && cell !== date) {
      const [from, to] = [dates.clock(first), dates.clock(row)];
      if (from === undefined || to === undefined) {
        if (from === undefined) first = row;
        return undefined;
      }
      midnight = to - from;
    } else if (last - ms > DAY_MS / 2) midnight += DAY_MS;
    if (cell) [first, date] = [first ?? row, cell];
    last = ms;
    return midnight + ms;
  };
}

/** The year, month, day, hour, minute and second in a column each. The last ones may be absent. */
export function partsClock(indices: readonly number[]): Clock {
  return (row) => {
    const parts = indices.map((index) =>
      /^\d+(?:\.\d+)?$/.test(row.cells[index]) ? Number(row.cells[index]) : Number.NaN,
    );
    const [year, month, day, hour = 0, minute = 0, second = 0] = parts;
    const isValid = month >= 1 && month <= 12 && day >= 1 && day <= 31 && hour <= 24 && minute < 60 && second < 61;
    const ms = Date.UTC(year < 69 ? 2000 + year : year, month - 1, day, hour, minute) + second * 1000;
    return isValid && !Number.isNaN(ms) ? ms : undefined;
  };
}
