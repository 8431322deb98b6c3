import { enumeration, f32, i16, record, text, u16, u32 } from "wirebind";

export const Climate = record("climate", {
  n: u32(),
  temperature: f32({ unit: "Cel" }),
  humidity: u16({ unit: "%RH", scale: 0.01 }),
  mode: enumeration(["idle", "heating"]),
});
/** Its values make every byte, the line endings and Ctrl-C among them. */
export const Ramp = record("ramp", { x: i16() });
export const Note = record("note", { n: u32(), message: text({ max: 20 }) });
