import type { Reading } from "./events.ts";

type Maker = new (type: string, device: string, seq: number, uptimeMs: number, value: unknown) => Reading;

/**
 * Makes a plain object, as a literal would. But V8 watches literals: once a program has kept many records, it would put
 * all later ones straight into its old generation, and reading would be seven times slower from then on.
 */
export const NewReading = function (
  this: Record<keyof Reading, unknown>,
  type: string,
  device: string,
  seq: unknown,
  uptimeMs: unknown,
  value: unknown,
) {
  this.type = type;
  this.device = device;
  this.seq = seq;
  this.time = null;
  this.uptimeMs = uptimeMs;
  this.value = value;
} as unknown as Maker;
NewReading.prototype = Object.prototype;

// A field that has held only numbers is boxed anew in every record. One that has also held text keeps small integers inline.
for (const mixed of [0, ""] as number[]) new NewReading("", "", mixed, mixed, mixed);
