import assert from "node:assert/strict";
import { decode } from "cbor-x";
import * as w from "wirebind";
import { AT_KIND, KIND_HEARTBEAT, MARK_0, MARK_1, MARK_2 } from "#protocol/wire/constants";
import { statedSize } from "#protocol/wire/frame";
import { explainRefusal, readRefusal } from "#protocol/wire/refusal";
import { boot, compile, onEachEngine, run } from "./support.js";

/** The refusals of each heartbeat, as another CBOR library reads them. */
function refusalsIn(bytes) {
  const start = Buffer.of(MARK_0, MARK_1, MARK_2, KIND_HEARTBEAT);
  const beats = [];
  for (let at = bytes.indexOf(start); at >= 0; at = bytes.indexOf(start, at + 1)) {
    const [, body] = decode(bytes.subarray(at, at + statedSize(bytes, at)));
    beats.push(body[3].map((refusal) => refusal && readRefusal(refusal)));
  }
  return beats;
}

const FIELDS = {
  t: w.f32(),
  pos: w.record("p", { x: w.i8(), on: w.bool() }),
  v: w.array(w.record("q", { k: w.u8({ max: 9 }) }), 2),
  level: w.u16({ scale: 0.01 }),
  cap: w.f64({ max: 5 }),
  mode: w.enumeration(["idle", "heating"]),
  rh: w.u8(),
};

/** Each is [what spoils the record `r`, the field and the reason]. */
const FIXED = [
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
  ['r.mode = "off"', 'air.mode: the text is not one of "idle", "heating"'],
  ["r.mode = 1", 'air.mode: 1 is not one of "idle", "heating"'],
  ["r.pos = null", "air.pos: the value is missing"],
  ["r.pos.x = -129", "air.pos.x: -129 is outside -128 to 127"],
  ["r.pos.on = 1", "air.pos.on: 1 is not true or false"],
  ["r.v.pop()", "air.v: its length is 1, not 2"],
  ["r.v[1].k = 10", "air.v[].k: 10 is outside 0 to 9"],
  ["r = null", "air: the value is missing"],
];

const VARYING = [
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

onEachEngine("a refusal", (engine) => {
  /** Each case has a link of its own, whose last heartbeat has the report. */
  async function check(type, cases, options, call = "write(r)") {
    const { bytes, report, result } = await run(
      engine,
      { Air: type },
      `done([${cases.map(([spoil]) => `(r, period) => { ${spoil}; return [r, period]; }`)}].map((spoil) => {
        const link = openLink(), stream = link.stream(Air, ${options}), [r, period] = spoil(Air.create(), 1);
        const results = [stream.write(Air.create()), stream.${call}, stream.write(Air.create())];
        link.close();
        return results.join();
      }));`,
    );
    assert.deepEqual(new Set(result), new Set(["true,false,true"]));
    const reports = refusalsIn(bytes).flat();
    assert.deepEqual(
      reports.map((refusal) => [refusal.seq, Object.values(explainRefusal(type, refusal)).join(": ")]),
      cases.map(([, expected]) => [1, expected]),
    );
    assert.deepEqual([report.records, report.lost], [2 * cases.length, cases.length]);
  }

  const getter = ["r = { get t() { throw 1; } }", "air.t: reading the value failed"];

  it("names the field and the reason in a fixed-size record", () =>
    check(w.record("air", FIELDS), [...FIXED, getter], "{}"));

  it("does so in batches, and in a record that is stored by loops", () => {
    const type = w.record("air", { ...FIELDS, long: w.array(w.u8(), 33) });
    return check(type, [...FIXED, getter, ["r.long[32] = -1", "air.long[]: -1 is outside 0 to 255"]], "{ batch: 4 }");
  });

  it("does so in a variable-size record", () => {
    const { optional } = w;
    const type = w.record("air", {
      ...FIELDS,
      note: w.text({ max: 4 }),
      raw: w.bytes({ max: 2 }),
      id: optional(w.uuid()),
      at: optional(w.datetime()),
      list: w.sequence(w.u8(), { max: 2 }),
      pick: w.variant({ a: w.bool(), b: w.u8() }),
    });
    return check(type, [...FIXED, ...VARYING], "{ batch: 2 }");
  });

  it("says what is wrong with a block of samples", async () => {
    const block =
      "air: writeSamples needs a typed array of whole records, and fields that all have its element type and no max";
    const cases = [
      ["r = new Uint16Array(1)", block],
      ["r = new Int16Array(1), period = 0", "air: writeSamples needs a period of more than 0 ms"],
    ];
    await check(w.record("air", { x: w.i16() }), cases, "{}", "writeSamples(r, period)");
    for (const x of [w.bool(), w.text({ max: 1 })])
      await check(w.record("air", { x }), cases.slice(0, 1), "{}", "writeSamples(r, period)");
  });
});

describe("a flood of refusals", () => {
  it("sends no frame of its own, and every later heartbeat repeats the latest", async () => {
    const [Good, Air] = ["good", "air"].map((name) => w.record(name, { rh: w.u8() }));
    const sentBy = async (writes) => {
      const body = `const link = openLink(); link.stream(Good); const air = link.stream(Air);
        for (let n = 0; n < ${writes}; n++) air.write({ rh: n + 0.5 });`;
      const { board, sent, bytes } = boot(await compile({ Good, Air }, body));
      board.runUntil(5000);
      return { kinds: sent.map((frame) => frame.bytes[AT_KIND]), bytes: bytes() };
    };
    const [quiet, flood] = [await sentBy(0), await sentBy(10000)];
    assert.deepEqual(flood.kinds, quiet.kinds);
    assert.equal(flood.bytes.length - quiet.bytes.length, 5 * 16);
    const latest = { seq: 9999, part: 1, found: 1, number: 9999.5 };
    assert.deepEqual(refusalsIn(flood.bytes).slice(1), Array(5).fill([null, latest]));
  });
});

describe("a refusal from a later version", () => {
  it("is still shown, with what can be told of it", () => {
    const type = w.record("air", { rh: w.u8() });
    const explain = (part, found) => explainRefusal(type, { seq: 0, part, found, number: 0 });
    assert.deepEqual(explain(1, 99), { field: "air.rh", reason: "it does not fit" });
    assert.deepEqual(explain(2, 1), { field: "air", reason: "it does not fit" });
  });
});
