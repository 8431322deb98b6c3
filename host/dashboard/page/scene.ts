/** What all the charts of a stream draw. */
import type uPlot from "uplot";
import type { Clock, FieldInfo, Note, Plot, Range } from "../api.ts";
import type { Loss, Scale } from "./trace.ts";

export interface Scene {
  readonly clock: Clock;
  readonly fields: readonly FieldInfo[];
  plot: Plot;
  losses: readonly Loss[];
  /** It moves at once on a zoom, ahead of the plot that has been asked for. */
  range: Range;
  notes: readonly Note[];
  /** The longest label so far on any value axis. */
  tickLetters: number;
  /** Where the next note goes. */
  pin: number | undefined;
}

/** Far outside the canvas, where coordinates get too large to draw with. */
const FAR_PIXELS = 1e7;

/** From a time or a value to the canvas's pixels. */
export function scaleOf(u: uPlot, axis: "x" | "y"): Scale {
  const { left, top, width, height } = u.bbox;
  const [min, max] = [u.scales[axis].min ?? 0, u.scales[axis].max ?? 1];
  const [start, size] = axis === "x" ? [left, width] : [top + height, -height];
  return (value) => Math.max(-FAR_PIXELS, Math.min(FAR_PIXELS, start + (size * (value - min)) / (max - min)));
}

export function font(pixels: number, weight = 400): string {
  return `${weight} ${pixels}px system-ui, sans-serif`;
}

/** Draws within the plotting area, and leaves the context as uPlot had it. */
export function within(u: uPlot, draw: (context: CanvasRenderingContext2D) => void): void {
  const { ctx, bbox } = u;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, 0, bbox.width, bbox.top + bbox.height);
  ctx.clip();
  ctx.font = font(11 * devicePixelRatio, 500);
  ctx.textAlign = "left";
  ctx.textBaseline = "middle";
  draw(ctx);
  ctx.restore();
}
