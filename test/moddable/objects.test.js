// `write` reads an ordinary object's slots in C, so these hold it to what JavaScript would read.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { array, enumeration, f32, i16, i32, record, u8, u32 } from "wirebind";
import { seeded } from "#host/toolchain/simulate/board";
import { root } from "../support/paths.js";
import { receive } from "../support/receive.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";
import { valueAt } from "./sdk-app/disguised.js";
import { T as Disguised } from "./sdk-app/disguised.records.js";
import { stream } from "./support.js";

describe("a fixed-size record on XS", function () {
  this.timeout(COMPILE_TIMEOUT_MS);

  it("is read as JavaScript reads it, from any kind of object", async () => {
    const { values } = await stream(
      { T: Disguised },
      `${readFileSync(join(root, "test/moddable/sdk-app/disguised.js"), "utf8")}
      const link = openLink(), stream = link.stream(T, { batch: 8 });
      for (let n = 0; n < 500; n++, advance(1)) stream.write(disguisedAt(n));
      link.close();`,
    );
    assert.deepEqual(
      values,
      Array.from({ length: 500 }, (_, n) => valueAt(n)),
    );
  });

  it("stays whole when a getter replaces fields, collects garbage or sends the batch", async () => {
    const fields = { a: u8(), in: record("in", { x: u8(), y: u8() }), b: u8(), mode: enumeration(["off", "on"]) };
    const { values, counts } = await stream(
      { T: record("t", { ...fields, list: array(i16(), 3) }) },
      `const litter = Array.from({ length: 99 }, (_, i) => "x".repeat(i));
      const link = openLink(), stream = link.stream(T, { batch: 4 });
      const fresh = (a) => ({ a, in: { x: 2, y: 3 }, b: 4, mode: "on", list: [5, 6, 7] });
      const actions = [
        (r) => { delete r.b; delete r.in; litter.length = 0; memory(); r.more = { b: 99 }; r.b = 4; },
        () => stream.flush(),
        () => stream.write(fresh(99)),
        () => stall(5000),
      ];
      actions.forEach((action, n) => {
        const r = fresh(2 * n + 1);
        Object.defineProperty(r.in, "x", { get: () => (action(r), 2) });
        Object.defineProperty(r.list, 1, { get: () => (r.list.push(...litter), (r.list.length = 3), memory(), 6) });
        stream.write(fresh(2 * n));
        stream.write(r);
      });
      link.close();`,
    );
    const expected = Array.from({ length: 8 }, (_, a) => ({
      a,
      in: { x: 2, y: 3 },
      b: 4,
      mode: "on",
      list: [5, 6, 7],
    }));
    assert.deepEqual([values, counts.t.refused], [expected, 1]);
  });

  it("with several faults is refused for its shape first, and then by the order of its element types", async () => {
    const { bytes } = await stream(
      { T: record("t", { a: u8(), b: f32({ max: 1 }), c: u8(), d: array(u8(), 1) }) },
      `const link = openLink(), stream = link.stream(T);
      const writing = { a: -1, b: 1, get c() { stream.write({}); return 1; }, d: [1] };
      for (const r of [{}, { d: [1] }, { a: 1, d: [1] }, { a: 1, b: Symbol(), c: 1, d: [1] }, writing]) {
        stream.write(r);
        advance(1000);
      }
      link.close();`,
    );
    const refusals = receive(bytes).events.filter(({ kind }) => kind === "refused");
    assert.deepEqual(
      refusals.map(({ field }) => field),
      ["t.d", "t.a", "t.c", "t.b", "t.a"],
    );
  });

  it("rounds a scaled value as Math.round does its quotient, at and beside each half", async () => {
    const draw = seeded(1);
    const scalings = [
      [i16, { scale: 0.01, offset: 0 }, -3e4, 3e4],
      [i32, { scale: 1e-7, offset: 3 }, -2e9, 2e9],
      [i32, { scale: 0.3, offset: -0.1 }, -9, 9],
      [u32, { scale: 7, offset: -15 }, 0, 4e9],
    ];
    const T = record("t", Object.fromEntries(scalings.map(([make, options], i) => [`f${i}`, make(options)])));
    const rows = Array.from({ length: 2000 }, () =>
      scalings.map(([, { scale, offset }, low, high]) => {
        const half = Math.floor(low + (high - low) * draw()) + 0.5;
        return (half + (draw() - 0.5) * 2 ** (-50 * draw())) * scale + offset;
      }),
    );
    const { values } = await stream(
      { T },
      `const link = openLink(), stream = link.stream(T, { batch: 32 }), all = new Float64Array(input());
      for (let at = 0; at < all.length; at += 4, advance(1))
        stream.write({ f0: all[at], f1: all[at + 1], f2: all[at + 2], f3: all[at + 3] });
      link.close();`,
      Float64Array.from(rows.flat()),
    );
    const stored = (row) =>
      row.map((value, i) => Math.round((value - scalings[i][1].offset) / scalings[i][1].scale) + 0);
    assert.deepEqual(values.map(Object.values).map(stored), rows.map(stored));
  });
});
