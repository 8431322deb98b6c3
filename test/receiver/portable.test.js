import assert from "node:assert/strict";
import fc from "fast-check";
import * as w from "wirebind";
import { compilePackedReader, interpretPackedReader } from "#protocol/receiver/packed-reader";
import { layoutOf } from "#protocol/schema/layout";
import { noise } from "../support/receive.js";

describe("the packed reader that generates no code", () => {
  const integers = fc.tuple(
    fc.constantFrom(w.u8, w.i8, w.u16, w.i16, w.u32, w.i32),
    fc.constantFrom({}, { max: 100 }, { scale: 0.01 }, { scale: 1 / 3, offset: -40 }, { scale: 0.5, max: 60 }),
  );
  const names = fc.constantFrom("a", "b", "0", "__proto__", "constructor", "é €");
  const { record: records } = fc.letrec((tie) => ({
    type: fc.oneof(
      { maxDepth: 3, depthSize: "small" },
      integers.map(([make, options]) => make(options)),
      fc.constantFrom(w.f32(), w.f64(), w.bool(), w.enumeration(["x", "y", "z"])),
      fc.tuple(tie("type"), fc.integer({ min: 1, max: 3 })).map(([item, length]) => w.array(item, length)),
      tie("record"),
    ),
    record: fc
      .uniqueArray(fc.tuple(names, tie("type")), { minLength: 1, maxLength: 4, selector: ([name]) => name })
      .map((fields) => ({ kind: "record", name: "r", fields: fields.map(([name, type]) => ({ name, type })) })),
  }));

  it("gives the records and the errors that the generated one gives", () => {
    const outcomes = { read: 0, refused: 0 };
    const property = fc.property(records, fc.nat(), fc.constantFrom(0x01, 0x81, 0xff), (type, seed, mask) => {
      const layout = layoutOf(type);
      const view = new DataView(Uint8Array.from(noise(2 * layout.recordBytes + 8, seed), (byte) => byte & mask).buffer);
      const [generated, interpreted] = [compilePackedReader, interpretPackedReader].map((make) => {
        try {
          return make(type, layout)(view, Int32Array.of(7, 6, 5, 4, 3, 2, 1, 0), 2, Float64Array.of(5, 6), "r", "d", 9);
        } catch (error) {
          assert.match(error.message, /outside the range/);
          return "refused";
        }
      });
      outcomes[generated === "refused" ? "refused" : "read"]++;
      assert.deepEqual(interpreted, generated);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
    assert.ok(outcomes.read > 100 && outcomes.refused > 50, JSON.stringify(outcomes));
  });
});
