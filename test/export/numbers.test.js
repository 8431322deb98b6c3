import assert from "node:assert/strict";
import fc from "fast-check";
import { TextBuffer } from "#host/export/text-buffer";
import { shortestFloat32 } from "#protocol/schema/numbers";

const out = new TextBuffer();
const printed = (method, value) => {
  out[method](value);
  return out.takeString();
};
const spelled = (value) => (Object.is(value, -0) ? "-0" : String(value));
const decimals = fc
  .tuple(fc.integer(), fc.integer({ min: -16, max: 3 }))
  .map(([digits, power]) => Number(`${digits}e${power}`));
const fewestDigits = (value) =>
  value && [1, 2, 3, 4, 5, 6, 7, 8, 9].map((n) => Number(value.toPrecision(n))).find((x) => Math.fround(x) === value);
const options = { seed: 5, numRuns: 10000 };

describe("printing numbers", () => {
  it("prints a float32 as the shortest decimal that rounds back to it", () => {
    const edges = [0, -0, 1e-6, 1e-7, 1e5, 999999.94, 1e6, 0.1, 9.9999995, Number.NaN].map((x) => [Math.fround(x)]);
    const property = fc.property(fc.oneof(fc.float(), decimals.map(Math.fround)), (value) => {
      assert.equal(printed("float32", value), spelled(shortestFloat32(value)));
      assert.equal(shortestFloat32(value), fewestDigits(value));
    });
    fc.assert(property, { ...options, examples: edges });
  });

  it("prints other numbers as String does", () => {
    const property = fc.property(fc.oneof(fc.double(), fc.maxSafeInteger(), decimals), (value) => {
      assert.equal(printed("number", value), spelled(value));
    });
    fc.assert(property, { ...options, examples: [[2 ** 31], [-(2 ** 31)], [2 ** 31 - 1], [1e-9], [-0]] });
  });

  it("prints times as toISOString does", () => {
    const property = fc.property(fc.date({ noInvalidDate: true }), (time) => {
      assert.equal(printed("time", time), time.toISOString());
    });
    fc.assert(property, { seed: 5, numRuns: 1000 });
  });
});
