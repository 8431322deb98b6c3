import type uPlot from "uplot";
import type { Clock } from "../api.ts";
import { DAY, dayText, HOUR, MINUTE, SECOND, timeText } from "./format.ts";
import { font, type Scene } from "./scene.ts";
import { color } from "./theme.ts";

/** In CSS pixels. */
export const TIME_AXIS_HEIGHT = 24;
const LABEL_WIDTH = 16;
const LETTER_WIDTH = 7;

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

/** The same on every chart, so that equal times lie under one another. */
export function valueAxisWidth({ tickLetters }: Scene): number {
  return LABEL_WIDTH + 8 + tickLetters * LETTER_WIDTH;
}

export function valueAxis(scene: Scene, label: string): uPlot.Axis {
  return {
    ...style(),
    label,
    labelSize: LABEL_WIDTH,
    size: () => valueAxisWidth(scene) - LABEL_WIDTH,
    gap: 4,
    splits: (u, _axis, low, high) => ticksBetween(low, high, u.bbox.height / devicePixelRatio / 20),
    // uPlot leaves out an axis that none of its own steps fits, and those reach only so far.
    incrs: [1],
    space: 0,
    values(_u, values) {
      const texts = tickTexts(values);
      scene.tickLetters = Math.max(scene.tickLetters, ...texts.map(({ length }) => length));
      return texts;
    },
  };
}

/** At most about `most` round numbers. */
function ticksBetween(low: number, high: number, most: number): number[] {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * ([1, 2, 5].find((times) => times * power * most >= high - low) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** With exponents, if that makes long labels shorter. */
function tickTexts(values: readonly number[]): string[] {
  const tidy = values.map((value) => Number(value.toPrecision(14)));
  const plain = tidy.map((value) => String(value).replace("e+", "e"));
  const short = tidy.map((value) => (value === 0 ? "0" : value.toExponential().replace("e+", "e")));
  const longest = (texts: string[]): number => Math.max(7, ...texts.map(({ length }) => length));
  return longest(short) < longest(plain) ? short : plain;
}

/** Beyond these, the arithmetic of drawing overflows. */
const [LEAST_SPAN, GREATEST_VALUE] = [1e-300, 1e300];

/** Leaves some room around the values, so that a spike does not hide in the frame. */
export function paddedRange(extent: readonly [number, number] = [0, 1]): [number, number] {
  const [low, high] = extent.map((value) => Math.max(-GREATEST_VALUE, Math.min(GREATEST_VALUE, value)));
  const size = Math.abs(high);
  const flat = high - low <= Math.max(LEAST_SPAN, 1e-12 * size);
  const room = !flat ? 0.08 * (high - low) : size > LEAST_SPAN ? 0.05 * size : 1;
  return [low - room, high + room];
}
