import assert from "node:assert/strict";
import { decode } from "cbor-x";
import * as w from "wirebind";
import { AT_KIND, KIND_HEARTBEAT, MARK_0, MARK_1, MARK_2 } from "#protocol/wire/constants";
import { statedSize } from "#protocol/wire/frame";
import { explainRefusal, readRefusal } from "#protocol/wire/refusal";
import { FIELDS, FIXED, VARYING, Varying } from "./refusal-cases.js";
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
    return check(Varying, [...FIXED, ...VARYING], "{ batch: 2 }");
  });

  it("says what is wrong with a block of samples", async () => {
    const block =
      "air: writeSamples needs a typed array of whole records, and fields that all have its element type and no min or max";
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
