import assert from "node:assert/strict";
import fc from "fast-check";
import * as w from "wirebind";
import { literal } from "#host/toolchain/compile/expressions";
import { onEachEngine, run } from "./support.js";

const INTEGERS = [
  [w.u8, 0, 255],
  [w.i8, -128, 127],
  [w.u16, 0, 65535],
  [w.i16, -32768, 32767],
  [w.u32, 0, 2 ** 32 - 1],
  [w.i32, -(2 ** 31), 2 ** 31 - 1],
];
const NOT_NUMBERS = ["null", "undefined", '"1"', '""', "true", "[1]", "{}", `"${"9".repeat(70)}"`];
const THROWS = "{ get x() { throw new Error(); } }";
const UUID = "123e4567-e89b-12d3-a456-426614174000";

const same = (...values) => values.map((value) => [literal(value), value]);

/** Each row is [type, sources with the values that they arrive as, sources that are refused]. */
const FIXED = [
  ...INTEGERS.map(([make, low, high]) => [
    make(),
    [...same(low, high), ["0.5 + 0.5", 1]],
    [low - 1, high + 1, 2 ** 32 + 1, 1e300, 0.5, "NaN", "Infinity", "-Infinity", ...NOT_NUMBERS],
  ]),
  [w.u8({ max: 9 }), same(9), [10, -1]],
  [w.u32({ max: 3000000001 }), same(3000000001), [3000000002]],
  [
    w.u16({ scale: 0.01 }),
    [...same(45.6), [655.354, 655.35], [-0.004, 0]],
    [655.356, -0.006, 1e300, -3.4e38, "NaN", ...NOT_NUMBERS],
  ],
  [w.i8({ scale: 0.5, offset: 100, max: 110 }), [...same(110, 36), [99.25, 99.5]], [110.5, 35, 1e19, "Infinity"]],
  [w.f32(), [...same(NaN, -Infinity), [0.1, Math.fround(0.1)], [1e39, Infinity]], []],
  [w.f64({ max: 5 }), same(5, -0.5, NaN), [5.001, "Infinity"]],
  [w.bool(), same(true, false), [0, 1, "null", "undefined", '"true"']],
  [w.enumeration(["a", "é€", "1"]), same("a", "é€"), ['"c"', 0, 1, "null", "undefined", '["a"]']],
  [w.array(w.u8(), 2), [["new Uint8Array([1, 2])", [1, 2]]], ["[1]", "[1, 2, 3]", "[1, 256]", '"12"', "null", 2]],
  [
    w.array(w.i8(), 40),
    [["new Int16Array(40).map(() => -3)", Array(40).fill(-3)]],
    ["new Int16Array(40).map((_, i) => i + 89)", "[]"],
  ],
  [w.record("inner", { x: w.u8() }), [["{ x: 1, more: 2 }", { x: 1 }]], ["{}", "null", "undefined", 1, THROWS]],
  [w.record("inner", { x: w.f32() }), same({ x: 1 }), ["null", "undefined"]],
];

const VARYING = [
  [w.f32(), same(1.5), NOT_NUMBERS],
  [w.text({ max: 9 }), same("", "é€😀", "123456789"), ['"1234567890"', '"é€😀1"', 1, "null", '["a"]']],
  [
    w.text({ max: 300 }),
    same("x".repeat(300), "\u2028\ufeff\u0085\\u", "\0\n\r\x03\x11\x13"),
    [literal("x".repeat(301))],
  ],
  [w.bytes({ max: 3 }), same(Uint8Array.of(), Uint8Array.of(0, 255, 3)), ["new Uint8Array(4)", "[1]", '"a"', "null"]],
  [
    w.datetime(),
    same(new Date(1767607204100)),
    [1767607204100, '"2026-01-05"', "null", "new Date(NaN)", "{ getTime: () => 1 }"],
  ],
  [
    w.uuid(),
    [...same(UUID), [literal(UUID.toUpperCase()), UUID]],
    [literal(UUID.slice(1)), literal(UUID.replace("e", "g")), 1],
  ],
  [w.sequence(w.i8(), { max: 2 }), same([], [1, -2]), ["[1, 2, 3]", "[128]", '"1"', "null", "{}"]],
  [w.optional(w.u8()), [...same(0), ["null", undefined], ["undefined", undefined]], [256, '""']],
  [
    w.variant({ on: w.bool(), level: w.u8() }),
    same({ kind: "level", value: 3 }),
    ['{ kind: "off" }', '{ kind: "on", value: 3 }', "null"],
  ],
];

