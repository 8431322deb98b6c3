import { ON_HOST } from "./on-host.ts";
import type { IntegerKind, IntegerShape, Shape } from "./types.ts";

const INTEGER_LIMITS: Readonly<Record<IntegerKind, readonly [number, number]>> = {
  u8: [0, 0xff],
  u16: [0, 0xffff],
  u32: [0, 0xffffffff],
  i8: [-0x80, 0x7f],
  i16: [-0x8000, 0x7fff],
  i32: [-0x80000000, 0x7fffffff],
};

export function isInteger(type: Shape): type is IntegerShape {
  return Object.hasOwn(INTEGER_LIMITS, type.kind);
}

export function isScaled(type: IntegerShape): boolean {
  return type.scale !== undefined || type.offset !== undefined;
}

/** Whether a number's type has a `min` or a `max`. */
export function isRanged(type: Shape): boolean {
  return type.min !== undefined || type.max !== undefined;
}

/** The least and greatest integer that a field may store, after scaling and with its `min` and `max` applied. */
export function storedRange(type: IntegerShape): readonly [number, number] {
  const [low, high] = INTEGER_LIMITS[type.kind];
  const { min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY, offset = 0, scale = 1 } = type;
  // The slack keeps a limit that is a whole number of steps from rounding to the step inside it.
  return [
    Math.max(low, Math.ceil((min - offset) / scale - 1e-6)) + 0,
    Math.min(high, Math.floor((max - offset) / scale + 1e-6)),
  ];
}

/** The least and greatest number that a float field takes. An f32 takes its limits both as written and as it rounds them. */
export function floatRange(type: Shape): readonly [number, number] {
  const { min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = type;
  return type.kind === "f32" ? [Math.min(min, Math.fround(min)), Math.max(max, Math.fround(max))] : [min, max];
}

/** A scaled value is `(stored * times + plus) / over`. */
export interface Scaling {
  readonly times: number;
  readonly plus: number;
  readonly over: number;
}

/**
 * Restates a decimal scale and offset in integers. The one division then rounds correctly, so 4560 at a scale of 0.01
 * is 45.6, where multiplying would give 45.600000000000001.
 */
export function scalingOf(type: IntegerShape): Scaling {
  const { scale = 1, offset = 0 } = type;
  const [, high] = INTEGER_LIMITS[type.kind];
  for (let over = 1; over <= 1e15; over *= 10) {
    const times = Math.round(scale * over);
    const plus = Math.round(offset * over);
    if (!Number.isSafeInteger((high + 1) * times + Math.abs(plus))) break;
    if (times / over === scale && plus / over === offset) return { times, plus, over };
  }
  return { times: scale, plus: offset, over: 1 };
}

/** Every one of these is exact, so one multiplication or division by it rounds correctly. */
export const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/**
 * A number of decimal places at which a positive float32 rounds to its shortest decimal, perhaps with zeros after it.
 * It is -1 outside the range of everyday readings. Plain arithmetic is ten times as fast as `toPrecision`.
 */
export function float32Places(value: number): number {
  if (!(value >= 1e-6 && value < 1e6)) return -1;
  let places = 0;
  while (value * POWERS_OF_TEN[places] < 1e5) places++;
  for (const last = places + 3; places <= last; places++) {
    const scale = POWERS_OF_TEN[places];
    if (Math.fround(Math.floor(value * scale + 0.5) / scale) === value) return places;
  }
  return -1;
}

/** The shortest decimal that rounds back to the same float32: 21.37 for 21.3700008392334. */
export function shortestFloat32(value: number): number {
  if (!Number.isFinite(value) || value === 0) return value;
  const single = Math.fround(value);
  const size = Math.abs(single);
  const places = ON_HOST ? float32Places(size) : -1;
  if (ON_HOST && places >= 0)
    return (Math.sign(single) * Math.floor(size * POWERS_OF_TEN[places] + 0.5)) / POWERS_OF_TEN[places];
  // Normal float32s hold six digits exactly, so a shorter decimal shows up at six with zeros after it.
  for (let digits = size < 2 ** -126 ? 1 : 6; digits < 9; digits++) {
    const decimal = Number(single.toPrecision(digits));
    if (Math.fround(decimal) === single) return decimal;
  }
  return Number(single.toPrecision(9));
}

export function halfToNumber(half: number): number {
  const exponent = (half >> 10) & 31;
  const fraction = half & 1023;
  const sign = half & 0x8000 ? -1 : 1;
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
}
