import assert from "node:assert/strict";
import * as w from "wirebind";
import { hex, thrown, unhex } from "../bind/arbitraries.js";

const read = (type, digits, options) => w.decode(type, unhex(digits), "cbor", options);
const UUID = "00112233-4455-6677-8899-aabbccddeeff";

describe("CBOR", () => {
  const Keyed = w.record(
    "k",
    { a: w.u8({ cbor: { key: 1 } }), b: w.optional(w.bool({ cbor: { key: -2 } })) },
    { cbor: { tag: 300 } },
  );

  for (const [type, value, digits, diag] of [
    [w.u16(), 1000, "1903e8", "1000"],
    [w.f32(), 40, "f95100", "40.0"],
    [w.f32(), Math.fround(0.1), "fa3dcccccd", "0.1"],
    [w.f64(), 1e300, "fb7e37e43c8800759c", "1.0e+300"],
    [w.u16({ scale: 0.01 }), 45.6, "fb4046cccccccccccd", "45.6"],
    [w.u64(), 2n ** 64n - 1n, "1bffffffffffffffff", "18446744073709551615"],
    [w.any(), -(2n ** 64n) - 1n, "c349010000000000000000", "3(h'010000000000000000')"],
    [w.text(), "é".repeat(12), `7818${"c3a9".repeat(12)}`, `"${"é".repeat(12)}"`],
    [w.datetime(), new Date(1363896240500), "c1fb41d452d9ec200000", "1(1363896240.5)"],
    [
      w.datetime({ cbor: { tag: 0 } }),
      new Date(1363896240000),
      "c074323031332d30332d32315432303a30343a30305a",
      '0("2013-03-21T20:04:00Z")',
    ],
    [w.uuid(), UUID, "d8255000112233445566778899aabbccddeeff", "37(h'00112233445566778899aabbccddeeff')"],
    [w.typedArray(Int16Array), Int16Array.of(1, -2), "d84d440100feff", "77(h'0100feff')"],
    [w.map(w.array(w.u8(), 2), w.bool()), new Map([[[1, 2], true]]), "a1820102f5", "{[1, 2]: true}"],
    [Keyed, { a: 5, b: false }, "d9012ca2010521f4", "300({1: 5, -2: false})"],
    [w.any(), new w.Tagged(24, [new w.Simple(16), undefined]), "d81882f0f7", "24([simple(16), undefined])"],
  ]) {
    it(`${diag} is ${digits}`, () => {
      assert.equal(hex(w.encode(type, value, "cbor")), digits);
      assert.deepEqual(read(type, digits), value);
      assert.equal(w.encode(type, value, "diag"), `${diag}\n`);
    });
  }

  it("takes names for integer keys, no tag for a declared one, and indefinite lengths; but no other tag", () => {
    assert.deepEqual(read(Keyed, "bf 7f6161ff 05 ff"), { a: 5 });
    assert.deepEqual(read(Keyed, "d9d9f7 a2 8101 02 01 05"), { a: 5 });
    assert.match(thrown(() => read(w.sequence(w.i8()), "c4 82 21 03")).message, /expected a sequence, found tag 4/);
  });

  it("field case 17: a typed array is right at offsets 0 to 7, in either byte order, and is a copy", () => {
    for (let offset = 0; offset < 8; offset++) {
      for (const digits of ["d856 50 000000000000f83f 00000000000000c0", "d852 50 3ff8000000000000 c000000000000000"]) {
        const buffer = Buffer.concat([Buffer.alloc(offset), unhex(digits)]);
        const types = [w.any(), w.typedArray(Float64Array), w.sequence(w.f32())];
        const values = types.map((type) => w.decode(type, buffer.subarray(offset), "cbor"));
        buffer.fill(0);
        assert.deepEqual(values, [Float64Array.of(1.5, -2), Float64Array.of(1.5, -2), [1.5, -2]]);
      }
    }
    const buffer = Buffer.from([0x42, 1, 2]);
    const bytes = w.decode(w.bytes(), buffer, "cbor");
    buffer.fill(0);
    assert.deepEqual(bytes, Uint8Array.of(1, 2));
    assert.deepEqual(read(w.any(), "d850 44 3e00 c000"), Float32Array.of(1.5, -2));
    assert.equal(thrown(() => read(w.any(), "d855 43 000000")).code, "bad-tag");
  });

  it("field case 18: every integer stays exact", () => {
    assert.equal(read(w.any(), "3b0000000e96848f5f"), -62654812000);
    assert.equal(read(w.i64(), "3b0000000e96848f5f"), -62654812000n);
    assert.equal(thrown(() => read(w.i32(), hex(w.encode(w.any(), -62654812000, "cbor")))).code, "out-of-range");
    assert.equal(read(w.any(), "3b001fffffffffffff"), -(2n ** 53n));
  });

  it("field case 20: declared lengths and depth are refused at once", () => {
    for (const digits of [
      "9bffffffffffffffff",
      "bb7fffffffffffffff00",
      "5b00000000ffffffff",
      "9affffffff".repeat(900),
    ]) {
      for (const type of [w.any(), w.record("r", {})]) {
        assert.equal(thrown(() => read(type, `a1 6178 ${digits}`)).code, "truncated");
      }
    }
    for (const opening of ["81", "9f", "c6", "a1"])
      assert.equal(thrown(() => read(w.any(), opening.repeat(100000))).code, "too-deep");
    assert.equal(thrown(() => read(w.text(), "63616263", { maxItemBytes: 2 })).code, "too-large");
  });

  it("field case 21: a number field takes every width that holds the value", () => {
    for (const digits of ["1828", "f95100", "fa42200000", "fb4044000000000000", "1b0000000000000028", "c24128"]) {
      for (const type of [w.f32(), w.f64(), w.u8()]) assert.equal(read(type, digits), 40);
    }
    assert.equal(thrown(() => read(w.f32(), "fb7e37e43c8800759c")).code, "out-of-range");
  });

  it("a sequence is its items with nothing around them", () => {
    assert.equal(hex(w.encode(w.sequence(w.sequence(w.u8())), [[1], []], "cbor-seq")), "810180");
    assert.match(thrown(() => read(w.u8(), "0102")).message, /garbage at the end.*"cbor-seq".*byte 1/);
  });

  it("refuses half a surrogate pair, in place of writing another character", () => {
    for (const text of ["\ud800", `${"x".repeat(100)}\udc00`])
      assert.equal(thrown(() => w.encode(w.text(), text, "cbor")).code, "unsupported");
  });
});

