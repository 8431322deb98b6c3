import assert from "node:assert/strict";
import { Readable } from "node:stream";
import * as w from "wirebind";
import { lua } from "../../examples/custom-format/lua.js";
import { chunksOf, collect, thrown } from "./arbitraries.js";

const Row = w.record("row", { id: w.u16(), tags: w.sequence(w.text()) });
const rowsOf = (length) => Array.from({ length }, (_, id) => ({ id, tags: ["é😀"] }));
const join = (parts) => (typeof parts[0] === "string" ? parts.join("") : Buffer.concat(parts));

describe("streams", () => {
  for (const format of ["json", "ndjson", "cbor", "cbor-seq", "xml", "ini", "csv", "binary"]) {
    it(`${format}: an item that is refused leaves no trace`, () => {
      const encoder = w.createEncoder(Row, format);
      const [first, second] = rowsOf(2);
      const bad = { id: 9, tags: ["a", 5] };
      assert.equal(thrown(() => encoder.write(bad)).path, "[0].tags[1]");
      encoder.write(first);
      const start = encoder.take();
      assert.equal(thrown(() => encoder.write(bad)).path, "[1].tags[1]");
      encoder.write(second);
      assert.deepEqual(w.decode(w.sequence(Row), join([start, encoder.close()]), format), [first, second]);
      assert.throws(() => encoder.write(first), /closed/);
    });

    it(`${format}: when the items fail, the document still ends well-formed`, async () => {
      async function* failing() {
        yield* rowsOf(3);
        throw new Error("unplugged");
      }
      const parts = [];
      await assert.rejects(async () => {
        for await (const part of w.encodeItems(Row, failing(), format)) parts.push(part);
      }, /unplugged/);
      assert.deepEqual(w.decode(w.sequence(Row), join(parts), format), rowsOf(3));
    });
  }

  it("closes what a refused item left open in a format that cannot go back", () => {
    const encoder = w.createEncoder(Row, lua);
    assert.throws(() => encoder.write({ id: -1 }));
    assert.equal(encoder.close(), 'return {{["id"] = nil}}');
  });

  for (const format of ["json", "ndjson", "cbor", "xml", "csv", "binary"]) {
    it(`${format}: items come long before the input ends, and stopping releases the source`, async () => {
      const source = Readable.from(
        w.encodeItems(
          Row,
          (function* endless() {
            for (let id = 0; ; id++) yield { id: id % 65536, tags: [] };
          })(),
          format,
        ),
      );
      for await (const { id } of w.decodeItems(Row, source, format)) if (id === 12000) break;
      assert.ok(source.destroyed);
    });
  }

  it("finds an array or an object deep in a document, skipping more than an item may hold", async () => {
    const value = { before: rowsOf(500), data: [0, { rows: rowsOf(3), byName: { a: 1, b: 2 } }], after: rowsOf(500) };
    for (const format of ["json", "cbor"]) {
      const source = () => chunksOf(w.encode(w.any(), value, format), [7]);
      const at = (name) => ({ path: ["data", 1, name], maxItemBytes: 100 });
      assert.deepEqual(await collect(w.decodeItems(Row, source(), format, at("rows"))), rowsOf(3));
      assert.deepEqual(await collect(w.decodeEntries(w.text(), w.u8(), source(), format, at("byName"))), [
        ["a", 1],
        ["b", 2],
      ]);
      await assert.rejects(collect(w.decodeItems(Row, source(), format, at("none"))), {
        code: "missing-field",
        path: "data[1].none",
      });
      await assert.rejects(collect(w.decodeItems(w.u8(), source(), format, at("rows"))), { path: "data[1].rows[0]" });
    }
  });

  it("a document that is cut short fails after its whole items", async () => {
    const items = w.decodeItems(w.u8(), ['{"a":[1,2],"b":[', "3"], "json", { path: ["a"] });
    assert.deepEqual([(await items.next()).value, (await items.next()).value], [1, 2]);
    await assert.rejects(items.next(), { code: "unterminated-array" });
  });

  it("tells each problem once and runs a binding once, however the input is cut", async () => {
    let runs = 0;
    const Counted = w.binding(
      () => ({ run: runs++ }),
      (v, o) => v.record().field("id", o, w.u8()).out(),
    );
    const text = '[{"id":"x","tags":[1,"a"]},\n7,{"id":1,"tags":[]}]';
    for (const [type, paths] of [
      [Row, ["[0].id 1:8", "[0].tags[0] 1:20", "[1] 2:1"]],
      [Counted, ["[0].id 1:8", "[1] 2:1"]],
    ]) {
      const told = [];
      const onProblem = ({ path, position }) => told.push(`${path} ${position.line}:${position.column}`);
      assert.equal((await collect(w.decodeItems(type, chunksOf(text, [1]), "json", { onProblem }))).length, 2);
      assert.deepEqual(told, paths);
    }
    assert.equal(runs, 3);
  });

  it("takes a source that reuses its buffer, and strings cut inside a character", async () => {
    function* reusing(bytes) {
      const buffer = new Uint8Array(3);
      for (const chunk of chunksOf(bytes, [3])) {
        buffer.set(chunk);
        yield buffer.subarray(0, chunk.length);
      }
    }
    for (const format of ["json", "cbor", "csv", "xml"]) {
      const output = w.encode(w.sequence(Row), rowsOf(3), format);
      assert.deepEqual(await collect(w.decodeItems(Row, reusing(output), format)), rowsOf(3));
      if (format !== "cbor") assert.deepEqual(await collect(w.decodeItems(Row, output.split(""), format)), rowsOf(3));
    }
  });

  it("field case 20: an endless item is refused at the limit", async () => {
    for (const [format, start, filler] of [
      ["json", "[[", "1,"],
      ["json", '["', "a"],
      ["cbor", Uint8Array.of(0x9f, 0x9f), Uint8Array.of(1)],
      ["xml", "<a><b>", "<c/>"],
      ["csv", 'a\n"', "x"],
      ["ini", "", "a[]=1\n"],
    ]) {
      const chunk = join(Array(2000).fill(filler));
      const source = (function* endless() {
        for (yield start; ; ) yield chunk;
      })();
      await assert.rejects(
        collect(w.decodeItems(w.any(), source, format, { maxItemBytes: 50000 })),
        { code: "too-large" },
        format,
      );
    }
  });
});
