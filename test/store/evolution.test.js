import assert from "node:assert/strict";
import { once } from "node:events";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import * as w from "wirebind";
import { openStore } from "wirebind/host";
import { Notes } from "#host/dashboard/server/notes";
import { sql } from "../export/sqlite-reader.js";
import { versionsOf } from "../golden/store/types.js";
import { root, tempDir } from "../support/paths.js";

const FINE = 0.123456789012;
const named = (...aliases) => w.text({ default: "?", aliases });

describe("the store, as a type changes", () => {
  let path;
  let stores;
  /** Opens the file anew, as another program would. */
  const open = (type) => stores[stores.push(openStore(path)) - 1].collection(type);
  const program = (fields) => open(w.record("thing", { id: w.u8({ primaryKey: true }), ...fields }));
  const golden = (name) => copyFileSync(join(root, "test", "golden", "store", name), path);
  beforeEach(() => {
    path = join(tempDir(), "run.wblog.notes.sqlite");
    stores = [];
  });
  afterEach(() => {
    for (const store of stores) store.close();
  });

  it("remembers a rename after its alias is dropped, and the old program shares the column", () => {
    const old = program({ site: named() });
    old.create({ id: 1, site: "north" });
    program({ place: w.optional(w.text({ aliases: ["site"] })) });
    const later = program({ place: named() });
    assert.equal(later.read(1).place, "north");
    later.update(1, { place: "south" });
    assert.equal(old.read(1).site, "south");
    assert.deepEqual(sql(path, "SELECT * FROM thing"), [{ id: 1, site: "south" }]);
  });

  it("remembers the rename of a key", () => {
    const keyed = (name, ...aliases) => open(w.record("k", { [name]: w.text({ primaryKey: true, aliases }) }));
    keyed("serial").create({ serial: "A" });
    keyed("tag", "serial");
    assert.deepEqual(keyed("tag").read("A"), { tag: "A" });
  });

  it("swaps two names by way of a third", () => {
    program({ a: named(), b: named() }).create({ id: 1, a: "first", b: "second" });
    program({ t: named("a"), b: named() });
    program({ t: named(), a: named("b") });
    program({ b: named("t"), a: named() });
    assert.deepEqual(program({ a: named(), b: named() }).read(1), { id: 1, b: "first", a: "second" });
  });

  it("renames a field to the name of one that was removed", () => {
    program({ a: named() });
    program({ a: named(), b: named() }).create({ id: 1, a: "live", b: "stale" });
    program({ a: named() });
    assert.equal(program({ b: named("a") }).read(1).b, "live");
    assert.equal(program({ b: named() }).read(1).b, "live");
  });

  it("recovers values when a forgotten alias is added, once", () => {
    program({ a: named() }).create({ id: 1, a: "kept" });
    assert.equal(program({ b: named() }).read(1).b, "?");
    assert.equal(program({ b: named("a") }).update(1, {}).b, "kept");
    program({ b: named("a") }).update(1, { b: "?" });
    assert.equal(program({ b: named("a"), c: named() }).read(1).b, "?");
  });

  it("keeps digits that a narrower type cannot see, even when the whole object is written back", () => {
    const wide = program({ gain: w.f64(), count: w.i64(), note: w.text() });
    wide.create({ id: 1, gain: FINE, count: 2n ** 60n + 1n, note: "" });
    for (const gain of [w.f32(), w.u8({ scale: 0.1 })]) {
      const narrow = program({ gain, count: w.f64(), note: w.text() });
      narrow.update(1, { note: "a" });
      narrow.update(1, { ...narrow.read(1), note: "b" });
      assert.deepEqual(wide.read(1), { id: 1, gain: FINE, count: 2n ** 60n + 1n, note: "b" });
    }
  });

  it("keeps what a program cannot see inside lists, maps, variants and trees", () => {
    const fieldsOf = (fields) => {
      const probe = w.record("probe", fields);
      return {
        list: w.sequence(probe),
        map: w.map(w.u8(), probe),
        pairs: w.map(probe, w.u8()),
        cause: w.variant({ a: probe, b: probe }),
        tree: w.recursive((self) => w.record("node", { probe, children: w.sequence(self) })),
      };
    };
    const probe = (name) => ({ name, gain: FINE, serial: 2n ** 60n + 1n });
    const wide = program(fieldsOf({ name: w.text(), gain: w.f64(), serial: w.optional(w.u64()) }));
    const value = {
      id: 1,
      list: [probe("a"), probe("b")],
      map: new Map([2, 1].map((key) => [key, probe("c")])),
      pairs: new Map([[probe("d"), 1]]),
      cause: { kind: "a", value: probe("e") },
      tree: { probe: probe("f"), children: [{ probe: probe("g"), children: [] }] },
    };
    wide.create(value);
    program(fieldsOf({ title: w.text({ aliases: ["name"] }), gain: w.f32() }));
    const narrow = program(fieldsOf({ title: w.text(), gain: w.f32() }));
    const seen = narrow.read(1);
    seen.list = [{ title: "new", gain: 1 }, ...seen.list.reverse()];
    seen.map.get(1).title = seen.cause.value.title = seen.tree.children[0].probe.title = "edited";
    narrow.update(1, seen);
    value.list = [{ name: "new", gain: 1 }, ...value.list.reverse()];
    value.map.get(1).name = value.cause.value.name = value.tree.children[0].probe.name = "edited";
    assert.deepEqual(wide.read(1), value);
    assert.deepEqual([...wide.read(1).map.keys()], [2, 1]);
    narrow.update(1, { cause: { kind: "b", value: { title: "other", gain: 1 } } });
    assert.deepEqual(wide.read(1).cause, { kind: "b", value: { name: "other", gain: 1 } });
  });

  it("does not give an alias's column to a field that was stored beside it", () => {
    program({ a: named(), b: named() }).create({ id: 1, a: "mine", b: "?" });
    assert.equal(program({ b: named("a") }).read(1).b, "?");
  });

  it("starts afresh where a user has dropped the table or a column", () => {
    program({ a: w.f32({ unit: "g" }), b: named() }).create({ id: 1, a: 1, b: "x" });
    sql(path, "ALTER TABLE thing DROP COLUMN b");
    assert.deepEqual(program({ a: w.f32({ unit: "g" }), b: named() }).read(1), { id: 1, a: 1, b: "?" });
    sql(path, "DROP TABLE thing");
    assert.deepEqual(program({ a: w.f32({ unit: "K" }) }).list(), []);
  });

  describe("in files that were made earlier", () => {
    const { First, Renamed, Dropped } = versionsOf(w);
    const A = { serial: "A", place: "north", gain: FINE, at: { lat: 61.123456789, hall: "attic" } };
    const B = { serial: "B", place: "south", gain: 2, at: { lat: 60, hall: "cellar" } };
    const C = { serial: "C", place: "east", gain: 3, at: { lat: 59, hall: "porch" } };
    const all = (type) =>
      open(type)
        .list()
        .map(({ value }) => value);

    it("reads a history", () => {
      golden("history.sqlite");
      assert.deepEqual(all(Dropped), [A, B]);
    });

    it("reads a nested field that 0.1 has written under its new name", () => {
      golden("history.sqlite");
      sql(path, `UPDATE device SET at = '{"lat":60,"hall":"porch"}' WHERE serial = 'B'`);
      assert.deepEqual(open(Dropped).update("B", { at: { lat: 1, hall: "porch" } }).at, { lat: 1, hall: "porch" });
      assert.deepEqual(open(First).read("B").at, { lat: 1, room: "porch" });
    });

    it("learns a rename that 0.1 knew by its alias alone", () => {
      golden("renamed.sqlite");
      assert.deepEqual(all(Renamed), [A, B]);
      assert.deepEqual(all(Dropped), [A, B]);
      assert.deepEqual(open(First).read("B"), { serial: "B", site: "south", gain: 2, at: { lat: 60, room: "cellar" } });
    });

    it("warns if the alias went before the file was first opened, and recovers when it is put back", async () => {
      golden("renamed.sqlite");
      const warned = once(process, "warning");
      assert.equal(all(Dropped)[0].place, "?");
      assert.match((await warned)[0].message, /give place the option aliases: \["site"\]/);
      assert.deepEqual(all(Renamed), [A, B]);
    });

    it("recovers the values that 0.1 hid when an alias was dropped, and keeps those written since", () => {
      golden("faulty.sqlite");
      const whole = [A, { ...B, place: "west" }, C];
      assert.deepEqual(all(Dropped).slice(1), whole.slice(1));
      assert.deepEqual(all(Renamed), whole);
      assert.deepEqual(all(Dropped), whole);
      assert.equal(open(First).read("A").site, "north");
    });

    it("knows the unit that 0.1 recorded", () => {
      golden("renamed.sqlite");
      const withGain = (gain) => open(w.record("device", { serial: w.text({ primaryKey: true }), gain }));
      withGain(w.f64());
      assert.throws(() => withGain(w.f64({ unit: "V" })), /gain is stored as dB, and is now V/);
    });

    it("opens and edits the dashboard's notes", () => {
      golden("run.wblog.notes.sqlite");
      const notes = new Notes({ log: path.replace(".notes.sqlite", "") });
      stores.push(notes);
      notes.edit(notes.search("boot")[0].id, { text: "reboot" });
      assert.deepEqual(
        notes.search("").map(({ time, text }) => [time, text]),
        [
          [1234.5, "reboot"],
          [1767607200000, "Tür offen"],
        ],
      );
    });
  });
});
