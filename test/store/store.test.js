import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import * as w from "wirebind";
import { openStore } from "wirebind/host";
import { recordOf } from "#protocol/declare/constructors";
import { rowsValue, runs } from "../bind/arbitraries.js";
import { sql } from "../export/sqlite-reader.js";
import { tempDir } from "../support/paths.js";

const deviceFields = {
  serial: w.text({ primaryKey: true }),
  site: w.text(),
  gain: w.f64({ unit: "dB", default: 1 }),
  tags: w.sequence(w.text()),
  note: w.optional(w.text()),
};
const Device = w.record("device", deviceFields);
const Note = w.record("note", { id: w.u8(), body: w.text({ max: 100 }) });
const device = (serial, changes) => ({ serial, site: "north", gain: 2, tags: ["a"], ...changes });

describe("the typed store", () => {
  let path;
  let store;
  beforeEach(() => {
    path = join(tempDir(), "site.sqlite");
    store = openStore(path);
  });
  afterEach(() => store.close());

  it("creates, reads, updates and deletes by the primary key", () => {
    const devices = store.collection(Device);
    assert.equal(devices.create(device("B", { note: "new" })), "B");
    devices.create(device("A"));
    assert.throws(() => devices.create(device("A")), /key A exists already/);
    assert.deepEqual(devices.update("B", { gain: 3, note: undefined }), device("B", { gain: 3 }));
    assert.deepEqual(
      devices.list().map(({ key }) => key),
      ["B", "A"],
    );
    assert.deepEqual([devices.delete("A"), devices.delete("A"), devices.read("A")], [true, false, undefined]);
    store.close();
    assert.deepEqual(sql(path, "SELECT * FROM device"), [
      { serial: "B", site: "north", gain: 3, tags: '["a"]', note: null },
    ]);
    assert.throws(() => devices.read("B"), /closed/);
    store = openStore(path);
    assert.deepEqual(store.collection(Device).read("B"), device("B", { gain: 3 }));
  });

  it("generates a UUID where no field is the key", () => {
    const notes = store.collection(Note);
    const keys = [notes.create({ id: 1, body: "x" }), notes.create({ id: 1, body: "x" })];
    assert.match(keys[0], /^[0-9a-f]{8}-[0-9a-f]{4}-4/);
    assert.deepEqual(
      notes.list(),
      keys.map((key) => ({ key, value: { id: 1, body: "x" } })),
    );
  });

  it("keeps the order of creation with integer keys", () => {
    const counters = store.collection(w.record("counter", { n: w.u32({ primaryKey: true }) }));
    for (const n of [9, 4000000000, 0]) assert.equal(counters.create({ n }), n);
    assert.deepEqual(
      counters.list().map(({ key }) => key),
      [9, 4000000000, 0],
    );
  });

  it("refuses what does not fit, and changes nothing", () => {
    const devices = store.collection(Device);
    devices.create(device("A"));
    assert.throws(() => devices.create(device("B", { tags: [1] })), /tags\[0\]/);
    assert.throws(() => devices.create({ serial: "B" }), /site/);
    assert.throws(() => devices.update("A", { gain: true }), /gain/);
    assert.throws(() => devices.update("A", { gian: 1 }), /no field "gian"/);
    assert.throws(() => devices.update("A", { serial: "C" }), /cannot change/);
    assert.throws(() => devices.update("Z", {}), /no device with the key Z/);
    assert.throws(() => devices.read(true), TypeError);
    assert.deepEqual(devices.list(), [{ key: "A", value: device("A") }]);
  });

  it("tells which fields changed, and is silent when none did", () => {
    const changes = [];
    const stop = store.collection(Device).onChange((change) => changes.push(change));
    const devices = store.collection(Device);
    devices.create(device("A"));
    devices.update("A", { site: "north", tags: ["a"] });
    devices.update("A", { site: "north", tags: ["b"], note: "moved" });
    devices.delete("A");
    stop();
    devices.create(device("B"));
    assert.deepEqual(
      changes.map(({ kind, key, fields }) => `${kind} ${key} ${fields}`),
      ["create A serial,site,gain,tags", "update A tags,note", "delete A serial,site,gain,tags,note"],
    );
    assert.deepEqual([changes[1].before.tags, changes[1].after.tags], [["a"], ["b"]]);
  });

  it("finds every word in any text, whatever its case and accents, with no query syntax", () => {
    const devices = store.collection(Device);
    devices.create(device("A", { site: "Gewächshaus Süd", tags: ['100% "wet"'] }));
    devices.create(device("B", { note: "ПОМПА, Straße" }));
    const found = (query) =>
      devices
        .search(query)
        .map(({ key }) => key)
        .join("");
    const cases = {
      "SUD wächs": "A",
      "помпа strasse": "B",
      "%": "A",
      '"wet" haus': "A",
      "north süd": "",
      site: "",
      _: "",
      "": "AB",
    };
    for (const [query, keys] of Object.entries(cases)) assert.equal(found(query), keys, query);
  });

  it("follows a type that gains, renames and drops fields, and refuses a change that would misread", () => {
    store.collection(Device).create(device("A"));
    const { serial, gain } = deviceFields;
    const changed = (fields) => store.collection(w.record("device", { serial, gain, ...fields }));
    const later = changed({ place: w.text({ aliases: ["site"] }), rate: w.u16({ default: 10 }) });
    assert.deepEqual(later.update("A", { gain: 5 }), { serial: "A", gain: 5, place: "north", rate: 10 });
    assert.deepEqual(store.collection(Device).read("A"), device("A", { gain: 5 }));
    assert.throws(() => changed({ owner: w.text() }), /lack its field owner. Give the field a default/);
    assert.throws(() => changed({ site: w.u8() }), /site is stored as text/);
    assert.throws(() => changed({ gain: w.f64({ unit: "V" }) }), /stored as dB, and is now V/);
    assert.throws(() => changed({ serial: w.text() }), /a key cannot be changed/);
    assert.throws(() => changed({ gain: w.u8({ max: 1 }) }).read("A"), /cannot read gain of the device A/);
  });

  it("field case 22: gives back any value exactly, under any name", () => {
    const kinds = [
      ["'; DROP TABLE x; --", w.text(), fc.string({ unit: fc.constantFrom("\0", "'", '"', "é", "😀", "\ufeff", "1") })],
      ["on", w.bool(), fc.boolean()],
      ["ON", w.f64(), fc.double().map((x) => x + 0)],
      ['"', w.f32(), fc.float().map((x) => x + 0)],
      ["rowid", w.u64(), fc.bigInt({ min: 0n, max: 2n ** 64n - 1n })],
      ["_rowid_", w.i64(), fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
      ["__proto__", w.bytes(), fc.uint8Array()],
      ["\0", w.datetime(), fc.date({ noInvalidDate: true })],
      ["map", w.map(w.u8(), w.i64()), fc.bigInt({ min: -(2n ** 63n), max: 0n }).map((n) => new Map([[1, n]]))],
    ];
    const memory = openStore(":memory:");
    const all = memory.collection(
      recordOf(
        'sqlite_"x',
        kinds.map(([name, type]) => ({ name, type })),
      ),
    );
    const property = fc.property(...kinds.map(([, , values]) => values), (...values) => {
      const value = Object.fromEntries(kinds.map(([name], i) => [name, values[i]]));
      assert.deepEqual(all.read(all.create(value)), value);
    });
    fc.assert(property, { seed: 4, numRuns: 300 });
    memory.close();
  });

  it("gives back a nested value of any type, as it was created and as it was updated", () => {
    const property = fc.property(rowsValue, ({ type, value }) => {
      const memory = openStore(":memory:");
      const things = memory.collection(w.record("thing", { rows: type, one: w.optional(type.item) }));
      const key = things.create({ rows: value });
      assert.deepEqual(things.read(key), { rows: value });
      for (const one of value) {
        const changed = { rows: [...value.slice(1), one], one };
        assert.deepEqual(things.update(key, changed), changed);
      }
      memory.close();
    });
    fc.assert(property, runs(25));
  });

  it("survives text that another program stored as invalid UTF-8", () => {
    const devices = store.collection(Device);
    devices.create(device("A"));
    sql(path, "UPDATE device SET site = CAST(x'61ff' AS TEXT)");
    assert.equal(devices.read("A").site, "a\ufffd");
  });

  it("names the cause when a file cannot be opened", () => {
    writeFileSync(`${path}.txt`, "x".repeat(999));
    assert.throws(() => openStore(`${path}.txt`), /not a SQLite database/);
    assert.throws(() => openStore(join(tempDir(), "no", "x.db")), /no such file or folder/);
    assert.throws(() => openStore(tempDir()), /it is a folder/);
  });
});
