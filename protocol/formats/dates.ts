/** Dates and times of day as people, spreadsheets and loggers spell them. Nothing ambiguous is guessed. */
import type { ReadOptions } from "../bind/format.ts";
import { BindError, describe } from "../bind/problems.ts";
import { parseIsoDate } from "../bind/values/atom-text.ts";

export type DateOrder = NonNullable<ReadOptions["dateOrder"]>;
export type Readings = Partial<Record<DateOrder, string>>;

export interface DateStyle {
  readonly dateOrder?: DateOrder;
  /** 03/14/24 is a date, and not a version or a part's number. */
  readonly shortYears?: boolean;
  /** Such as +01:00, for the times that state none. */
  readonly zone?: string;
}

export const DATE_ORDERS: readonly DateOrder[] = ["dmy", "mdy", "ymd"];

const MONTHS = "january february march april may june july august september october november december".split(" ");
const DATE =
  /^(?:(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})|(\d\d?)\.?[ /-]([a-z]{3,9})\.?,?[ /-](\d{4}|\d\d)|([a-z]{3,9})\.? (\d\d?),? (\d{4}))(?:(?:T|,? +)(.+))?$/i;
/** Sketches print no leading zeros, and Qt programs put milliseconds after colons. */
const TIME =
  /^(\d{1,3}):([0-5]?\d)(?::([0-5]?\d|60)(?:[.,](\d+)|::?(\d{3}))?)?\s*(?:([ap])(?:m|\.m\.)?)? ?(z|utc|gmt|(?:utc|gmt)?([+-]\d\d)(?::?(\d\d))?)?$/i;
const TIME_FIRST = /^(\d\d?:\d\d?(?::[\d.]+)?(?: ?[ap]m)?),? +(\d.*[-/.].*\d)$/i;
const HEADING_ZONE = /\b(?:utc|gmt) ?([+−-])(\d\d?)(?::?([0-5]\d))?(?![\d.,]?\d)/i;

const two = (number: string | number): string => String(number).padStart(2, "0");

/** The zone of "Date Time, GMT+01:00" or "Time (UTC-7)". */
export function zoneOfHeading(heading: string): string | undefined {
  const [found, sign, hours, minutes = "00"] = HEADING_ZONE.exec(heading) ?? [];
  return found && Number(hours) <= 14 ? `${sign === "+" ? "+" : "-"}${two(hours)}:${minutes}` : undefined;
}

/** As in ISO 8601, though the hours may pass 23. */
function isoTime(text: string): string | undefined {
  const [, hour, minute, second = "0", decimals, ms, half, zone, zoneHours, zoneMinutes = "00"] = TIME.exec(text) ?? [];
  if (hour === undefined || (half && Number(hour) > 12)) return undefined;
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  const offset = zoneHours && Number(zoneHours + zoneMinutes) !== 0 ? `${zoneHours}:${zoneMinutes}` : zone ? "Z" : "";
  const fraction = decimals ?? ms;
  return `${two(hours)}:${two(minute)}:${two(second)}${fraction ? `.${fraction}` : ""}${offset}`;
}

/** The ms since midnight, in UTC if the text has a zone. Undefined if it is no time of day. */
export function timeOfDay(text: string): number | undefined {
  const parts = text.length < 40 && /^(\d+):(\d+):([\d.]+)(?:([+-]\d+):(\d+))?/.exec(isoTime(text) ?? "");
  if (!parts) return undefined;
  const [hours, minutes, seconds, zoneHours, zoneMinutes] = parts.slice(1).map((part) => Number(part ?? 0));
  const zone = zoneHours * 60 + (parts[4]?.startsWith("-") ? -zoneMinutes : zoneMinutes);
  return (hours * 60 + minutes - zone) * 60_000 + Math.round(seconds * 1e6) / 1000;
}

/** The text as ISO 8601, for each order of its parts under which it is a date. */
export function dateReadings(text: string, shortYears = false): Readings {
  const parts = text.length < 60 ? DATE.exec(text.trim().replace(TIME_FIRST, "$2 $1")) : null;
  const time = parts?.[11] && isoTime(parts[11]);
  if (!parts || (parts[11] && !time)) return {};
  const iso = (given: string, month: string | number, day: string): string | undefined => {
    // The century is the one that POSIX chooses.
    const year = shortYears && given.length === 2 ? `${Number(given) < 69 ? 20 : 19}${given}` : given;
    const date = `${year}-${two(month)}-${two(day)}${time ? `T${time}` : ""}`;
    if (year.length !== 4) return undefined;
    return time?.startsWith("24:00:00") ? dayAfter(date) : parseIsoDate(date) && date;
  };
  const [, first, separator, second, third] = parts;
  let only: string | undefined;
  if (first === undefined) {
    const name = (parts[6] ?? parts[8]).toLowerCase();
    only = iso(parts[7] ?? parts[10], MONTHS.findIndex((month) => month.startsWith(name)) + 1, parts[5] ?? parts[9]);
  } else if (first.length === 4) only = iso(first, second, third);
  // No country puts the month first between dots, though loggers that shorten the year do.
  else if (separator === "." && third.length === 4) only = iso(third, second, first);
  else return { dmy: iso(third, second, first), mdy: iso(third, first, second), ymd: iso(first, second, third) };
  return { dmy: only, mdy: only, ymd: only };
}

/** Loggers that stamp the end of an interval write midnight as 24:00 of the day before. */
function dayAfter(date: string): string | undefined {
  const day = parseIsoDate(date.slice(0, 10));
  return day && `${new Date(day.getTime() + 86_400_000).toISOString().slice(0, 10)}T00${date.slice(13)}`;
}

export function isDate(text: string, shortYears = false): boolean {
  return Object.values(dateReadings(text, shortYears)).some(Boolean);
}

export function orderFlags(orders: readonly string[]): string {
  return `${orders.map((order) => `--date-order ${order}`).join(" or ")} (dateOrder)`;
}

/** A date in ISO 8601, with as much of a time and a zone as the text has. Undefined if the text is no date. */
export function isoDateText(text: string, { dateOrder, shortYears, zone }: DateStyle = {}): string | undefined {
  const readings = dateReadings(text, shortYears);
  const orders = DATE_ORDERS.filter((order) => readings[order]);
  if (orders.length === 0) return undefined;
  const iso = readings[dateOrder ?? orders[0]];
  if (iso === undefined) {
    throw new BindError(
      "ambiguous",
      `${describe(text)} is no date in the order ${dateOrder}; see ${orderFlags(orders)}`,
    );
  }
  if (dateOrder === undefined && orders.some((order) => readings[order] !== iso)) {
    const parts = orders.map((order) => ({ d: "the day", m: "the month", y: "the year" })[order[0]]).join(" or ");
    throw new BindError("ambiguous", `${describe(text)} may have ${parts} first; choose with ${orderFlags(orders)}`);
  }
  return zone && /T[\d:.]+$/.test(iso) ? iso + zone : iso;
}

/** A time without a zone is taken as UTC. */
export function parseDate(text: string, style?: DateStyle): Date | undefined {
  const plain = style?.zone ? undefined : parseIsoDate(text);
  return plain ?? parseIsoDate(isoDateText(text, style) ?? text);
}
