// The types that the golden files of this folder were written with.
import { array, bool, enumeration, f32, i16, record, text, u8, u16, u32 } from "wirebind";

export const Count = record("count", { n: u32() });
export const Tuning = record("tuning", {
  periodMs: u16({ unit: "ms", default: 250, min: 10 }),
  gain: f32({ default: 1 }),
  limits: record("limits", { low: i16({ scale: 0.1, default: -5 }), on: bool() }),
  offsets: array(u8(), 3),
  mode: enumeration(["slow", "fast"]),
  place: text({ max: 8, default: "shed" }),
});
export const Tare = record("tare", { samples: u8({ default: 8 }) });
export const Tared = record("tared", { offset: f32() });

export const tuned = {
  periodMs: 100,
  gain: 1.5,
  limits: { low: -2.5, on: true },
  offsets: [1, 2, 3],
  mode: "fast",
  place: "café",
};
