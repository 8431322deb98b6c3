import assert from "node:assert/strict";
import { Decoder, Encoder } from "cbor-x";
import fc from "fast-check";
import { any, createEncoder, decode, decodeItems, encode } from "wirebind";
import { anyValue, chunksOf, collect, recordValue, rowsValue, runs } from "./arbitraries.js";

const ANY_DOCUMENT = ["cbor", "json", "xml", "binary", "value"];
const ALL = [...ANY_DOCUMENT, "cbor-seq", "ndjson", "ini", "csv", "tsv"];

function roundTrip({ type, value }, format, options) {
  const output = encode(type, value, format, options);
  try {
    assert.deepEqual(decode(type, output, format, options), value);
  } catch (error) {
    error.message += `\nin:\n${output}`;
    throw error;
  }
}

const join = (parts) => (typeof parts[0] === "string" ? parts.join("") : Buffer.concat(parts));

describe("round trips of random types and values", () => {
  for (const format of ALL) {
    it(`${format}: any document`, () => {
      const documents = fc.oneof(recordValue, rowsValue, ...(ANY_DOCUMENT.includes(format) ? [anyValue] : []));
      fc.assert(
        fc.property(documents, (document) => roundTrip(document, format)),
        runs(150),
      );
    });

    if (format === "value") continue;
    it(`${format}: as a stream, written item by item and read in chunks of any size`, async () => {
      const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 4 });
      const property = fc.asyncProperty(rowsValue, sizes, async ({ type, value }, chunkSizes) => {
        const encoder = createEncoder(type.item, format);
        const parts = value.map((item) => {
          encoder.write(item);
          return encoder.take();
        });
        const output = join([...parts, encoder.close()]);
        assert.deepEqual(await collect(decodeItems(type.item, chunksOf(output, chunkSizes), format)), value);
      });
      await fc.assert(property, runs(50));
    });
  }

  it("indented JSON, unindented XML and big-endian binary", () => {
    const property = fc.property(anyValue, (document) => {
      roundTrip(document, "json", { indent: 2 });
      roundTrip(document, "xml", { indent: 0 });
      roundTrip(document, "binary", { byteOrder: "big" });
    });
    fc.assert(property, runs(80));
  });

  it("the writers for people take every value, and put out no control character", () => {
    const property = fc.property(anyValue, ({ type, value }) => {
      for (const format of ["text", "diag"]) assert.match(encode(type, value, format), /^(?:\P{Cc}+\n)+$/u);
    });
    fc.assert(property, runs(80));
  });
});

describe("agreement with other implementations", () => {
  // JSON.stringify drops the sign of zero, and writes large floats as digits that would be read as exact integers.
  const tame = (_, value) => (typeof value === "number" && (value === 0 || Math.abs(value) > 2 ** 53) ? 0 : value);
  const documents = fc.jsonValue({ stringUnit: "binary" }).map((value) => JSON.parse(JSON.stringify(value, tame)));

  it("JSON.parse and JSON.stringify", () => {
    const property = fc.property(documents, fc.constantFrom(undefined, 2), (value, indent) => {
      const text = JSON.stringify(value, null, indent);
      assert.equal(encode(any(), value, "json", { indent }), text);
      assert.deepEqual(decode(any(), text, "json"), value);
    });
    fc.assert(property, runs(300));
  });

  it("JSON.parse, on which texts are JSON at all", () => {
    const pieces = fc.constantFrom(...'[]{},:"\\ \n-+.eE01a', "true", "null", '"a"', "\\u00e", "12", "é");
    const property = fc.property(fc.array(pieces, { maxLength: 8 }), (parts) => {
      const text = parts.join("");
      const attempt = (parse) => {
        try {
          return [parse()];
        } catch (error) {
          if (error.name !== "SyntaxError" && error.name !== "BindError") throw error;
          return [];
        }
      };
      const theirs = attempt(() => JSON.parse(text));
      fc.pre(!/Infinity/.test(String(theirs)));
      assert.deepEqual(
        attempt(() => decode(any(), text, "json")),
        theirs,
      );
    });
    fc.assert(property, runs(1500));
  });

  it("JSON.parse, on the value of every decimal", () => {
    const decimals = fc.stringMatching(/^-?(0|[1-9]\d{0,17})\.\d{1,18}([eE][+-]?\d{1,2})?$/);
    const property = fc.property(decimals, (text) => {
      assert.deepEqual(decode(any(), `[${text}]`, "json"), [JSON.parse(text)]);
    });
    fc.assert(property, runs(1000));
  });

  it("cbor-x, in both directions", () => {
    const options = { useRecords: false, mapsAsObjects: true, int64AsNumber: true };
    // cbor-x renames __proto__, drops a byte-order mark, and misreads negative integers beyond 32 bits.
    const safe = documents.filter((value) => !/__proto__|\ufeff|-\d{10}/.test(JSON.stringify(value)));
    const property = fc.property(safe, (value) => {
      assert.deepEqual(new Decoder(options).decode(Buffer.from(encode(any(), value, "cbor"))), value);
      assert.deepEqual(decode(any(), new Encoder(options).encode(value), "cbor"), value);
    });
    fc.assert(property, runs(300));
  });

  it("plain values keep their structure through XML with no type", () => {
    const property = fc.property(documents, (value) => {
      assert.deepEqual(decode(any(), encode(any(), value, "xml"), "xml"), value);
    });
    fc.assert(property, runs(200));
  });
});
