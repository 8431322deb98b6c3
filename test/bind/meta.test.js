import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as w from "wirebind";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { ValueReader } from "#protocol/bind/values/plain";
import { encodeSchema, itemWithDefaults } from "#protocol/wire/schema-codec";
import { tempDir } from "../support/paths.js";

/** The `meta` that a writer and then a reader are given, as "step keys". */
function heard(type, value) {
  const [written, read] = [[], []];
  const note = (list, step, { meta } = {}) =>
    void (meta && list.push(`${step} ${Object.entries(meta).sort().flat().join("")}`));
  const writer = () => ({
    open: (_kind, given) => note(written, "open", given),
    key: (_name, field) => note(written, "key", field),
    atom: (_value, given) => note(written, "atom", given),
    close() {},
    take() {},
  });
  class Listening extends ValueReader {
    naming = { keyOf: (name, field) => note(read, "key", field) ?? name };
    open = (kind, given) => note(read, "open", given) ?? super.open(kind);
    atom = (given) => note(read, "atom", given) ?? super.atom();
  }
  w.encode(type, value, { name: "listening", writer });
  const copy = w.decode(type, w.encode(type, value, "value"), { name: "listening", reader: () => new Listening() });
  assert.deepEqual([copy, read], [value, written]);
  return written;
}

describe("meta", () => {
  const inner = { meta: { a: 1, b: 1 } };
  const outer = { meta: { b: 2 } };
  const same = { read: (value) => value, write: (value) => value };

  it("reaches a format through every wrapper, where the outer keys win", () => {
    for (const wrap of [w.optional, (type, o) => w.adapter(type, same, o), (type, o) => w.recursive(() => type, o)]) {
      const field = (type) => heard(w.record("r", { n: type }), { n: 1 });
      assert.deepEqual(field(wrap(w.u8(inner), outer)), ["key a1b2", "atom a1b2"]);
      assert.deepEqual(field(wrap(w.u8(inner))), ["key a1b1", "atom a1b1"]);
      assert.deepEqual(field(wrap(w.u8(), outer)), ["key b2", "atom b2"]);
    }
    assert.deepEqual(heard(w.set(w.u8(inner), outer), new Set([1])), ["open b2", "atom a1b1"]);
  });

  it("reaches a format from every step of the cursor", () => {
    const step = (traverse, options) =>
      heard(
        w.binding(() => ({ n: 1 }), traverse, options),
        { n: 1 },
      );
    const number = (v) => v.value(w.u8(inner), 1, () => {});
    assert.deepEqual(
      step((v, o) => v.record().field("n", o, w.u8(inner), outer).out()),
      ["key a1b2", "atom a1b2"],
    );
    assert.deepEqual(
      step((v) => number(v.record().item("n", outer)).out()),
      ["key b2", "atom a1b2"],
    );
    assert.deepEqual(
      step((v) => v.record(outer).out(), inner),
      ["open a1b2"],
    );
    assert.deepEqual(
      step((v) => v.sequence().item().sequence(outer).out().out()),
      ["open b2"],
    );
    assert.deepEqual(
      step((v) => v.either(number), outer),
      ["atom a1b2"],
    );
  });

  it("changes nothing in the built-in formats, in a schema or on a board", async () => {
    const declared = (options) =>
      w.record("r", { n: w.u8(options), list: w.array(w.f32(options), 2, options) }, options);
    const [bare, marked] = [declared(), declared({ meta: { unit: "m", kind: "text", max: 0 } })];
    for (const format of ["cbor", "json", "xml", "csv", "ini", "text"]) {
      assert.deepEqual(w.encode(marked, bare.create(), format), w.encode(bare, bare.create(), format));
    }
    assert.deepEqual([encodeSchema(marked), itemWithDefaults(marked)], [encodeSchema(bare), itemWithDefaults(bare)]);

    const built = async (options) => {
      const folder = tempDir();
      const records = `import { record, u8 } from "wirebind"; export const R = record("r", { n: u8(${options}) });`;
      const app = 'import { openLink } from "wirebind/device"; import { R } from "./r.records"; openLink().stream(R);';
      writeFileSync(join(folder, "r.records.ts"), records);
      writeFileSync(join(folder, "main.ts"), app);
      return (await compileEspruino(join(folder, "main.ts"))).code;
    };
    assert.equal(await built("{ meta: { register: 40001, parse: () => 1 } }"), await built(""));
  });

  it("is the only place for unknown keys", () => {
    assert.throws(() => w.u8({ unti: "m" }), /no option "unti"; it takes .*meta/);
    assert.throws(() => w.u8({ meta: "m" }), /needs an object for its meta/);
  });
});