/** Good values go before and after the bad ones, which must not disturb them. */
async function checkTable(engine, table, batch, extra = {}) {
  const types = Object.fromEntries(table.map(([v], i) => [`T${i}`, w.record(`t${i}`, { n: w.u8(), v, ...extra })]));
  const orders = table.map(([, good, bad]) => [...good, ...bad.map((source) => [source]), ...good]);
  const writes = orders.map(
    (order, i) => `writeAll(link.stream(T${i}, { batch: ${batch} }), [${order.map(([source]) => source)}]);`,
  );
  const { records, report, result } = await run(
    engine,
    types,
    `const link = openLink(), results = [];
    function writeAll(stream, values) {
      results.push(values.map((v, n) => (stream.write({ n, v }) === true ? 1 : 0)).join(""));
      stream.flush();
    }
    ${writes.join("\n")}
    link.close();
    done(results);`,
  );
  for (const [i, order] of orders.entries()) {
    const arrived = records.filter(({ type }) => type === `t${i}`).map(({ seq, value }) => [seq, value.n, value.v]);
    const expected = order.flatMap((row, n) => (row.length > 1 ? [[n, n, row[1]]] : []));
    assert.deepEqual(arrived, expected, `row ${i}`);
    assert.equal(result[i], order.map((row) => row.length - 1).join(""), `row ${i}`);
    const { refused, lost } = report.streams.find(({ type }) => type === `t${i}`);
    assert.deepEqual([refused, lost], Array(2).fill(table[i][2].length), `row ${i}`);
  }
}

/** Each is [type, arbitrary value]. */
const { part } = fc.letrec((tie) => ({
  leaf: fc.constantFrom(
    ...INTEGERS.map(([make, min, max]) => [make(), fc.integer({ min, max })]),
    ...[w.f32(), w.f64()].map((type) => [type, fc.integer({ min: -99999, max: 99999 }).map((n) => n / 2)]),
    [w.bool(), fc.boolean()],
    [w.enumeration(["a", "b", "é"]), fc.constantFrom("a", "b", "é")],
    [w.i16({ scale: 0.5, offset: -10 }), fc.integer({ min: -999, max: 999 }).map((n) => n / 2)],
  ),
  array: fc
    .tuple(tie("part"), fc.constantFrom(1, 2, 9))
    .map(([[type, value], n]) => [w.array(type, n), fc.array(value, { minLength: n, maxLength: n })]),
  record: fc.array(tie("part"), { minLength: 1, maxLength: 4 }).map((parts) => recordOf(parts, "part")),
  part: fc.oneof({ maxDepth: 2 }, tie("leaf"), tie("array"), tie("record")),
}));

function recordOf(parts, name) {
  const named = (index) => Object.fromEntries(parts.map((part, i) => [["f", "é", 'a "b"', "x"][i], part[index]]));
  return [w.record(name, named(0)), fc.record(named(1), { noNullPrototype: true })];
}

function slices(list, size) {
  return Array.from({ length: Math.ceil(list.length / size) }, (_, i) => list.slice(i * size, (i + 1) * size));
}