describe("positional binary", () => {
  const Packet = w.record("p", {
    id: w.u16(),
    level: w.i16({ scale: 0.5 }),
    mode: w.enumeration(["a", "b"]),
    pair: w.array(w.u8(), 2),
    name: w.text(),
    more: w.optional(w.sequence(w.f32())),
  });
  const packet = { id: 0x0102, level: -1, mode: "b", pair: [7, 8], name: "é", more: [1] };

  for (const [byteOrder, digits] of [
    ["little", "0201 feff 01 0708 02000000c3a9 01 01000000 0000803f"],
    ["big", "0102 fffe 01 0708 00000002c3a9 01 00000001 3f800000"],
  ]) {
    it(`${byteOrder}-endian`, () => {
      const bytes = unhex(digits);
      assert.deepEqual(w.encode(Packet, packet, "binary", { byteOrder }), bytes);
      assert.deepEqual(w.decode(w.sequence(Packet), Buffer.concat([bytes, bytes]), "binary", { byteOrder }), [
        packet,
        packet,
      ]);
      for (let length = 0; length < bytes.length; length++) {
        assert.equal(
          thrown(() => w.decode(Packet, bytes.subarray(0, length), "binary", { byteOrder })).code,
          "truncated",
        );
      }
    });
  }

  it("field case 20: a count is never trusted", () => {
    const listOf = (item) => w.record("r", { list: w.sequence(item) });
    assert.equal(thrown(() => w.decode(listOf(w.u8()), unhex("ffffffff00"), "binary")).code, "truncated");
    assert.equal(thrown(() => w.decode(listOf(w.record("e", {})), unhex("ffffffff"), "binary")).code, "unsupported");
  });

  it("needs a type for every value", () => {
    assert.equal(thrown(() => w.encode(w.any(), [1], "binary")).code, "unsupported");
  });
});
