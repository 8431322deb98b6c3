import assert from "node:assert/strict";
import { join } from "node:path";
import * as w from "wirebind";
import { openStore, readLog } from "wirebind/host";
import { leavesOf as plottedLeavesOf } from "#host/dashboard/data/leaves";
import { Columns } from "#host/export/columns";
import { leavesOf } from "#host/export/leaves";
import { planReplay } from "#host/toolchain/replay/plan";
import { captureOf } from "../export/fixtures.js";
import { sql } from "../export/sqlite-reader.js";
import { cli } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { collect } from "../support/recording.js";

/** Each container: how to declare it around a type, and how to put a value in it. */
const CONTAINERS = {
  optional: [(item, options) => w.optional(item, options), (x) => x],
  array: [(item, options) => w.array(item, 3, options), (x) => [x, x, x]],
  sequence: [(item, options) => w.sequence(item, { max: 2, ...options }), (x) => [x]],
  record: [(item, options) => w.record("part", { x: item }, options), (x) => ({ x })],
  map: [(item, options) => w.map(w.u8(), item, { max: 2, ...options }), (x) => new Map([[1, x]])],
  variant: [(item, options) => w.variant({ a: item }, options), (value) => ({ kind: "a", value })],
};

/** A number inside two containers and a record, with a unit at one of these four levels. */
function nestings(test) {
  for (const [outerName, [outer, putOuter]] of Object.entries(CONTAINERS)) {
    for (const [innerName, [inner, putInner]] of Object.entries(CONTAINERS)) {
      const typeWith = (unit, level) => {
        const at = (here) => ({ unit: level === here ? unit : undefined });
        return w.record("r", { v: outer(inner(w.f32(at(0)), at(1)), at(2)) }, at(3));
      };
      for (let a = 0; a < 4; a++) {
        for (let b = 0; b < 4; b++) {
          test({
            name: `${outerName} of ${innerName}, units at levels ${a} and ${b}`,
            first: typeWith("g", a),
            same: typeWith("g", b),
            other: typeWith("m/s2", b),
            value: { v: putOuter(putInner(1.5)) },
          });
        }
      }
    }
  }
}

const cases = [];
nestings((each) => cases.push(each));
const reread = async (capture, type) => (await collect(readLog(capture).records(type)))[0].value;

describe("a unit on a container holds for the values in it", () => {
  it("readLog refuses another unit, wherever each side states it", async () => {
    for (const { name, first, same, other, value } of cases) {
      const capture = captureOf([[first, value]]);
      assert.deepEqual(await reread(capture, same), value, name);
      await assert.rejects(reread(capture, other), { name: "SchemaError", message: /"g".*"m\/s2"/ }, name);
    }
  });

  it("a value's own unit wins, and the keys of a map inherit none", async () => {
    const of = (key, item, options) => w.record("r", { v: w.map(key, item, { max: 1, ...options }) });
    const value = { v: new Map([[1, 2]]) };
    const capture = captureOf([[of(w.u8(), w.f32({ unit: "K" }), { unit: "g" }), value]]);
    assert.deepEqual(await reread(capture, of(w.u8({ unit: "s" }), w.f32(), { unit: "K" })), value);
    await assert.rejects(reread(capture, of(w.u8(), w.f32({ unit: "g" }))), /"K".*"g"/);
  });

  it("the store refuses another unit", () => {
    for (const { name, first, same, other, value } of cases.filter((_, i) => i % 5 === 0)) {
      const store = openStore(":memory:");
      const key = store.collection(first).create(value);
      assert.throws(() => store.collection(other), /stored as g, and is now m\/s2/, name);
      assert.deepEqual(store.collection(same).read(key), value, name);
      store.close();
    }
  });

  it("no column of an export mixes units", () => {
    for (const { name, first, other } of cases) {
      const columns = new Columns();
      const places = columns.place(leavesOf(first));
      assert.ok(!columns.place(leavesOf(other)).some((at) => places.includes(at)), name);
      assert.deepEqual(columns.place(leavesOf(first)), places, name);
    }
  });

  it("a later import into SQLite knows the units inside a column of JSON", async () => {
    const db = join(tempDir(), "run.sqlite");
    for (const unit of ["Cel", "K"]) {
      const type = w.record("r", { probes: w.sequence(w.record("probe", { heat: w.u8({ unit }) }), { max: 1 }) });
      const input = captureOf([[type, { probes: [{ heat: 20 }] }]], { name: unit });
      assert.equal((await cli(["decode", "-", "--out", db], { input })).status, 0);
    }
    assert.deepEqual(sql(db, "SELECT probes, probes_K FROM r ORDER BY device"), [
      { probes: '[{"heat":20}]', probes_K: null },
      { probes: null, probes_K: '[{"heat":20}]' },
    ]);
  });

  it("the dashboard plots each number in its unit", () => {
    for (const { name, first } of cases) {
      const numbers = plottedLeavesOf(first).leaves.filter(({ display }) => display === "number");
      for (const { unit } of numbers) assert.equal(unit, "g", name);
    }
  });

  it("replay says when a column is in another unit than its field inherits", async () => {
    const type = w.record("r", {
      accel: w.array(w.f32(), 1, { unit: "m/s2" }),
      place: w.optional(w.record("place", { x: w.f32(), y: w.f32({ unit: "cm" }) }), { unit: "m" }),
    });
    const notes = [];
    async function* recording() {
      yield Buffer.from("accel.0,place.x,place.y\n[g],[cm],[cm]\n1,2,3\n");
    }
    await planReplay(recording, { type, onNote: (note) => notes.push(note) });
    const misfits = notes.flatMap((note) => /is in \S+ and its field in [^;]+/.exec(note) ?? []);
    assert.deepEqual(misfits, ["is in g and its field in m/s2", "is in cm and its field in m"]);
  });
});
