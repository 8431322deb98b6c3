import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { decode, encode, f32, optional, record, recursive, sequence, text, u8 } from "wirebind";
import { withPath } from "#protocol/bind/problems";
import { readValue, substitute } from "#protocol/bind/read";
import { FAILED, ReadContext } from "#protocol/bind/read-context";
import { WriteContext } from "#protocol/bind/write";
import { readerOf, writerOf } from "#protocol/formats/index";
import { root } from "../support/paths.js";
import { anyValue, recordValue, runs } from "./arbitraries.js";

function generalDecode(type, input, format, options) {
  const context = new ReadContext(readerOf(format, options), options);
  try {
    context.reader.push(input, true);
    const value = readValue(context, type);
    context.reader.finish();
    return value === FAILED ? substitute(type) : value;
  } catch (error) {
    throw context.failure(error);
  }
}

function generalEncode(type, value, format, options = {}) {
  const context = new WriteContext(writerOf(format, options), options);
  try {
    context.value(type, value);
  } catch (error) {
    throw withPath(error, context.path);
  }
  return context.writer.take();
}

/** The value or the error, and every problem on the way. */
function outcome(run, maxDepth) {
  const problems = [];
  try {
    return { value: run({ maxDepth, onProblem: (problem) => problems.push(problem) }), problems };
  } catch (error) {
    if (error.name !== "BindError") throw error;
    return { error: [error.code, error.message], problems };
  }
}

const depths = fc.constantFrom(undefined, undefined, 1, 2, 3);

describe("specialised code", () => {
  for (const format of ["cbor", "json", "ndjson", "cbor-seq"]) {
    it(`${format}: reads damaged input with the results and problems of the general traversal`, () => {
      const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.oneof(fc.nat(255), fc.integer({ min: 44, max: 57 }))), {
        maxLength: 2,
      });
      const property = fc.property(
        fc.oneof(anyValue, recordValue),
        edits,
        depths,
        ({ type, value }, changes, maxDepth) => {
          const bytes = [...Buffer.from(encode(type, value, format))];
          for (const [at, how, byte] of changes)
            bytes.splice(at % (bytes.length + 1), how > 0 ? 1 : 0, ...(how < 2 ? [byte] : []));
          const input = Uint8Array.from(bytes);
          assert.deepEqual(
            outcome((options) => decode(type, input, format, options), maxDepth),
            outcome((options) => generalDecode(type, input, format, options), maxDepth),
          );
        },
      );
      fc.assert(property, runs(300));
    });

    it(`${format}: writes its own and foreign values as the general traversal does`, () => {
      const property = fc.property(anyValue, anyValue, depths, ({ type, value }, other, maxDepth) => {
        for (const given of [value, other.value, { ...value, ...other.value }]) {
          assert.deepEqual(
            outcome((options) => encode(type, given, format, options), maxDepth),
            outcome((options) => generalEncode(type, given, format, options), maxDepth),
          );
        }
      });
      fc.assert(property, runs(100));
    });
  }

  const Tree = recursive((self) =>
    record("tree", { n: u8(), x: f32({ default: 1 }), tag: optional(text()), kids: sequence(self) }),
  );
  const tree = { n: 1, x: 0.5, kids: [{ n: 2, x: 1, tag: "a", kids: [] }] };

  it("really is what reads and writes valid documents, also with keys out of order", () => {
    for (const format of ["cbor", "json"]) {
      const without = (io, method) => ({
        name: format,
        reader: (options) => Object.assign(io(format, options), { [method]: assert.fail }),
        writer: (options) => Object.assign(io(format, options), { [method]: assert.fail }),
      });
      assert.deepEqual(decode(Tree, encode(Tree, tree, without(writerOf, "open")), without(readerOf, "peek")), tree);
      if (format !== "json") continue;
      assert.deepEqual(
        decode(Tree, '{"kids":[{"kids":[],"tag":"a","n":2}],"x":0.5,"n":1}', without(readerOf, "peek")),
        tree,
      );
    }
  });

  it("has no name or value of a type in its source", () => {
    const sources = [];
    const Original = globalThis.Function;
    globalThis.Function = new Proxy(Original, {
      construct: (target, args) => sources.push(args.at(-1)) && new target(...args),
    });
    try {
      const Type = record("ZZtype", { ZZfield: text({ default: "ZZdefault", aliases: ["ZZold"] }) });
      for (const format of ["cbor", "json"]) decode(Type, encode(Type, { ZZfield: "a" }, format), format);
    } finally {
      globalThis.Function = Original;
    }
    assert.equal(sources.length, 6);
    assert.doesNotMatch(sources.join(""), /ZZ/);
  });

  it("gives way to the general traversal where code may not be generated", () => {
    const script = `import { decode, encode, record, u8 } from "wirebind";
      const Type = record("t", { a: u8() });
      console.log(encode(Type, decode(Type, '{"a": 1}', "json"), "json"));`;
    const args = ["--disallow-code-generation-from-strings", "--input-type=module", "-e", script];
    assert.equal(execFileSync(process.execPath, args, { cwd: root, encoding: "utf8" }), '{"a":1}\n');
  });
});
