/** Times and numbers for people. */

import { printable } from "../../../protocol/receiver/printable.ts";
import { shortestFloat32 } from "../../../protocol/schema/numbers.ts";
import type { Clock, FieldInfo, Range } from "../api.ts";

export const [SECOND, MINUTE, HOUR, DAY] = [1e3, 60e3, 3600e3, 86400e3];

const pad = (number: number, digits = 2): string => String(Math.floor(number)).padStart(digits, "0");

export function dayText(time: number): string {
  const date = new Date(time);
  return `${date.getFullYear()}-${pad(date.getMonth() + 1)}-${pad(date.getDate())}`;
}

/** The local time of day, or an uptime, with the digits that tell times `step` apart. */
export function timeText(time: number, clock: Clock, step = SECOND): string {
  const local = clock === "wall" ? time - new Date(time).getTimezoneOffset() * MINUTE : Math.abs(time);
  const ofDay = ((local % DAY) + DAY) % DAY;
  const digits = Math.max(0, Math.min(4, Math.ceil(3 - Math.log10(step) - 1e-9)));
  // Times this large are not exact in their last digits.
  const fraction = digits > 0 ? `.${pad(((ofDay + 0.01) % SECOND) / 10 ** (3 - digits), digits)}` : "";
  const [minutes, seconds] = [pad((ofDay / MINUTE) % 60), pad(((ofDay + 0.01) / SECOND) % 60) + fraction];
  if (clock === "wall") return `${pad(ofDay / HOUR)}:${minutes}${step < MINUTE ? `:${seconds}` : ""}`;
  const days = local >= DAY ? `${Math.floor(local / DAY)}d ` : "";
  return `${time < 0 ? "-" : ""}${days}${Math.floor(ofDay / HOUR)}:${minutes}:${seconds}`;
}

/** With the date, unless it is today's. */
export function momentText(time: number, clock: Clock, step = SECOND): string {
  const dated = clock === "wall" && dayText(time) !== dayText(Date.now());
  return `${dated ? `${dayText(time)} ` : ""}${timeText(time, clock, step)}`;
}

export function rangeText({ from, to }: Range, clock: Clock): string {
  const step = to - from < 5 * SECOND ? 1 : SECOND;
  const sameDay = clock === "uptime" || dayText(from) === dayText(to);
  const start = `${clock === "wall" ? dayText(from) : "Uptime"} ${timeText(from, clock, step)}`;
  return `${start} – ${sameDay ? "" : `${dayText(to)} `}${timeText(to, clock, step)}`;
}

export function durationText(ms: number): string {
  const units = [
    [2 * DAY, DAY, "days"],
    [HOUR, HOUR, "h"],
    [MINUTE, MINUTE, "min"],
    [SECOND, SECOND, "s"],
  ] as const;
  const [, size, name] = units.find(([least]) => ms >= least) ?? [0, 1, "ms"];
  return `${Number((ms / size).toFixed(ms / size < 10 ? 1 : 0))} ${name}`;
}

export function rateText(perSecond: number): string {
  if (perSecond > 0 && perSecond < 0.1) return `every ${durationText(SECOND / perSecond)}`;
  return `${perSecond.toLocaleString("en", { maximumFractionDigits: perSecond < 10 ? 1 : 0 })}/s`;
}

export function percentText(share: number): string {
  return share > 0 && share < 0.001 ? "<0.1%" : `${(100 * share).toFixed(share > 0 && share < 0.1 ? 1 : 0)}%`;
}

/** A value with all its digits. */
export function valueText(value: number, field: FieldInfo): string {
  if (field.states) return printable(field.states[value] ?? "");
  return String(field.single ? shortestFloat32(value) : value);
}

/** For a glance: whole numbers stay as they are, and others keep the digits that a position needs. */
export function roundedText(value: number): string {
  if (Number.isSafeInteger(value) || !Number.isFinite(value)) return String(value);
  return String(Number(value.toPrecision(Math.abs(value) < 1 ? 4 : 7)));
}

/** The SenML and UCUM codes that people write another way. */
const UNIT_SIGNS = new Map([
  ["Cel", "°C"],
  ["[degF]", "°F"],
  ["deg", "°"],
  ["deg/s", "°/s"],
  ["Ohm", "Ω"],
  ["uT", "µT"],
  ["m/s2", "m/s²"],
  ["m2", "m²"],
  ["m3", "m³"],
  ["W/m2", "W/m²"],
  ["ug/m3", "µg/m³"],
]);

export function unitText(unit: string | undefined): string {
  return UNIT_SIGNS.get(unit ?? "") ?? printable(unit ?? "");
}
