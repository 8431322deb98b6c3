import assert from "node:assert/strict";
import { array, i16, map, record, u8 } from "wirebind";
import { FIELDS, FIXED, VARYING, Varying } from "../device/refusal-cases.js";
import { receive } from "../support/receive.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";
import { framesOf, stream } from "./support.js";

/** Each case comes between two good records, and before a heartbeat. */
async function check(Air, cases, options, call = "write(r)") {
  const { bytes, reports } = await stream(
    { Air },
    `const link = openLink(), stream = link.stream(Air, ${options});
    for (const spoil of [${cases.map(([spoil]) => `(r, period) => { ${spoil}; return [r, period]; }`)}]) {
      const [r, period] = spoil(Air.create(), 1);
      report([stream.write(Air.create()), stream.${call}, stream.write(Air.create())].join());
      advance(1000);
    }
    link.close();`,
  );
  assert.deepEqual(new Set(reports), new Set(["true,false,true"]));
  const { events, report } = receive(bytes);
  assert.deepEqual(
    events.filter(({ kind }) => kind === "refused").map(({ field, reason }) => `${field}: ${reason}`),
    cases.map(([, expected]) => expected),
  );
  assert.deepEqual([report.records, report.streams[0].refused], [2 * cases.length, cases.length]);
}

describe("a refusal on XS", function () {
  this.timeout(COMPILE_TIMEOUT_MS);

  it("names the field and the reason in a fixed-size record, in loops too", () => {
    const type = record("air", { ...FIELDS, long: array(u8(), 33), scaled: array(i16({ scale: 0.5 }), 17) });
    const more = [
      ['r.t = "1"', "air.t: text is not a number"],
      ["r.long[32] = -1", "air.long[]: -1 is outside 0 to 255"],
      ["r.scaled[9] = 20000", "air.scaled[]: 20000 is outside -16384 to 16383.5"],
      ["r = { get pos() { throw 1; } }", "air: reading the value failed"],
    ];
    return check(type, [...FIXED, ...more], "{ batch: 4 }");
  });

  it("does so in a variable-size record", async () => {
    await check(Varying, [...FIXED, ...VARYING], "{ batch: 2 }");
    const tooMany = ["r.tags.set(1, 1).set(2, 2)", "air.tags: its length is 2, over the maximum of 1"];
    await check(record("air", { tags: map(u8(), u8(), { max: 1 }) }), [tooMany], "{}");
  });

  it("says what is wrong with a block of samples", () => {
    const needs = "air: writeSamples needs";
    const cases = [
      [
        "r = new Uint16Array(1)",
        `${needs} a typed array of whole records, and fields that all have its element type and no min or max`,
      ],
      ["r = new Int16Array(1), period = 0", `${needs} a period of more than 0 ms`],
    ];
    return check(record("air", { x: i16() }), cases, "{}", "writeSamples(r, period)");
  });

  it("adds no frame to a flood, and no byte to a link that refuses nothing", async () => {
    const [Good, Air] = ["good", "air"].map((name) => record(name, { rh: u8() }));
    const sentBy = (writes) =>
      stream(
        { Good, Air },
        `const link = openLink(); link.stream(Good); const air = link.stream(Air);
        for (let n = 0; n < ${writes}; n++) air.write({ rh: n + 0.5 });
        link.close();`,
      );
    const [quiet, flood] = await Promise.all([sentBy(0), sentBy(10000)]);
    const [before, after] = [quiet, flood].map(({ bytes }) => framesOf(bytes).map(({ size }) => size));
    // The envelope, the name, the wraps and two rows; then the array's head, a null and one refusal.
    assert.equal(before.at(-1), 26 + 10 + 3 + 5 + 32);
    assert.deepEqual(after, before.with(-1, before.at(-1) + 3 + 1 + 17));
    assert.deepEqual([flood.counts.good.refusal, flood.counts.air.refusal.field], [undefined, "air.rh"]);
  });
});
