import { shortestFloat32 } from "./numbers.ts";

export const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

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

/** What `shortestFloat32` gives, sooner. */
export function float32Decimal(value: number): number {
  const size = Math.abs(value);
  const places = float32Places(size);
  if (places < 0) return shortestFloat32(value);
  return (Math.sign(value) * Math.floor(size * POWERS_OF_TEN[places] + 0.5)) / POWERS_OF_TEN[places];
}
