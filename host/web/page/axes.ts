import type uPlot from "uplot";
import type { Clock } from "../api.ts";
import { DAY, dayText, HOUR, MINUTE, SECOND, timeText } from "./format.ts";
import { font } from "./scene.ts";
import { color } from "./theme.ts";

/** The same on every chart, so that equal times lie under one another. In CSS pixels. */
export const VALUE_AXIS_WIDTH = 64;
export const TIME_AXIS_HEIGHT = 24;

const STEPS = [
  ...[0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 30, 90, 180, 365, 3650].map((count) => count * DAY),
];

function style(): uPlot.Axis {
  return {
    stroke: () => color("muted"),
    font: font(11),
    labelFont: font(11, 600),
    grid: { stroke: () => color("grid"), width: 1 },
    ticks: { show: false },
  };
}

export function timeAxis(clock: Clock): uPlot.Axis {
  let step = SECOND;
  const offsetAt = (time: number): number => (clock === "wall" ? new Date(time).getTimezoneOffset() * MINUTE : 0);
  return {
    ...style(),
    size: TIME_AXIS_HEIGHT,
    splits(u, _axis, from, to) {
      const perPixel = ((to - from) * devicePixelRatio) / u.bbox.width;
      step = STEPS.find((each) => each / perPixel >= (each < SECOND ? 100 : 78)) ?? to - from;
      const times = [];
      for (let n = Math.ceil((from - offsetAt(from)) / step); n * step + offsetAt(from) <= to; n++) {
        times.push(n * step + offsetAt(step < DAY ? from : n * step));
      }
      return times;
    },
    values: (_u, times) =>
      times.map((time) => {
        const midnight = clock === "wall" && step >= MINUTE && (time - offsetAt(time)) % DAY === 0;
        return midnight ? dayText(time) : timeText(time, clock, step);
      }),
  };
}

export function valueAxis(label: string): uPlot.Axis {
  const labelSize = 16;
  return {
    ...style(),
    label,
    labelSize,
    size: VALUE_AXIS_WIDTH - labelSize,
    gap: 4,
    space: 26,
    values: (_u, values) => values.map(tickText),
  };
}

const MAX_TICK_LETTERS = 7;

/** Short enough to fit. A label that is cut off would read as another number. */
function tickText(value: number, index: number, all: readonly number[]): string {
  const plain = String(Number(value.toPrecision(12)));
  if (plain.length <= MAX_TICK_LETTERS) return plain;
  const short = Number(value.toPrecision(3));
  if (short === Number(plain)) return short.toExponential().replace("e+", "e");
  return index === 0 || index === all.length - 1 ? `≈${short.toExponential(1).replace("e+", "e")}` : "";
}

/** Leaves some room around the values, so that a spike does not hide in the frame. */
export function paddedRange([low, high]: readonly [number, number] = [0, 1]): [number, number] {
  const flat = high - low <= 1e-12 * Math.abs(high);
  const room = flat ? Math.abs(high) * 0.05 || 1 : high * 0.08 - low * 0.08;
  return [low - room, high + room];
}