onEachEngine("values", (engine) => {
  // A real board has room for only so many streams.
  const atOnce = engine === "cortex" ? 6 : 99;

  for (const batch of [1, 4]) {
    it(`are refused and counted when a fixed-size field cannot hold them, in batches of ${batch}`, async () => {
      for (const rows of slices(FIXED, atOnce)) await checkTable(engine, rows, batch);
    });
  }

  it("are refused and counted in variable-size records too", async () => {
    const extra = { varies: w.optional(w.u8()) };
    for (const rows of slices([...FIXED, ...VARYING], atOnce)) await checkTable(engine, rows, 3, extra);
  });

  it("arrive as NaN when a packed float is missing, and a record that is no object is refused", async () => {
    const T = w.record("t", { a: w.f32(), b: w.f32(), c: w.f64() });
    const { values, report } = await run(
      engine,
      { T },
      `const link = openLink(), stream = link.stream(T);
      [{ a: null, b: 0, c: null }, { b: "north" }, null, undefined].forEach((value) => stream.write(value));
      link.close();
      done();`,
    );
    assert.deepEqual(values, [
      { a: NaN, b: 0, c: NaN },
      { a: NaN, b: NaN, c: NaN },
    ]);
    assert.equal(report.streams[0].refused, 2);
  });

  it("are whole and counted once around a string that is too long to read as a float", async () => {
    const [A, B] = ["a", "b"].map((name) => w.record(name, { x: w.f32(), y: w.f32(), m: w.u8(), n: w.u8() }));
    const { records, report } = await run(
      engine,
      { A, B },
      `const link = openLink();
      [link.stream(A), link.stream(B, { batch: 2 })].forEach((stream) =>
        [0, "x".repeat(70), 2, "x".repeat(70), 4].forEach((x, n) => stream.write({ x, y: n, m: n, n })));
      link.close();
      done();`,
    );
    for (const { seq, value } of records) assert.deepEqual(value, { x: seq % 2 ? NaN : seq, y: seq, m: seq, n: seq });
    assert.deepEqual([records.length + report.lost, records.length >= 6], [10, true]);
  });

  it("round-trip for random fixed-size types, alone, in batches and with options that are not literals", async () => {
    const shapes = fc.sample(fc.array(part, { minLength: 1, maxLength: 4 }), { seed: 2, numRuns: 24 });
    for (const some of slices(shapes, engine === "cortex" ? 2 : 99)) {
      const cases = some.map((parts, i) => recordOf(parts, `t${i}`));
      const samples = cases.map(([, value], i) => fc.sample(value, { seed: i, numRuns: 3 }));
      const writes = samples.map(
        (values, i) => `stream = link.stream(T${i}, { batch: ${[2, 1, "sizes[0]", "sizes[1]"][i % 4]} });
          ${values.map((value) => `stream.write(${literal(value)});`).join("")}
          stream.flush();`,
      );
      const types = Object.fromEntries(cases.map(([type], i) => [`T${i}`, type]));
      const body = `const link = openLink(), sizes = [1, 2]; let stream; ${writes.join("")} link.close(); done();`;
      const { values, report } = await run(engine, types, body);
      assert.deepEqual(values, samples.flat());
      assert.ok(report.complete);
    }
  });

  it("keep all 256 byte values, with and without a native CRC", async () => {
    const types = { Byte: w.record("byte", { b: w.u8() }), Blob: w.record("blob", { b: w.bytes({ max: 256 }) }) };
    const body = `const link = openLink(), all = new Uint8Array(256).map((_, i) => i), stream = link.stream(Byte, { batch: 100 });
      all.forEach((b) => stream.write({ b }));
      stream.flush();
      link.stream(Blob).write({ b: all });
      link.close();
      done();`;
    const all = Uint8Array.from({ length: 256 }, (_, i) => i);
    for (const rewrite of [undefined, (code) => code.replace("E.CRC32", "E.gone")]) {
      const { values, report } = await run(engine, types, body, { rewrite });
      assert.deepEqual(values, [...Array.from(all, (b) => ({ b })), { b: all }]);
      assert.ok(report.complete);
    }
  });
});
