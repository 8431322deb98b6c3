// The types that the golden files were written with.
import * as w from "wirebind";

export const Fixed = w.record("fixed", {
  a: w.u8({ max: 200 }),
  b: w.i8(),
  humidity: w.u16({ unit: "%RH", scale: 0.01, label: "Humidity" }),
  d: w.i16({ scale: 0.5, offset: -40 }),
  e: w.u32(),
  f: w.i32(),
  g: w.array(w.f32({ unit: "g" }), 2),
  h: w.f64(),
  state: w.record("state", { on: w.bool(), mode: w.enumeration(["idle", "heating"]) }),
});

export const Samples = w.record("samples", { x: w.i16(), y: w.i16() });

export const Variable = w.record("variable", {
  message: w.text({ max: 20 }),
  data: w.bytes({ max: 4 }),
  at: w.datetime(),
  id: w.uuid(),
  list: w.sequence(w.f32(), { max: 2 }),
  maybe: w.optional(w.i32()),
  either: w.variant({ on: w.bool(), dim: w.u8() }),
});

export const Stored = w.record("stored", {
  serial: w.text({ primaryKey: true }),
  big: w.u64(),
  ratio: w.f64({ unit: "/" }),
  lookup: w.map(w.u8(), w.text()),
  fixed: Fixed,
  variable: w.optional(Variable),
});

export const fixed = {
  a: 200,
  b: -128,
  humidity: 45.6,
  d: -39.5,
  e: 4294967295,
  f: -2147483648,
  g: [Math.fround(21.37), Number.NaN],
  h: 0.1,
  state: { on: true, mode: "heating" },
};

export const variable = {
  message: "é€ =1\n",
  data: Uint8Array.of(0, 255),
  at: new Date("2026-01-05T10:00:04.100Z"),
  id: "123e4567-e89b-12d3-a456-426614174000",
  list: [1.5],
  either: { kind: "dim", value: 7 },
};

export const stored = {
  serial: "A17",
  big: 2n ** 64n - 1n,
  ratio: Number.NaN,
  lookup: new Map([[1, "x"]]),
  fixed,
  variable,
};
