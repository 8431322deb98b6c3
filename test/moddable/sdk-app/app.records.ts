import { enumeration, f32, i16, record, text, u16, u32 } from "wirebind";

export const Climate = record("climate", {
  n: u32(),
  temperature: f32({ unit: "Cel" }),
  humidity: u16({ unit: "%RH", scale: 0.01 }),
  mode: enumeration(["idle", "heating"]),
});
export const Axes = record("axes", { x: i16(), y: i16(), z: i16() });
export const Note = record("note", { n: u32(), message: text({ max: 20 }) });
