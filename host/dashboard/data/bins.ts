/** Reduces cells, given in any order, to one bin for each pixel of a plot. */
import { BREAK_BEFORE, BREAK_INSIDE, type PlotBins, type Range } from "../api.ts";
import { Cells } from "./cells.ts";

export class Bins {
  /** In milliseconds. */
  readonly width: number;
  private readonly origin: number;
  /** The first and the last hold the nearest cell outside the range on each side. */
  private readonly bins = new Cells();

  constructor(
    private readonly range: Range,
    pixels: number,
    fields: number,
  ) {
    // Bins lie on a grid of their own, not on the range's, so that a scrolling plot does not shimmer.
    this.width = 2 ** (Math.floor(4 * Math.log2(Math.max(range.to - range.from, 1e-3) / pixels)) / 4);
    this.origin = Math.floor(range.from / this.width) - 1;
    this.bins.resize(Math.floor(range.to / this.width) - this.origin + 2, fields);
  }

  /** Adds the cells that `wanted` accepts, by the times of their first and last record. */
  add(cells: Cells, wanted: (first: number, last: number) => boolean = () => true): void {
    const { bins, width, origin } = this;
    const { from, to } = this.range;
    const { first, last } = cells;
    const end = bins.capacity - 1;
    let [before, after] = [-1, -1];
    for (let i = 0; i < cells.length; i++) {
      if (!wanted(first[i], last[i])) continue;
      if (last[i] < from) {
        if (before < 0 || last[i] >= last[before]) before = i;
      } else if (first[i] > to) {
        if (after < 0 || first[i] < first[after]) after = i;
      } else this.merge(Math.max(1, Math.floor(first[i] / width) - origin), cells, i);
    }
    if (before >= 0 && (bins.count[0] === 0 || last[before] >= bins.last[0])) this.replace(0, cells, before);
    if (after >= 0 && (bins.count[end] === 0 || first[after] < bins.first[end])) this.replace(end, cells, after);
  }

  /** The bins that hold anything. */
  result(): PlotBins {
    const { bins } = this;
    const used = [...bins.count.keys()].filter((bin) => bins.count[bin] > 0);
    const pick = (column: Float64Array): number[] => used.map((bin) => column[bin]);
    const finite = (column: Float64Array): (number | null)[] =>
      used.map((bin) => (Number.isFinite(column[bin]) ? column[bin] : null));
    return {
      first: pick(bins.first),
      last: pick(bins.last),
      count: pick(bins.count),
      breaks: pick(bins.breaks),
      lostBefore: pick(bins.lostBefore),
      lostInside: pick(bins.lostInside),
      min: bins.min.map(finite),
      max: bins.max.map(finite),
    };
  }

  private replace(bin: number, cells: Cells, i: number): void {
    const { bins } = this;
    bins.count[bin] = bins.breaks[bin] = bins.lostBefore[bin] = bins.lostInside[bin] = 0;
    for (const min of bins.min) min[bin] = Number.POSITIVE_INFINITY;
    for (const max of bins.max) max[bin] = Number.NEGATIVE_INFINITY;
    this.merge(bin, cells, i);
  }

  private merge(bin: number, cells: Cells, i: number): void {
    const { bins } = this;
    const empty = bins.count[bin] === 0;
    if (empty || cells.first[i] < bins.first[bin]) {
      // The cell opens the bin, so what came before the bin is now inside it.
      bins.breaks[bin] = cells.breaks[i] | (bins.breaks[bin] ? BREAK_INSIDE : 0);
      bins.lostInside[bin] += bins.lostBefore[bin];
      bins.lostBefore[bin] = cells.lostBefore[i];
      bins.first[bin] = cells.first[i];
    } else if (cells.breaks[i] & (BREAK_BEFORE | BREAK_INSIDE)) {
      bins.breaks[bin] |= BREAK_INSIDE;
      bins.lostInside[bin] += cells.lostBefore[i];
    }
    if (empty || cells.last[i] > bins.last[bin]) bins.last[bin] = cells.last[i];
    bins.count[bin] += cells.count[i];
    bins.lostInside[bin] += cells.lostInside[i];
    for (let field = Math.min(cells.min.length, bins.min.length) - 1; field >= 0; field--) {
      if (cells.min[field][i] < bins.min[field][bin]) bins.min[field][bin] = cells.min[field][i];
      if (cells.max[field][i] > bins.max[field][bin]) bins.max[field][bin] = cells.max[field][i];
    }
  }
}
