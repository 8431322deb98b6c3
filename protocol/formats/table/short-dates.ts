/** What a column of dates with two-digit years, such as 03/14/24, shows of the order of their parts. */
import { DATE_ORDERS, type DateOrder, dateReadings, type Readings } from "../dates.ts";

const DATE_WORD = /date|datum|dato|day|time|fecha|stamp/i;

export class ShortDates {
  count = 0;
  first = "";
  /** Each day that has occurred, by its spelling. */
  private readonly days = new Map<string, Readings>();
  private readonly named: boolean;

  constructor(heading: string) {
    this.named = DATE_WORD.test(heading);
  }

  /** Returns whether the cell is such a date. 1.10.12 may as well be a version, unless a time or the heading says so. */
  add(cell: string): boolean {
    const readings = dateReadings(cell, true);
    const hasTime = cell.includes(":");
    if (!Object.values(readings).some(Boolean) || !(this.named || hasTime || /^\d\d\/\d\d\/|[a-z]/i.test(cell)))
      return false;
    if (this.count++ === 0) this.first = cell;
    this.days.set(cell.replace(/[T ,]+\d+:.*|^\d+:\S+/, ""), readings);
    return true;
  }

  /** The orders under which every cell is a date. */
  get orders(): DateOrder[] {
    const days = [...this.days.values()];
    const valid = DATE_ORDERS.filter((order) => days.every((day) => day[order]));
    // A log does not return to one day of the month year after year.
    const years = (order: DateOrder): number => new Set(days.map((day) => day[order]?.slice(0, 4))).size;
    return valid.filter((order) => order !== "ymd" || years(order) <= years(valid[0]));
  }

  get order(): DateOrder | undefined {
    const { orders } = this;
    return orders.length === 1 ? orders[0] : undefined;
  }

  /** Whether every cell is one date, under this order or else under any. */
  readsAs(order: DateOrder | undefined): boolean {
    const days = [...this.days.values()];
    if (order) return days.every((day) => day[order]);
    return this.orders.length > 0 && days.every((day) => new Set(Object.values(day).filter(Boolean)).size === 1);
  }
}
