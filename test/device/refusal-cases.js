// Records that every engine refuses, in the same words.
import * as w from "wirebind";

export const FIELDS = {
  t: w.f32(),
  pos: w.record("p", { x: w.i8(), on: w.bool() }),
  v: w.array(w.record("q", { k: w.u8({ max: 9 }) }), 2),
  level: w.u16({ scale: 0.01 }),
  cap: w.f64({ max: 5 }),
  rate: w.i16({ min: -5, max: 500, scale: 0.5 }),
  // As an f32 holds it, 0.7 is a little under 0.7.
  floor: w.f32({ min: 0.7, default: Math.fround(0.7) }),
  mode: w.enumeration(["idle", "heating"]),
  rh: w.u8(),
};

/** Each is [what spoils the record `r`, the field and the reason]. */
export const FIXED = [
  ["r.rh = 40.5", "air.rh: 40.5 is not a whole number"],
  ["r.rh = 256", "air.rh: 256 is outside 0 to 255"],
  ["r.rh = NaN", "air.rh: NaN does not fit an integer field"],
  ["delete r.rh", "air.rh: the value is missing"],
  ["r.rh = null", "air.rh: the value is missing"],
  ['r.rh = "40"', "air.rh: text is not a number"],
  ["r.rh = true", "air.rh: a boolean is not a number"],
  ["r.rh = [1]", "air.rh: an array is not a number"],
  ["r.rh = { get length() { throw 1; } }", "air.rh: an object is not a number"],
  ["r.level = 700.5", "air.level: 700.5 is outside 0 to 655.35"],
  ["r.level = undefined", "air.level: the value is missing"],
  ["r.cap = 5.5", "air.cap: 5.5 is over the maximum of 5"],
  ["r.rate = -5.5", "air.rate: -5.5 is outside -5 to 500"],
  ["r.floor = 0.5", "air.floor: 0.5 is under the minimum of 0.7"],
  ['r.mode = "off"', 'air.mode: the text is not one of "idle", "heating"'],
  ["r.mode = 1", 'air.mode: 1 is not one of "idle", "heating"'],
  ["r.pos = null", "air.pos: the value is missing"],
  ["r.pos.x = -129", "air.pos.x: -129 is outside -128 to 127"],
  ["r.pos.on = 1", "air.pos.on: 1 is not true or false"],
  ["r.v.pop()", "air.v: its length is 1, not 2"],
  ["r.v[1].k = 10", "air.v[].k: 10 is outside 0 to 9"],
  ["r = null", "air: the value is missing"],
];

export const VARYING = [
  ['r.t = "1"', "air.t: text is not a number"],
  ['r.note = "12345"', "air.note: the text is longer than 4 bytes"],
  ["r.note = 7", "air.note: 7 is not text"],
  ["r.raw = new Uint8Array(3)", "air.raw: its length is 3, over the maximum of 2"],
  ["r.raw = [1]", "air.raw: an array is not a Uint8Array"],
  ['r.id = "x"', "air.id: the text is not a UUID"],
  ["r.at = 5", "air.at: 5 is not a valid Date"],
  ["r.list = [1, 0.5]", "air.list[]: 0.5 is not a whole number"],
  ['r.pick = { kind: "c" }', 'air.pick: its kind is not one of "a", "b"'],
  ['r.pick = { kind: "b", value: -1 }', "air.pick.b: -1 is outside 0 to 255"],
  ["r = { get t() { throw 1; } }", "air: reading the value failed"],
];

export const Varying = w.record("air", {
  ...FIELDS,
  note: w.text({ max: 4 }),
  raw: w.bytes({ max: 2 }),
  id: w.optional(w.uuid()),
  at: w.optional(w.datetime()),
  list: w.sequence(w.u8(), { max: 2 }),
  pick: w.variant({ a: w.bool(), b: w.u8() }),
});
