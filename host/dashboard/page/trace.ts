/** The line of one field through a plot's bins. */
import { BREAK_BEFORE, BREAK_INSIDE, type PlotBins, type Range } from "../api.ts";

export interface Pen {
  moveTo(x: number, y: number): void;
  lineTo(x: number, y: number): void;
}

export type Scale = (value: number) => number;

/** Touches the least and the greatest value of every bin, and lifts the pen at every break. */
export function trace(bins: PlotBins, field: number, x: Scale, y: Scale, pen: Pen): void {
  const [min, max] = [bins.min[field] ?? [], bins.max[field] ?? []];
  let before: number | undefined;
  const stroke = (at: number, end: number, from: number, to: number): void => {
    if (before === undefined) {
      pen.moveTo(at, y(from));
      pen.lineTo(at + 0.01, y(from)); // with round caps, this makes a lone record a dot
    } else pen.lineTo(at, y(from));
    if (to !== from || end !== at) pen.lineTo(end, y(to));
    before = to;
  };
  for (const [i, low] of min.entries()) {
    const high = max[i];
    if (low === null || bins.breaks[i] & BREAK_BEFORE) before = undefined;
    if (low === null || high === null) continue;
    // Which of the two came first is not known. Starting at the nearer one draws a slope as a slope.
    const [from, to] = before !== undefined && before > (low + high) / 2 ? [high, low] : [low, high];
    const [start, end] = [x(bins.first[i]), x(bins.last[i])];
    if (bins.breaks[i] & BREAK_INSIDE) {
      stroke(start, start, from, to);
      before = undefined;
      stroke(end, end, from, to);
    } else stroke(start, end, from, to);
  }
}

/** The least and greatest value of some fields in a range, or beside it if there is none inside. */
export function extent(bins: PlotBins, fields: readonly number[], range: Range): [number, number] | undefined {
  for (const inside of [true, false]) {
    let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    for (const field of fields) {
      for (const [i, min] of bins.min[field]?.entries() ?? []) {
        if (min === null || (inside && (bins.last[i] < range.from || bins.first[i] > range.to))) continue;
        low = Math.min(low, min);
        high = Math.max(high, bins.max[field][i] as number);
      }
    }
    if (low <= high) return [low, high];
  }
  return undefined;
}

export interface Loss extends Range {
  readonly count: number;
}

/** Where records were lost. */
export function lossesOf({ first, last, lostBefore, lostInside }: PlotBins): Loss[] {
  const losses: Loss[] = [];
  for (const [i, from] of first.entries()) {
    if (lostBefore[i] > 0) losses.push({ from: last[i - 1] ?? from, to: from, count: lostBefore[i] });
    if (lostInside[i] > 0) losses.push({ from, to: last[i], count: lostInside[i] });
  }
  return losses;
}
