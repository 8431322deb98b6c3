import { array, f32, i16, record, u8 } from "wirebind";

export const T = record("t", { a: u8(), b: f32(), 7: i16(), length: u8(), in: array(record("in", { a: i16() }), 2) });
