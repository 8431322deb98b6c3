/** Enumerations and booleans as bands of colour, and text as a tick for each record. */
import type uPlot from "uplot";
import { printable } from "../../../protocol/receiver/printable.ts";
import { BREAK_BEFORE, BREAK_INSIDE, type FieldInfo, type PlotBins } from "../api.ts";
import { type Scene, scaleOf, within } from "./scene.ts";
import { color, seriesColor } from "./theme.ts";

/** In CSS pixels: a label, and a band under it. */
export const LANE_HEIGHT = 44;
const BAND_HEIGHT = 22;

/** Stands for a bin that holds more than one state. */
const MIXED = -1;

interface Span {
  readonly from: number;
  to: number;
  readonly state: number;
}

/** A state lasts until the next record, unless a break comes first. */
function spansOf({ first, last, breaks, min, max }: PlotBins, field: number, lasting: boolean): Span[] {
  const spans: Span[] = [];
  let open: Span | undefined;
  for (const [i, low] of min[field]?.entries() ?? []) {
    if (breaks[i] & BREAK_BEFORE || !lasting) open = undefined;
    if (open) open.to = first[i];
    if (low === null) {
      open = undefined;
      continue;
    }
    const state = low === max[field][i] ? low : MIXED;
    if (open?.state !== state) {
      open = { from: first[i], to: first[i], state };
      spans.push(open);
    }
    if (breaks[i] & BREAK_INSIDE) {
      open = { from: last[i], to: last[i], state };
      spans.push(open);
    } else open.to = last[i];
  }
  return spans;
}

export function stateColor({ states }: FieldInfo, state: number): string {
  if (state === MIXED) return "text";
  if (states?.join() === "false,true") return state ? "good" : "idle";
  return seriesColor(state);
}

export function drawLanes(u: uPlot, scene: Scene, fields: readonly number[]): void {
  const { left, top, width } = u.bbox;
  const unit = devicePixelRatio;
  const x = scaleOf(u, "x");
  within(u, (context) => {
    for (const [row, index] of fields.entries()) {
      const field = scene.fields[index];
      const y = top + (row * LANE_HEIGHT + LANE_HEIGHT - BAND_HEIGHT - 4) * unit;
      context.fillStyle = color("muted");
      context.fillText(printable(field.label), left + 2 * unit, y - 8 * unit);
      for (const { from, to, state } of spansOf(scene.plot.bins, index, field.display === "state")) {
        const start = Math.max(left, x(from));
        const size = Math.min(left + width, x(to)) - start;
        if (size < 0) continue;
        context.fillStyle = color(stateColor(field, state));
        context.globalAlpha = 0.24;
        context.fillRect(start, y, size, BAND_HEIGHT * unit);
        // However brief a state is, its solid edge shows.
        context.globalAlpha = 1;
        if (x(from) >= left)
          context.fillRect(Math.min(start, left + width - 2 * unit), y, 2 * unit, BAND_HEIGHT * unit);
        const name = state === MIXED ? "changing" : printable(field.states?.[state] ?? "");
        if (size < 24 * unit || context.measureText(name).width + 12 * unit > size) continue;
        context.fillStyle = color("text");
        context.fillText(name, start + 7 * unit, y + (BAND_HEIGHT / 2 + 0.5) * unit);
      }
    }
  });
}
