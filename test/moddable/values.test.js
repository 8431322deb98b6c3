import assert from "node:assert/strict";
import { decodeMultiple } from "cbor-x";
import fc from "fast-check";
import { array, bool, enumeration, f32, f64, i8, i16, i32, record, text, u8, u16, u32 } from "wirebind";
import { literal } from "#host/toolchain/compile/expressions";
import { compileHost } from "../support/xs/engine.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";
import { framesOf, stream } from "./support.js";

const INTEGERS = [
  [u8, 0, 255],
  [i8, -128, 127],
  [u16, 0, 65535],
  [i16, -32768, 32767],
  [u32, 0, 2 ** 32 - 1],
  [i32, -(2 ** 31), 2 ** 31 - 1],
];
const NOT_NUMBERS = ["null", "undefined", '"1"', "true", "1n", "Symbol()", "[1]", "({ valueOf: () => 1 })"];

/** Each is [type, arbitrary value]. */
const { part } = fc.letrec((tie) => ({
  leaf: fc.constantFrom(
    ...INTEGERS.map(([make, min, max]) => [make(), fc.integer({ min, max })]),
    [f32(), fc.float().filter((n) => n !== 0)],
    // XS 13.3 misreads some integer literals above 2^53.
    [f64(), fc.double().filter((n) => !/^-?(0|\d{16,})$/.test(String(n)))],
    [bool(), fc.boolean()],
    [enumeration(["a", "b", "é"]), fc.constantFrom("a", "b", "é")],
    [i16({ scale: 0.25, offset: -10 }), fc.integer({ min: -999, max: 999 }).map((n) => n / 4)],
    [u8({ max: 9 }), fc.nat(9)],
  ),
  array: fc
    .tuple(tie("part"), fc.constantFrom(1, 3, 17))
    .map(([[type, value], length]) => [array(type, length), fc.array(value, { minLength: length, maxLength: length })]),
  record: fc.array(tie("part"), { minLength: 1, maxLength: 5 }).map(recordOf),
  part: fc.oneof({ maxDepth: 2 }, tie("leaf"), tie("array"), tie("record")),
}));

function recordOf(parts, name = "part") {
  const named = (index) => Object.fromEntries(parts.map((part, i) => [i % 2 ? `f ${i}` : `f${i}`, part[index]]));
  return [record(name, named(0)), fc.record(named(1), { noNullPrototype: true })];
}

