import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import * as w from "wirebind";
import { shortestFloat32 } from "#protocol/schema/numbers";
import { checkForWire } from "#protocol/wire/limits";
import { fingerprintOf } from "#protocol/wire/schema-codec";
import { runs } from "../bind/arbitraries.js";
import { root } from "../support/paths.js";

const Tree = w.recursive((self) => w.record("tree", { name: w.text(), children: w.sequence(self) }));

describe("types", () => {
  it("are frozen plain data", () => {
    const type = w.record("r", { a: w.u8({ unit: "V" }) });
    const data = { kind: "record", name: "r", fields: [{ name: "a", type: { kind: "u8", unit: "V" } }] };
    assert.deepEqual(type, data);
    assert.ok(Object.isFrozen(type) && Object.isFrozen(type.fields) && Object.isFrozen(type.fields[0].type));
    assert.equal(w.encode(structuredClone(type), { a: 1 }, "json"), '{"a":1}');
  });

  it("metadata and defaults leave the fingerprint as it is, and a unit does not", () => {
    const print = (options) => fingerprintOf(w.record("r", { a: w.u8(options) }));
    const metadata = {
      default: 3,
      aliases: ["b"],
      column: "A",
      xml: { as: "attribute" },
      cbor: { key: 1, tag: 9 },
      primaryKey: true,
    };
    assert.equal(print(metadata), print());
    assert.notEqual(print({ unit: "V" }), print());
  });

  for (const [make, message] of [
    [() => w.u8({ default: 300 }), /u8\(\) has an invalid default: 300 is outside the range 0 to 255/],
    [() => w.sequence(w.bool(), { default: [true, 1] }), /invalid default\[1\]: expected true or false/],
    [() => w.f32({ scale: 2 }), /has no option "scale"/],
    [() => w.u8({ scale: 0 }), /scale above 0/],
    [() => w.u8({ xml: { attribute: true } }), /takes \{ name, item, as \}/],
    [() => w.u8({ cbor: { tag: -1 } }), /cbor.tag/],
    [() => w.u8({ aliases: "old" }), /list of names/],
    [() => w.record("r", { a: w.f32 }), /field "a"; call the constructor/],
    [() => w.enumeration(["a", "a"]), /"a" twice/],
    [() => w.array(w.u8()), /length of 1 or more/],
    [() => w.binding(() => ({})), /binding\(create, traverse\)/],
    [() => w.typedArray(Array), /class of typed array/],
    [
      () =>
        w.encode(
          w.recursive((self) => self),
          1,
          "json",
        ),
      /returns another type/,
    ],
  ]) {
    it(`refuses ${String(make).slice(6).replace(/\s+/g, " ")}`, () =>
      assert.throws(make, { name: "SchemaError", message }));
  }

  it("a type for the host only is refused for a device, with the field's path", () => {
    for (const type of [Tree, w.any(), w.url(), w.binding(Object, (v) => v.null())]) {
      assert.throws(() => checkForWire(w.record("r", { list: w.array(w.record("e", { x: type }), 2) })), {
        path: "r.list[].x",
      });
    }
  });

  it("create() makes a valid value that shares nothing", () => {
    const Type = w.record("r", {
      cold: w.u8({ offset: 10 }),
      home: w.url({ default: new URL("https://example.org/") }),
      seen: w.set(w.u8()),
      tree: Tree,
      note: w.optional(w.text()),
    });
    const value = Type.create();
    assert.deepEqual(value, {
      cold: 10,
      home: new URL("https://example.org/"),
      seen: new Set(),
      tree: { name: "", children: [] },
    });
    assert.notEqual(value.home, Type.create().home);
  });

  it("recursive and third-party types go through every format", () => {
    const Pattern = w.adapter(w.text(), { read: (source) => new RegExp(source), write: (pattern) => pattern.source });
    const Type = w.record("r", {
      tree: Tree,
      when: w.datetime(),
      links: w.map(w.url(), w.set(w.i8())),
      samples: w.typedArray(Float32Array),
      counts: w.typedArray(BigInt64Array),
      raw: w.typedArray(Uint8Array),
      pattern: Pattern,
    });
    const value = {
      tree: { name: "a", children: [{ name: "b", children: [{ name: "c", children: [] }] }] },
      when: new Date(1234567890123),
      links: new Map([[new URL("https://example.org/a?b"), new Set([-1, 2])]]),
      samples: Float32Array.of(0.1, Number.NaN),
      counts: BigInt64Array.of(-(2n ** 63n)),
      raw: Uint8Array.of(1, 255),
      pattern: /a+/,
    };
    for (const format of ["cbor", "json", "xml", "ini", "csv", "binary", "value"]) {
      assert.deepEqual(w.decode(Type, w.encode(Type, value, format), format), value, format);
    }
    assert.throws(() => w.decode(w.sequence(Pattern), '["a","("]', "json"), { code: "invalid-value", path: "[1]" });
  });

  it("implement Standard Schema, with every issue and its path", () => {
    const { version, vendor, validate } = Tree["~standard"];
    const tree = { name: "a", children: [] };
    assert.deepEqual([version, vendor, validate(tree)], [1, "wirebind", { value: tree }]);
    assert.deepEqual(validate({ name: 1, children: [tree, { name: "b" }] }).issues, [
      { message: "expected text, found 1", path: ["name"] },
      { message: "the field is missing", path: ["children", 1, "children"] },
    ]);
    assert.deepEqual(w.u8()["~standard"].validate(null).issues, [
      { message: "expected an integer, found null", path: [] },
    ]);
  });

  it("an f32 prints as the shortest decimal that rounds back to it", () => {
    const floats = fc.oneof(
      fc.float({ noNaN: true }),
      fc.integer().map((n) => Math.fround(n / 1e4)),
    );
    const property = fc.property(floats, (value) => {
      const decimals = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
      assert.equal(shortestFloat32(value) + 0, decimals.find((decimal) => Math.fround(decimal) === value) + 0);
    });
    fc.assert(property, runs(3000));
  });

  it("infer their values, and an ill-formed traversal does not compile", () => {
    const tsc = join(root, "node_modules", "typescript", "bin", "tsc");
    const { status, stdout } = spawnSync(
      process.execPath,
      [tsc, "--singleThreaded", "-p", join(root, "test", "schema")],
      {
        encoding: "utf8",
      },
    );
    assert.deepEqual({ status, stdout }, { status: 0, stdout: "" });
  });
});
