/** Losses, reboots, changes of settings and notes, marked on every chart. */
import type uPlot from "uplot";
import { printable } from "../../../protocol/receiver/printable.ts";
import { counted, grouped } from "../../io/quantities.ts";
import { type Scene, scaleOf, within } from "./scene.ts";
import { color } from "./theme.ts";
import type { Loss, Scale } from "./trace.ts";

/** The room above the plotting area that labels take, in CSS pixels. */
export const LABEL_ROOM = 20;
const NOTE_LETTERS = 28;
const NEAR_PIXELS = 5;
const CLUSTER_PIXELS = 40;

interface Mark {
  readonly time: number;
  readonly kind: "note" | "reboot" | "setting" | "accent";
  readonly label: string;
}

function marksOf({ plot, notes, pin, range }: Scene): Mark[] {
  const marks: Mark[] = [
    ...(pin === undefined ? [] : [{ time: pin, kind: "accent", label: "New note" } as const]),
    ...plot.reboots.map(({ time, count }): Mark => {
      return { time, kind: "reboot", label: count > 1 ? counted(count, "reboot") : "Reboot" };
    }),
    ...plot.changes.map(({ time, count, text }): Mark => {
      return { time, kind: "setting", label: count > 1 ? `${counted(count, "change")} of settings` : printable(text) };
    }),
    ...notes.map(({ time, text }): Mark => ({ time, kind: "note", label: text })),
  ];
  return marks.filter(({ time }) => time >= range.from && time <= range.to);
}

export function drawMarks(u: uPlot, scene: Scene): void {
  const { left, top, width, height } = u.bbox;
  const unit = devicePixelRatio;
  const x = scaleOf(u, "x");
  within(u, (context) => {
    const taken: [number, number][] = [];
    const label = (text: string, at: number, kind: string): void => {
      const size = context.measureText(text).width + 10 * unit;
      const start = [at - size / 2, at - 4 * unit, at - size + 4 * unit]
        .map((wished) => Math.max(left, Math.min(wished, left + width - size)))
        .find((place) => taken.every(([from, to]) => place >= to + 2 * unit || place + size <= from - 2 * unit));
      if (start === undefined) return;
      taken.push([start, start + size]);
      context.fillStyle = color(`${kind}-soft`);
      context.beginPath();
      context.roundRect(start, top - 19 * unit, size, 16 * unit, 4 * unit);
      context.fill();
      context.fillStyle = color(kind);
      context.fillText(text, start + 5 * unit, top - 10.5 * unit);
    };

    for (const { time, kind, label: text } of marksOf(scene)) {
      context.strokeStyle = color(kind);
      context.lineWidth = unit;
      context.setLineDash(kind === "note" ? [] : [(kind === "setting" ? 2 : 4) * unit, 3 * unit]);
      context.beginPath();
      context.moveTo(Math.round(x(time)) + 0.5, top - 3 * unit);
      context.lineTo(Math.round(x(time)) + 0.5, top + height);
      context.stroke();
      label(text.length > NOTE_LETTERS ? `${text.slice(0, NOTE_LETTERS - 1)}…` : text, x(time), kind);
    }

    // One path, so that losses which share a pixel do not add up to a wall.
    const [bands, ticks] = [new Path2D(), new Path2D()];
    const shown = scene.losses.filter(({ from, to }) => x(to) >= left && x(from) <= left + width);
    for (const { from, to } of shown) {
      const size = Math.max(2 * unit, x(to) - x(from));
      bands.rect(x(from), top, size, height);
      ticks.rect(x(from), top - 2 * unit, size, 2 * unit);
    }
    context.fillStyle = color("bad");
    context.fill(ticks);
    context.globalAlpha = 0.14;
    context.fill(bands);
    context.globalAlpha = 1;
    for (const { from, to, count } of clustered(shown, (time) => x(time) / unit)) {
      label(`${grouped(count)} lost`, (x(from) + x(to)) / 2, "bad");
    }
  });
}

/** Losses too close to label apart are added up, so that no label understates the band under it. */
function clustered(losses: readonly Loss[], x: Scale): Loss[] {
  const clusters: Loss[] = [];
  for (const loss of losses) {
    const last = clusters.at(-1);
    if (!last || x(loss.from) - x(last.to) > CLUSTER_PIXELS) clusters.push(loss);
    else clusters[clusters.length - 1] = { from: last.from, to: loss.to, count: last.count + loss.count };
  }
  return clusters;
}

/** What is marked at a time, in words. `perPixel` is the time that a pixel stands for. */
export function marksNear(scene: Scene, time: number, perPixel: number): string[] {
  const near = NEAR_PIXELS * perPixel;
  const lost = scene.losses
    .filter(({ from, to }) => time >= from - near && time <= to + near)
    .reduce((sum, { count }) => sum + count, 0);
  const marks = marksOf(scene).filter((mark) => mark.kind !== "accent" && Math.abs(mark.time - time) <= near);
  return [...(lost > 0 ? [`${counted(lost, "record")} lost`] : []), ...marks.map(({ label }) => label)];
}
