import assert from "node:assert/strict";
import fc from "fast-check";
import { any, decode, decodeItems, encode, sequence } from "wirebind";
import { chunksOf, collect, rowsValue, runs } from "./arbitraries.js";

const bytes = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('\n\r",;.=[]{}<>/&#\\0 ')));
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.array(bytes, { maxLength: 2 })), {
  minLength: 1,
  maxLength: 3,
});

/** The value, or undefined for a refusal. Any other error fails the test. */
async function outcome(read) {
  try {
    return await read();
  } catch (error) {
    if (error.name !== "BindError") throw error;
    return undefined;
  }
}

describe("damaged input", () => {
  for (const format of ["cbor", "cbor-seq", "json", "ndjson", "xml", "ini", "csv", "binary"]) {
    it(`${format}: is read or refused with a BindError, and alike in chunks and whole`, async () => {
      const sizes = fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1, maxLength: 3 });
      const property = fc.asyncProperty(rowsValue, edits, sizes, async ({ type, value }, changes, chunkSizes) => {
        const output = [...Buffer.from(encode(type, value, format))];
        for (const [at, removed, added] of changes) output.splice(at % (output.length + 1), removed, ...added);
        const input = Uint8Array.from(output);
        // One block of bytes can be read as a sequence, but not streamed as one.
        fc.pre(format !== "cbor" || ![2, 6].includes(input[0] >> 5));
        for (const item of [type.item, any()]) {
          assert.deepEqual(
            await outcome(() => collect(decodeItems(item, chunksOf(input, chunkSizes), format))),
            await outcome(() => decode(sequence(item), input, format)),
          );
        }
        await outcome(() => decode(any(), input, format));
      });
      await fc.assert(property, runs(50));
    });
  }
});
