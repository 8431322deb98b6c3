import assert from "node:assert/strict";
import { Tag, decode as theirDecode, encode as theirEncode } from "cbor-x";
import fc from "fast-check";
import * as w from "wirebind";
import { chunksOf, collect, hex, runs, thrown, unhex } from "../bind/arbitraries.js";

const MATRIX = { cbor: { matrix: true } };
const grid = (item, options) => w.sequence(w.sequence(item), options);
const toJson = async (input, options) => (await collect(w.convert(input, "cbor", "json", options))).join("");

// The figures of RFC 8746, section 3.1.
const VALUE = [
  [2, 4, 8],
  [4, 16, 256],
];
const FIGURES = {
  "a typed array": "d828 82 820203 d841 4c 0002 0004 0008 0004 0010 0100",
  "a plain array": "d828 82 820203 86 02 04 08 04 10 190100",
  "column-major order": "d90410 82 820203 86 02 04 04 10 08 190100",
};
const ALSO = {
  "a homogeneous array": "d828 82 820203 d829 86 02 04 08 04 10 190100",
  "indefinite lengths": "d828 9f 9f0203ff 9f 02 04 08 04 10 190100 ff ff",
  "half floats by column": "d90410 82 820203 d850 4c 4000 4400 4400 4c00 4800 5c00",
};