describe("values written on XS", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  before(() => compileHost());

  it("round-trip for random fixed-size types, alone and in batches, and cbor-x reads the capture", async () => {
    const shapes = fc.sample(fc.array(part, { minLength: 1, maxLength: 4 }), { seed: 2, numRuns: 40 });
    const cases = shapes.map((parts, i) => recordOf(parts, `t${i}`));
    const samples = cases.map(([, value], i) => fc.sample(value, { seed: i, numRuns: 5 }));
    const writes = samples.map(
      (values, i) => `{
        const stream = link.stream(T${i}, { batch: ${i % 2 ? 1 : 2} });
        for (const value of ${literal(values)}) { stream.write(value); advance(1); }
        stream.flush();
      }`,
    );
    const types = Object.fromEntries(cases.map(([type], i) => [`T${i}`, type]));
    const { values, report, bytes } = await stream(types, `const link = openLink(); ${writes.join("")} link.close();`);
    assert.deepEqual(values, samples.flat());
    assert.ok(report.complete);
    assert.equal(decodeMultiple(bytes).length, framesOf(bytes).length);
  });

  /** Each row is [type, good sources with the values that they arrive as, bad sources]. */
  const table = [
    ...INTEGERS.map(([make, low, high]) => [
      make(),
      [
        [low, low],
        [high, high],
        ["-0", 0],
        ["0.5 + 0.5", 1],
      ],
      [low - 1, high + 1, 2 ** 32 + 1, 1e300, 0.5, "NaN", "Infinity", "-Infinity", ...NOT_NUMBERS],
    ]),
    [
      f32(),
      [
        [0.1, Math.fround(0.1)],
        ["-0", -0],
        ["NaN", NaN],
        [1e39, Infinity],
        ["-Infinity", -Infinity],
      ],
      NOT_NUMBERS,
    ],
    [
      f64({ max: 5 }),
      [
        [5, 5],
        ["NaN", NaN],
      ],
      [5.001, "Infinity", ...NOT_NUMBERS],
    ],
    [f32({ max: 0.1 }), [[0.1, Math.fround(0.1)]], [0.11]],
    [u8({ max: 9 }), [[9, 9]], [10, -1, ...NOT_NUMBERS]],
    [
      u16({ scale: 0.01 }),
      [
        [45.6, 45.6],
        [655.354, 655.35],
        [-0.004, 0],
      ],
      [655.356, -0.006, "NaN", "Infinity", ...NOT_NUMBERS],
    ],
    [
      i8({ scale: 0.5, offset: 100, max: 110 }),
      [
        [110, 110],
        [36, 36],
        [99.25, 99.5],
      ],
      [110.5, 35, ...NOT_NUMBERS],
    ],
    [
      bool(),
      [
        ["true", true],
        ["false", false],
      ],
      [0, 1, "null", "undefined", '"true"'],
    ],
    [enumeration(["a", "b"]), [['"b"', "b"]], ['"c"', 0, "null", "undefined", '["a"]']],
    [enumeration(Array.from({ length: 256 }, (_, i) => `v${i}`)), [['"v255"', "v255"]], ['"v256"']],
    [array(u8(), 2), [["Uint8Array.of(1, 2)", [1, 2]]], ["[1]", "[1, 2, 3]", "[1, 256]", '"12"', "null", 2]],
    [array(enumeration(["a"]), 2), [], ['"aa"']],
    [
      array(i8(), 20),
      [["new Int16Array(20).fill(-3)", Array(20).fill(-3)]],
      ["new Int16Array(20).fill(128, 19)", "Array(20)"],
    ],
    [
      record("inner", { x: u8() }),
      [["{ x: 1, more: 2 }", { x: 1 }]],
      ["{}", "null", 1, "{ get x() { throw new Error(); } }"],
    ],
  ];
  for (const batch of [1, 8]) {
    it(`are refused and counted when their field cannot hold them, in batches of ${batch}`, async () => {
      const types = Object.fromEntries(table.map(([type], i) => [`T${i}`, record(`t${i}`, { n: u8(), v: type })]));
      // Good values go before and after the bad ones, which must not disturb them.
      const orders = table.map(([, good, bad]) => [...good, ...bad.map((source) => [source]), ...good]);
      const writes = orders.map(
        (order, i) => `{
          const stream = link.stream(T${i}, { batch: ${batch} });
          report([${order.map(([source]) => source)}].map((v, n) => stream.write({ n, v })));
          stream.flush();
          advance(1);
        }`,
      );
      const { records, counts, reports } = await stream(
        types,
        `const link = openLink(); ${writes.join("")} link.close();`,
      );
      for (const [i, order] of orders.entries()) {
        const arrived = records.filter(({ type }) => type === `t${i}`).map(({ seq, value }) => [seq, value]);
        assert.deepEqual(
          arrived,
          order.flatMap((row, n) => (row.length > 1 ? [[n, { n, v: row[1] }]] : [])),
          `row ${i}`,
        );
        assert.deepEqual(
          reports[i],
          order.map((row) => row.length > 1),
          `row ${i}`,
        );
        assert.deepEqual([counts[`t${i}`].refused, counts[`t${i}`].lostOnWire], [table[i][2].length, 0], `row ${i}`);
      }
    });
  }

  it("are refused when there is no record, or when reading one writes to the same stream", async () => {
    const { values, reports, counts } = await stream(
      { T: record("t", { a: u8(), b: f32() }) },
      `const link = openLink(), stream = link.stream(T);
      report([stream.write(), stream.write(null), stream.write(7), stream.write("ab")]);
      report(stream.write({ a: 1, get b() { return stream.write({ a: 9, b: 9 }) ? 9 : 2; } }));
      link.close();
      report(stream.write({ a: 1, b: 1 }));`,
    );
    assert.deepEqual(reports, [[false, false, false, false], true, false]);
    assert.deepEqual([values, counts.t.refused], [[{ a: 1, b: 2 }], 5]);
  });

  it("are refused when a getter of a variable-size record throws or uses the same stream", async () => {
    const { values, reports, counts } = await stream(
      { T: record("t", { s: text({ max: 4 }), n: u8() }) },
      `const link = openLink(), stream = link.stream(T, { batch: 4 });
      const getters = [() => 1, () => { throw new Error(); }, () => 2, () => (stream.flush(), 9), () => +stream.write({ s: "", n: 3 })];
      report(getters.map((get) => stream.write({ s: "ab", get n() { return get(); } })));
      link.close();`,
    );
    assert.deepEqual(reports, [[true, false, true, false, false]]);
    assert.deepEqual([values.map(({ n }) => n), counts.t.refused], [[1, 2, 3], 3]);
  });

  it("keep their text, whatever XS holds it as", async () => {
    const good = ["", "plain", "é€😀", "a\0b", "\ud7ff\ue000\u{10ffff}", "😀😀😀"];
    const { values, counts } = await stream(
      { T: record("t", { s: text({ max: 12 }) }) },
      `const link = openLink(), stream = link.stream(T);
      const halves = [0xd83d, 0xde00].map((code) => String.fromCharCode(code));
      for (const s of [...${literal(good)}, halves.join(""), halves[0] + "x" + halves[1], "a😀😀😀", "1234567890€", 5]) {
        stream.write({ s });
      }
      link.close();`,
    );
    assert.deepEqual(
      values.map(({ s }) => s),
      [...good, "😀", "\ufffdx\ufffd"],
    );
    assert.equal(counts.t.refused, 3);
  });

  it("stay within the wire's budgets", async () => {
    const fields = (make, count) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`f${i}`, make()]));
    const nine = { id: u16(), ...fields(f32, 8) };
    const { counts } = await stream(
      { A: record("a", nine), B: record("b", nine), C: record("c", fields(i16, 6)) },
      `const link = openLink();
      for (const [type, batch] of [[A, 1], [B, 16], [C, 32]]) {
        const stream = link.stream(type, { batch });
        for (let i = 0; i < 32; i++) { stream.write(type.create()); advance(1); }
      }
      link.close();`,
    );
    assert.deepEqual(
      [counts.a, counts.b, counts.c].map(({ bytes, records }) => bytes / records),
      [68, 38.5, 15.125],
    );
  });

  describe("as samples", () => {
    const types = {
      Axes: record("axes", { x: i16(), y: i16(), z: i16({ scale: 0.5 }) }),
      Mixed: record("mixed", { a: u8(), b: f32() }),
    };

    it("are timed back from the last, across frames, from any place in a buffer, after the waiting batch", async () => {
      const { records, bytes } = await stream(
        types,
        `const link = openLink({ queueBytes: 20000 }), stream = link.stream(Axes, { batch: 4 });
        advance(9000);
        stream.write({ x: -1, y: -1, z: -1 });
        stream.writeSamples(Int16Array.from({ length: 9001 }, (_, i) => i - 1).subarray(1), 2.5);
        link.close();`,
      );
      assert.deepEqual(records[0].value, { x: -1, y: -1, z: -1 });
      assert.deepEqual(
        records.slice(1).map(({ seq, uptimeMs, value }) => [seq, uptimeMs, value]),
        Array.from({ length: 3000 }, (_, i) => [
          i + 1,
          9000 - (2999 - i) * 2.5,
          { x: 3 * i, y: 3 * i + 1, z: (3 * i + 2) / 2 },
        ]),
      );
      assert.equal(framesOf(bytes).filter(({ kind }) => kind === 0x14).length, 3);
    });

    it("are refused in records when the array, its length or the period is wrong", async () => {
      const { reports, counts, records } = await stream(
        types,
        `const link = openLink(), stream = link.stream(Axes), six = new Int16Array(6);
        const blocks = [new Uint16Array(6), new Int16Array(7), [1, 2, 3], undefined, new DataView(six.buffer)];
        report(blocks.map((block) => stream.writeSamples(block, 1)));
        report([0, -1, NaN, Infinity, 1e39, 1e-50, "1", undefined].map((period) => stream.writeSamples(six, period)));
        report([link.stream(Mixed).writeSamples(new Float32Array(2), 1), stream.writeSamples(new Int16Array(0), 1)]);
        link.close();`,
      );
      assert.deepEqual(reports, [Array(5).fill(false), Array(8).fill(false), [false, true]]);
      assert.deepEqual([records.length, counts.axes.refused, counts.mixed.refused], [0, 2 + 3 + 1 + 1 + 1 + 8 * 2, 1]);
    });
  });
});
