import assert from "node:assert/strict";
import { Readable } from "node:stream";
import * as w from "wirebind";
import { lua } from "../../examples/custom-format/lua.js";
import { retainedBytes } from "../support/memory.js";
import { chunksOf, collect } from "./arbitraries.js";

const Row = w.record("row", { id: w.u16(), name: w.text(), at: w.record("at", { x: w.f64() }) });
const rows = Array.from({ length: 12 }, (_, id) => ({ id, name: `é😀, "${id}"`, at: { x: id + 0.5 } }));
const FORMATS = ["json", "ndjson", "cbor", "cbor-seq", "xml", "ini", "csv", "tsv", "binary"];
const join = (parts) => (typeof parts[0] === "string" ? parts.join("") : Buffer.concat(parts));
const converted = async (...args) => join(await collect(w.convert(...args)));

describe("convert, from the library", () => {
  it("pipes every reader into every writer, in chunks of any size, with a type and without", async () => {
    for (const from of FORMATS) {
      const input = Buffer.from(w.encode(w.sequence(Row), rows, from));
      for (const to of FORMATS) {
        for (const type of [from, to].includes("binary") ? [Row] : [Row, undefined]) {
          const output = await converted(chunksOf(input, [1, 7, 30]), from, to, { type });
          assert.deepEqual(w.decode(w.sequence(Row), output, to), rows, `${from} to ${to}`);
        }
      }
    }
  });

  it("writes a user's format, from a path", async () => {
    const output = await converted('{"a": 0, "rows": [1, {"b": null}]}', "json", lua, { path: ["rows"] });
    assert.equal(output, 'return {1, {["b"] = nil}}');
  });

  it("reads no further than its output is taken, and releases a source that is left", async () => {
    let given = 0;
    const source = Readable.from(
      (function* () {
        for (;;) yield `{"id": ${given++}}\n`;
      })(),
      { highWaterMark: 1 },
    );
    const lines = [];
    for await (const line of w.convert(source, "ndjson", "ndjson")) if (lines.push(line) === 3) break;
    assert.deepEqual(lines, ['{"id":0}\n', '{"id":1}\n', '{"id":2}\n']);
    assert.ok(given <= 5 && source.destroyed, `${given} lines were read`);
  });

  it("holds no more after 6 MB than after 1 MB", async () => {
    const chunk = Buffer.from(`${JSON.stringify({ id: 1, name: "n".repeat(2000), at: { x: 1 } })},`.repeat(32));
    for (const type of [undefined, Row]) {
      const held = [];
      function* source() {
        yield '{"rows": [';
        for (let count = 0; count < 96; count++) {
          if (count === 16 || count === 95) held.push(retainedBytes());
          yield chunk;
        }
        yield `${JSON.stringify(rows[0])}]}`;
      }
      let length = 0;
      for await (const part of w.convert(source(), "json", "ndjson", { type, path: ["rows"] })) length += part.length;
      assert.ok(length > 6e6 && held[1] - held[0] < 2e6, `grew by ${held[1] - held[0]} bytes`);
    }
  });

  it("counts the items that it left out, and tells what the output lost", async () => {
    const heard = [];
    const options = {
      type: w.record("r", { id: w.u8() }),
      onProblem: (p) => heard.push(p.path),
      onLoss: (l) => heard.push(l),
    };
    const chunks = w.convert('[{"id": 300}, {"id": 2, "x": 0}]', "json", "json", options);
    let [text, next] = ["", await chunks.next()];
    for (; !next.done; next = await chunks.next()) text += next.value;
    assert.deepEqual([text, next.value], ['[{"id":2}]', 1]);
    assert.deepEqual(heard, ["[0].id", 'the field "x", which the type does not have']);
  });

  it("never gives a whole document for a damaged input", async () => {
    for (const [input, path, code] of [
      ['{"rows": [1, 2], "more": [', ["rows"], "unterminated-array"],
      ["[1, 2] 3", [], "garbage-at-end"],
    ]) {
      let text = "";
      await assert.rejects(
        async () => {
          for await (const part of w.convert(chunksOf(input, [2]), "json", "json", { path })) text += part;
        },
        { code },
      );
      assert.ok("[1,2".startsWith(text), text);
    }
    await assert.rejects(converted('["\\ud800"]', "json", "csv"), { name: "BindError" });
  });

  it("refuses wrong arguments at the call", () => {
    assert.throws(() => w.convert("", "text", "json"), /"text" cannot be read/);
    assert.throws(() => w.convert("", "json", "value"), /use encode or decode/);
    assert.throws(() => w.convert("", "json", "json", { type: "row" }), /needs a type/);
    assert.throws(() => w.convert(5, "json", "json"), /stream of chunks/);
  });
});
