import assert from "node:assert/strict";
import * as w from "wirebind";
import { readLog } from "wirebind/host";
import { Board } from "../support/board.js";
import { collect } from "../support/recording.js";

/** Writes one value as `sent` and reads it as `wanted`. */
async function reread(sent, value, wanted) {
  const Sent = w.record("r", sent);
  const board = new Board();
  const capture = Buffer.concat([board.announce(Sent), board.write(Sent, value)]);
  return (await collect(readLog(capture).records(w.record("r", wanted))))[0].value;
}

describe("reading with another version of the type (field case 14)", () => {
  it("matches by name, applies defaults, and leaves out what is not asked for", async () => {
    const wanted = {
      b: w.f64(),
      added: w.text({ default: "none" }),
      maybe: w.optional(w.u8()),
      a: w.u32(),
      now: w.u8({ aliases: ["old"] }),
    };
    const value = await reread(
      { a: w.u8(), gone: w.u8(), b: w.f32(), old: w.u8() },
      { a: 1, gone: 2, b: 0.5, old: 4 },
      wanted,
    );
    assert.deepEqual(value, { b: 0.5, added: "none", a: 1, now: 4 });
  });

  it("does so at any depth", async () => {
    const shape = (fields) => {
      const Item = w.record("item", fields);
      return {
        list: w.sequence(Item, { max: 2 }),
        either: w.variant({ one: w.optional(Item) }),
        map: w.map(w.u8(), Item, { max: 1 }),
      };
    };
    const around = (item) => ({ list: [item], either: { kind: "one", value: item }, map: new Map([[1, item]]) });
    const value = await reread(shape({ x: w.u8() }), around({ x: 1 }), shape({ x: w.u64(), y: w.u8({ default: 9 }) }));
    assert.deepEqual(value, around({ x: 1n, y: 9 }));
  });

  it("keeps values when a scale, a width or an enumeration has changed", async () => {
    const sent = { h: w.u16({ scale: 0.01 }), n: w.u32(), mode: w.enumeration(["a", "b", "c"]) };
    const value = { h: 45.6, n: 200, mode: "b" };
    assert.deepEqual(
      await reread(sent, value, { h: w.u32({ scale: 0.001 }), n: w.u8(), mode: w.enumeration(["b", "a"]) }),
      value,
    );
  });

  const refusals = [
    ["another kind", w.f32(), 1, w.text(), /as f32, which cannot be read as text/],
    ["a float as an integer", w.f32(), 1, w.u8(), /as f32, which cannot be read as u8/],
    ["a fraction as an integer", w.u8({ scale: 0.5 }), 1, w.u8(), /scaled u8/],
    ["another unit", w.f32({ unit: "Cel" }), 1, w.f32({ unit: "K" }), /"Cel".*"K"/],
    ["another length", w.array(w.u8(), 2), [1, 2], w.array(w.u8(), 3), /array of 2/],
    ["a number out of range", w.u16(), 256, w.u8(), /256.*0 to 255/],
    ["an unknown name", w.enumeration(["a", "b"]), "b", w.enumeration(["a"]), /"b"/],
    ["an absent value", w.optional(w.u8()), undefined, w.u8(), /required/],
  ];
  for (const [name, sent, x, wanted, message] of refusals) {
    it(`names the field for ${name}`, () =>
      assert.rejects(reread({ x: sent }, { x }, { x: wanted }), { name: "SchemaError", path: "r.x", message }));
  }

  it("names a new field that has no default", () =>
    assert.rejects(reread({ x: w.u8() }, { x: 1 }, { y: w.u8() }), { path: "r.y", message: /default/ }));
});
