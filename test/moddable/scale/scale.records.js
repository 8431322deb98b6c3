import { array, f32, record, text, u8, u16, u32 } from "wirebind";

export const Weight = record("weight", { n: u32(), grams: f32() });
/** The table makes a request larger than a USB buffer, and a save longer than one write of flash. */
export const Tuning = record("tuning", { gain: f32({ default: 1, min: 0.5 }), table: array(u16(), 60) });
export const Tare = record("tare", { samples: u8() });
export const Tared = record("tared", { offset: f32(), calls: u8() });
export const Say = record("say", { words: text({ max: 24 }) });