describe("CBOR matrices", () => {
  for (const [name, text] of Object.entries({ ...FIGURES, ...ALSO })) {
    it(`read as nested arrays, with ${name}`, async () => {
      const bytes = unhex(text);
      for (const type of [w.any(), grid(w.u16()), grid(w.f32(), MATRIX), w.array(w.array(w.i32(), 3), 2)]) {
        assert.deepEqual(w.decode(type, bytes, "cbor"), VALUE);
      }
      const rows = w.decodeItems(w.typedArray(Uint16Array), chunksOf(bytes, [1]), "cbor");
      assert.deepEqual(
        await collect(rows),
        VALUE.map((row) => Uint16Array.from(row)),
      );
      assert.equal(await toJson(chunksOf(bytes, [1]), { onLoss: assert.fail }), JSON.stringify(VALUE));
      assert.equal(await toJson(chunksOf(bytes, [3]), { path: [1, 2] }), "256");
    });
  }

  it("stay as they are between CBOR and CBOR", async () => {
    for (const text of Object.values(FIGURES)) {
      assert.equal(hex(Buffer.concat(await collect(w.convert(unhex(text), "cbor", "cbor")))), hex(unhex(text)));
    }
  });

  it("are written where the type asks, and only in CBOR", () => {
    const written = (type, value = VALUE) => hex(w.encode(type, value, "cbor"));
    assert.equal(written(grid(w.u16(), MATRIX)), hex(unhex("d828 82 820203 d845 4c 0200 0400 0800 0400 1000 0001")));
    assert.equal(written(grid(w.u16({ scale: 2 }), MATRIX)), hex(unhex(FIGURES["a plain array"])));
    assert.equal(w.encode(grid(w.u8(), MATRIX), [[1], [2]], "diag"), "40([[2, 1], 64(h'0102')])\n");
    assert.equal(w.encode(grid(w.u16(), MATRIX), VALUE, "json"), JSON.stringify(VALUE));
    assert.equal(written(grid(w.u8(), MATRIX), [[], []]), "828080");
    const theirs = theirDecode(w.encode(grid(w.f32(), MATRIX), VALUE, "cbor"));
    assert.deepEqual([theirs.tag, theirs.value], [40, [[2, 3], Float32Array.from(VALUE.flat())]]);
    assert.throws(() => w.u8(MATRIX), /cannot be a matrix/);
  });

  it("refuse to write uneven rows and elements that do not fit, with the path", () => {
    for (const [item, value, code, path] of [
      [w.u8(), [[1, 2], [3]], "wrong-length", "[1]"],
      [w.u8(), [[], [3]], "wrong-length", "[1]"],
      [w.u8(), [[1], 3], "wrong-type", "[1]"],
      [w.u8(), [[1], [256]], "out-of-range", "[1][0]"],
      [w.text(), [["a"], [1]], "wrong-type", "[1][0]"],
    ]) {
      const error = thrown(() => w.encode(grid(item, MATRIX), value, "cbor"));
      assert.deepEqual([error.code, error.path], [code, path]);
    }
  });

  it("of any shape and element come back, among other fields and in streams", () => {
    const elements = fc.constantFrom(
      [w.u8(), (n) => n % 256],
      [w.i64(), (n) => BigInt(-n) << 40n],
      [w.f64(), (n) => n / 7],
      [w.text(), (n) => `é${n}`],
      [w.optional(w.datetime({ cbor: { tag: 0 } })), (n) => (n % 2 ? new Date(n * 1000) : undefined)],
      [w.record("cell", { n: w.u32({ cbor: { key: 1 } }), m: grid(w.u32(), MATRIX) }), (n) => ({ n, m: [[n, 1]] })],
    );
    const shapes = fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 1, maxLength: 4 });
    const property = async ([element, make], shape, size) => {
      let count = 0;
      const fill = ([length, ...rest]) => Array.from({ length }, () => (rest.length ? fill(rest) : make(count++)));
      const Matrix = w.sequence(
        shape.slice(1).reduce((item) => w.sequence(item), element),
        MATRIX,
      );
      const Frame = w.record("frame", { before: w.text(), m: Matrix, after: w.text() });
      // Asks for the last field first, so the reader goes back to the matrix.
      const Backwards = w.binding(
        () => ({}),
        (v, o) => v.record().field("after", o, w.text()).field("m", o, Matrix).field("before", o, w.text()).out(),
      );
      const frames = [0, 1].map(() => ({ before: "b", m: fill(shape), after: "a" }));
      const bytes = w.encode(w.sequence(Frame), frames, "cbor");
      for (const type of [Frame, Backwards]) {
        assert.deepEqual(await collect(w.decodeItems(type, chunksOf(bytes, [size]), "cbor")), frames);
      }
      assert.deepEqual(w.decode(Matrix, w.encode(Matrix, frames[0].m, "cbor-seq"), "cbor-seq"), frames[0].m);
    };
    return fc.assert(fc.asyncProperty(elements, shapes, fc.integer({ min: 5, max: 90 }), property), runs(40));
  });

  it("from another encoder are read in both orders", () => {
    const at = (i, j, k) => 100 * i + 10 * j + k;
    const nested = [0, 1].map((i) => [0, 1, 2].map((j) => [0, 1, 2, 3].map((k) => at(i, j, k))));
    const byColumn = [0, 1, 2, 3].flatMap((k) => [0, 1, 2].flatMap((j) => [0, 1].map((i) => at(i, j, k))));
    for (const Class of [Array, Uint8Array, Int16Array, Float64Array]) {
      for (const [tag, flat] of [
        [40, nested.flat(2)],
        [1040, byColumn],
      ]) {
        assert.deepEqual(w.decode(w.any(), theirEncode(new Tag([[2, 3, 4], Class.from(flat)], tag)), "cbor"), nested);
      }
    }
  });

  it("let a binding try another way, and a handler go on", () => {
    const bytes = unhex(`82 ${FIGURES["a plain array"]} 81 81 07`);
    const problems = [];
    const onProblem = ({ path, position }) => problems.push([path, position.offset]);
    assert.deepEqual(w.decode(w.sequence(grid(w.u8())), bytes, "cbor", { onProblem }), [[VALUE[0], [4, 16]], [[7]]]);
    assert.deepEqual(problems, [["[0][1][2]", 1]]);
    const by = (item, all) => (v) => v.value(grid(item), [], (rows) => all.push(item.kind, rows));
    const Either = w.binding(
      () => [],
      (v, all) => v.either(by(w.u8(), all), by(w.u16(), all)),
    );
    assert.deepEqual(w.decode(w.sequence(Either), bytes, "cbor"), [
      ["u16", VALUE],
      ["u8", [[7]]],
    ]);
  });

  it("with dimensions that do not fit their elements are refused", () => {
    const inside = (depth) => (depth === 0 ? "00" : `d828 82 8101 81 ${inside(depth - 1)}`);
    for (const [text, code, message] of [
      ["d828 82 820203 81 01", "bad-tag", /dimensions 2 × 3, but 1 elements/],
      ["d828 82 8101 82 0102", "bad-tag", /but 2 elements/],
      ["d828 82 82 1b0000000100000000 1b0000000100000000 80", "bad-tag", /but 0 elements/],
      ["d828 82 81 1bffffffffffffffff 81 01", "bad-tag", /but 1 elements/],
      ["d828 82 82 1affffffff 00 80", "bad-tag", /above 0/],
      ["d828 82 82 2020 81 01", "bad-tag", /above 0/],
      ["d828 82 81 f93c00 81 01", "bad-tag", /above 0/],
      ["d828 82 80 81 01", "bad-tag", /at least one dimension/],
      ["d828 82 8101 9b00000001ffffffff 01", "truncated", /input ends/],
      ["d828 82 8101 d841 41 01", "bad-tag", /tag 65/],
      [`d828 82 94 1864 ${"01".repeat(19)} 5864 ${"00".repeat(100)}`, "too-large", /1901 arrays of 100 elements/],
      [`d828 82 9f ${"01".repeat(1001)} ff 81 01`, "too-deep", /1000 levels/],
      [`d828 82 8101 d853 50 3fff${"00".repeat(14)}`, "bad-tag", /elements under tag 83/],
      [inside(5), "too-deep", /4 matrices/],
      ...["01", "81 8101", "83 8101 8101 01", "82 8101 01", "82 8101 a10101", "82 01 8101"].map((content) => [
        `d828 ${content}`,
        "bad-tag",
        /must hold an array of dimensions and an array of elements/,
      ]),
    ]) {
      assert.throws(() => w.decode(w.any(), unhex(text), "cbor"), { code, message }, text);
    }
    assert.throws(
      () => w.decode(w.any(), unhex(FIGURES["a plain array"]), "cbor", { maxItemBytes: 9 }),
      /a matrix is over/,
    );
  });

  it("are left alone by a type that declares the tag itself", () => {
    const Raw = grid(w.u16(), { cbor: { tag: 40 } });
    const bytes = unhex(FIGURES["a plain array"]);
    assert.deepEqual(w.decode(Raw, bytes, "cbor"), [[2, 3], VALUE.flat()]);
    assert.deepEqual(w.encode(Raw, [[2, 3], VALUE.flat()], "cbor"), bytes);
  });
});
