import assert from "node:assert/strict";
import * as w from "wirebind";
import { chunksOf, collect, thrown } from "../bind/arbitraries.js";

describe("JSON", () => {
  for (const [type, value, text] of [
    [w.f32(), Math.fround(21.37), "21.37"],
    [w.sequence(w.f32()), [Number.NaN, 1 / 0, -1 / 0, -0], '["NaN","Infinity","-Infinity",-0]'],
    [w.u16({ scale: 0.01 }), 45.6, "45.6"],
    [w.u64(), 2n ** 64n - 1n, "18446744073709551615"],
    [w.any(), [-(2n ** 63n), 1e20], "[-9223372036854775808,1e+20]"],
    [w.bytes(), Uint8Array.of(0xfb, 0xff), '"-_8"'],
    [w.datetime(), new Date(0), '"1970-01-01T00:00:00.000Z"'],
    [w.variant({ on: w.u8() }), { kind: "on", value: 1 }, '{"kind":"on","value":1}'],
    [w.map(w.u8(), w.bool()), new Map([[1, true]]), '{"1":true}'],
    [w.map(w.array(w.u8(), 1), w.bool()), new Map([[[1], true]]), "[[[1],true]]"],
    [w.text(), "\ud800", '"\\ud800"'],
  ]) {
    it(`writes and reads ${text}`, () => {
      assert.equal(w.encode(type, value, "json"), text);
      assert.deepEqual(w.decode(type, text, "json"), value);
    });
  }

  it("field case 18: a 64-bit integer may come as a string, but not as a float that has lost digits", () => {
    assert.equal(w.decode(w.i64(), '"9007199254740993"', "json"), 9007199254740993n);
    assert.equal(thrown(() => w.decode(w.i64(), "9007199254740993.0", "json")).code, "invalid-value");
  });

  for (const [text, code, line, column, path = ""] of [
    ['{"a": 1', "unterminated-object", 1, 8],
    ['{"a":', "unterminated-object", 1, 6],
    ['{"a": [1, 2}', "unterminated-array", 1, 12, "a"],
    ["[1,\n 2,", "unterminated-array", 2, 4],
    ['["é", "abc', "unterminated-string", 1, 7, "[1]"],
    ['{"a": "b\n"}', "unterminated-string", 1, 7, "a"],
    ["[1 2]", "missing-separator", 1, 4],
    ['{"a" 1}', "missing-separator", 1, 6],
    ['{"a": 1,}', "missing-key", 1, 9],
    ["{a: 1}", "missing-key", 1, 2],
    ["[1,,2]", "missing-value", 1, 4, "[1]"],
    ["", "missing-value", 1, 1],
    ...["01", "1.", "-", "1e", "+1", ".5", "NaN", "0x10", "1e999"].map((number) => [
      `[${number}]`,
      "bad-number",
      1,
      2,
      "[0]",
    ]),
    ['"\\x"', "bad-escape", 1, 2],
    ['"\\u12g4"', "bad-escape", 1, 2],
    ['"\t"', "bad-escape", 1, 2],
    [Uint8Array.of(0x22, 0x61, 0xc0, 0xae, 0x22), "bad-utf8", 1, 3],
    ["// note\n1", "bad-syntax", 1, 1],
    ["[True]", "bad-syntax", 1, 2, "[0]"],
    ["{}\n{}", "garbage-at-end", 2, 1],
  ]) {
    it(`${JSON.stringify(String(text))} is ${code}`, () => {
      const error = thrown(() => w.decode(w.any(), text, "json"));
      assert.deepEqual(
        [error.code, error.position.line, error.position.column, error.path],
        [code, line, column, path],
      );
    });
  }

  it("field case 20: refuses what is too deep or too large", () => {
    assert.equal(w.decode(w.any(), "[".repeat(1000) + "]".repeat(1000), "json").length, 1);
    assert.equal(thrown(() => w.decode(w.any(), "[".repeat(1e6), "json")).code, "too-deep");
    assert.equal(thrown(() => w.decode(w.record("r", {}), `{"a":${"[".repeat(1e6)}`, "json")).code, "too-deep");
    assert.equal(thrown(() => w.decode(w.any(), "9".repeat(1e6), "json")).code, "too-large");
    assert.equal(thrown(() => w.decode(w.text(), '"abc"', "json", { maxItemBytes: 2 })).code, "too-large");
  });

  it("reads UTF-16 and a byte-order mark, and counts offsets in the file's own bytes", async () => {
    const text = '[\r\n"é😀", x]';
    const little = Buffer.from(`\ufeff${text}`, "utf16le");
    for (const [bytes, offset] of [
      [Buffer.from(text), 13],
      [Buffer.from(`\ufeff${text}`), 16],
      [little, 22],
      [little.subarray(2), 20],
      [Buffer.from(little).swap16(), 22],
    ]) {
      const items = w.decodeItems(w.text(), chunksOf(bytes, [1]), "json");
      assert.equal((await items.next()).value, "é😀");
      await assert.rejects(collect(items), { position: { offset, line: 2, column: 7 } });
    }
  });

  it("names the option for a file in a code page", () => {
    const bytes = Uint8Array.of(0x22, 0x80, 0xe9, 0x22);
    assert.match(thrown(() => w.decode(w.text(), bytes, "json")).message, /--encoding windows-1252/);
    assert.equal(w.decode(w.text(), bytes, "json", { encoding: "windows-1252" }), "€é");
  });

  it("NDJSON has an item on each line, and may have blank ones", () => {
    const Rows = w.sequence(w.sequence(w.u8()));
    assert.equal(w.encode(Rows, [[1, 2], []], "ndjson"), "[1,2]\n[]\n");
    assert.deepEqual(w.decode(Rows, "\n[1,2]\r\n \n[]", "ndjson"), [[1, 2], []]);
    assert.equal(thrown(() => w.decode(Rows, "[1] [2]", "ndjson")).code, "missing-separator");
  });
});
