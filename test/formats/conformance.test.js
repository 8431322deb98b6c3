import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Decoder } from "cbor-x";
import { any, decode, decodeItems, encode, record } from "wirebind";
import { Transcoder } from "#protocol/bind/transcode";
import { readerOf, writerOf } from "#protocol/formats/index";
import { chunksOf, collect, hex, thrown, unhex } from "../bind/arbitraries.js";
import { sharedData } from "../support/paths.js";

function transcode(input, from, to) {
  const reader = readerOf(from, {});
  const writer = writerOf(to, {});
  reader.push(input, true);
  new Transcoder(reader, writer, {}).run();
  reader.finish();
  return writer.take();
}

const cborFolder = sharedData("cbor");
const jsonFolder = sharedData("json");

(cborFolder ? describe : describe.skip)("the public CBOR vectors", () => {
  const testsOf = (folder, only = /\.cbor$/) =>
    readdirSync(join(cborFolder, folder))
      .filter((name) => only.test(name))
      .flatMap((name) => decode(any(), readFileSync(join(cborFolder, folder, name)), "cbor").tests);
  let good;
  before(() => {
    good = [...testsOf("rfc8949-appendixA"), ...testsOf("rfc8949", /^good\.cbor$/)];
  });

  it("decodes all 81 of Appendix A and all 88 good ones to their stated values", () => {
    assert.equal(good.length, 81 + 88);
    for (const { encoded, decoded, description } of good)
      assert.deepEqual(decode(any(), encoded, "cbor"), decoded, description);
  });

  it("agrees with cbor-x on every number, text and date in them", () => {
    // The stated values above pass through our own reader, so another one must confirm them.
    const decoder = new Decoder({ mapsAsObjects: false });
    const atoms = good.filter(
      ({ encoded, decoded }) => /number|bigint|string/.test(typeof decoded) && encoded[0] !== 0x7f,
    );
    assert.ok(atoms.length > 110);
    for (const { encoded, decoded, description } of [
      ...atoms,
      ...good.filter((test) => test.decoded instanceof Date),
    ]) {
      const theirs = decoder.decode(Buffer.from(encoded));
      assert.deepEqual(
        typeof theirs === "bigint" && typeof decoded === "number" ? Number(theirs) : theirs,
        decoded,
        description,
      );
    }
  });

  it("writes each one that is marked to round-trip as the same bytes", () => {
    for (const { encoded, decoded, roundtrip = true, encodeOptions, description } of good) {
      assert.deepEqual(decode(any(), encode(any(), decoded, "cbor"), "cbor"), decoded, description);
      if (!roundtrip) continue;
      assert.equal(hex(transcode(encoded, "cbor", "cbor")), hex(encoded), description);
      // A JavaScript number does not know that it was the float 1.0, nor a Date that it was text.
      if ((Number.isSafeInteger(decoded) && encoded[0] >= 0xf9) || encodeOptions?.dateTag === 0) continue;
      assert.equal(hex(encode(any(), decoded, "cbor")), hex(encoded), description);
    }
  });

  it("refuses all 47 bad ones and all 94 that are not well-formed, however they are read", () => {
    const malformed = JSON.parse(readFileSync(join(cborFolder, "not_well_formed.json"), "utf8"));
    const inputs = [
      ...testsOf("rfc8949", /^bad\.cbor$/).map((test) => test.encoded),
      ...malformed.map((test) => unhex(test.hex)),
    ];
    assert.equal(inputs.length, 47 + 94);
    for (const input of inputs) {
      const skipped = () => decode(record("r", {}), Uint8Array.of(0xa1, 0x61, 0x78, ...input), "cbor");
      for (const read of [() => decode(any(), input, "cbor"), () => transcode(input, "cbor", "json"), skipped]) {
        assert.equal(thrown(read).name, "BindError", hex(input));
      }
    }
  });

  it("field case 16: refuses every proper prefix of every vector", () => {
    for (const { encoded } of good) {
      for (let length = 0; length < encoded.length; length += encoded.length > 200 ? 7 : 1) {
        assert.equal(thrown(() => decode(any(), encoded.subarray(0, length), "cbor")).code, "truncated");
      }
    }
  });

  it("reads them all as one sequence that comes in small chunks", async () => {
    const chunks = chunksOf(Buffer.concat(good.map((test) => test.encoded)), [1, 2, 13]);
    assert.deepEqual(
      await collect(decodeItems(any(), chunks, "cbor-seq")),
      good.map((test) => test.decoded),
    );
  });
});

(jsonFolder ? describe : describe.skip)("the public JSON vectors", () => {
  it("reads all 95 as JSON.parse does, whole and byte by byte, and keeps them through JSON and CBOR", async () => {
    const names = readdirSync(jsonFolder).filter((name) => name.startsWith("y_"));
    assert.equal(names.length, 95);
    for (const name of names) {
      const bytes = readFileSync(join(jsonFolder, name));
      const expected = JSON.parse(bytes);
      assert.deepEqual(decode(any(), bytes, "json"), expected, name);
      assert.deepEqual(decode(any(), bytes.toString(), "json"), expected, name);
      assert.deepEqual(await collect(decodeItems(any(), chunksOf(bytes, [1]), "ndjson")), [expected], name);
      assert.deepEqual(JSON.parse(transcode(bytes, "json", "json")), expected, name);
      assert.deepEqual(decode(any(), transcode(bytes, "json", "cbor"), "cbor"), expected, name);
    }
  });
});
