import assert from "node:assert/strict";
import * as w from "wirebind";
import { collect, thrown } from "./arbitraries.js";

const FORMATS = ["json", "cbor", "ndjson", "cbor-seq", "xml", "ini", "csv", "value"];
const changed = (object, changes) => Object.assign(object, changes);

class Vec {
  x = 0;
  y = 0;
}

class Route {
  #name = "";
  branches = [];

  static of(name, ...branches) {
    const route = new Route();
    route.#name = name;
    return changed(route, { branches });
  }

  get name() {
    return this.#name;
  }

  bind(v) {
    const named = v
      .record()
      .item("name")
      .value(w.text(), this.#name, (name) => (this.#name = name));
    return named
      .item("branches")
      .sequence()
      .items(Route, this.branches, (each) => this.branches.push(each))
      .out()
      .out();
  }
}

class Station extends Vec {
  id = 0n;
  name = "";
  on = false;
  since = new Date(0);
  key = new Uint8Array(0);
  gains = new Float32Array(0);
  home = new URL("https://example.org/");
  mast = new Vec();
  corners = [new Vec()];
  limits = { low: 0, unit: "Cel" };
  ports = new Map([[1, true]]);
  seen = new Set([""]);
  tags = [];
  extras = {};
  owner = null;
  floor;
}

describe("a class in place of a type", () => {
  const station = changed(new Station(), {
    x: 1.5,
    id: -(2n ** 62n),
    name: "007",
    since: new Date(1e12),
    key: Uint8Array.of(1, 255),
    gains: Float32Array.of(0.1, 2),
    mast: changed(new Vec(), { y: 3 }),
    corners: [new Vec(), changed(new Vec(), { x: -1 })],
    ports: new Map([[8, false]]),
    seen: new Set(["a", "b"]),
    tags: ["5", 5, true, "x"],
    extras: { a: 1, b: "two" },
    owner: "12",
    floor: 2,
  });

  it("with plain fields comes back as instances from every format", () => {
    for (const format of FORMATS) {
      for (const value of [station, changed(new Station(), { seen: new Set() })]) {
        assert.deepEqual(w.decode(Station, w.encode(Station, value, format), format), value, format);
      }
    }
    assert.deepEqual(w.decode(Vec, w.encode(Vec, station.mast, "binary"), "binary"), station.mast);
    assert.equal(w.encode(Vec, { x: 1, y: 2 }, "json"), '{"x":1,"y":2}');
  });

  it("with a bind method keeps its private fields, and may contain itself", () => {
    const route = Route.of("a", Route.of("b"));
    assert.equal(w.encode(Route, route, "json"), '{"name":"a","branches":[{"name":"b","branches":[]}]}');
    for (const format of [...FORMATS, "binary"]) {
      const { name, branches } = w.decode(Route, w.encode(Route, route, format), format);
      assert.deepEqual([name, branches.length, branches[0].name], ["a", 1, "b"], format);
    }
  });

  it("serves wherever a type does", async () => {
    const at = station.mast;
    const Wrapped = w.adapter(Vec, { read: (vec) => [vec], write: ([vec]) => vec });
    const Own = w.binding(
      () => ({}),
      (v, o) => v.record().field("at", o, Vec, { default: at }).out(),
    );
    for (const [type, value] of [
      [w.record("r", { at: Vec, maybe: w.optional(Vec) }), { at, maybe: at }],
      [w.variant({ at: Vec }), { kind: "at", value: at }],
      [w.map(Vec, w.set(Vec)), new Map([[at, new Set([at])]])],
      [
        w.array(
          w.recursive(() => Vec),
          1,
        ),
        [at],
      ],
      [Wrapped, [at]],
      [Own, { at }],
    ]) {
      assert.deepEqual(w.decode(type, w.encode(type, value, "json"), "json"), value);
    }
    assert.deepEqual(w.decode(Own, "{}", "json"), { at });
    const csv = await collect(w.encodeItems(Vec, [at], "csv"));
    assert.deepEqual(await collect(w.decodeItems(Vec, csv, "csv")), [at]);
    assert.deepEqual(await collect(w.convert(csv, "csv", "ndjson", { type: Vec })), ['{"x":0,"y":3}\n']);
    assert.deepEqual(await collect(w.decodeEntries(w.text(), Vec, '{"a": {"x": 0, "y": 3}}', "json")), [["a", at]]);
  });

  it("checks what it reads, and keeps initial values only with `into`", () => {
    assert.equal(thrown(() => w.decode(Vec, '{"x": "1", "y": 0}', "json")).code, "wrong-type");
    assert.equal(thrown(() => w.decode(Vec, '{"y": 3}', "json")).code, "missing-field");
    assert.deepEqual(w.decode(Vec, '{"y": 3}', "json", { into: new Vec() }), station.mast);
  });

  it("refuses a value that would not come back as it is", () => {
    class Bag {
      items = [];
    }
    for (const [type, value, message] of [
      [Vec, changed(new Vec(), { z: 1 }), /the field "z" would be lost/],
      [Vec, station, /expected an instance of Vec, found an instance of Station; .* variant/],
      [Route, { name: "a" }, /expected an instance of Route, found an object/],
      [Station, changed(new Station(), { limits: { low: 0, unit: "", high: 1 } }), /^limits: the field "high"/],
      [Bag, { items: [new Vec()] }, /^items\[0\]: .* an instance of Vec .* bind method/],
      [Bag, { items: [new Date()] }, /^items\[0\]: .* a date/],
      [Bag, { items: [Number.NaN] }, /^items\[0\]: .* NaN/],
    ]) {
      assert.throws(() => w.encode(type, value, "json"), { name: "BindError", message });
    }
    assert.throws(() => w.decode(Bag, '{"items": [{"x": 0, "y": 0}]}', "json"), /bind method/);
  });

  it("is refused if its fields do not tell all", () => {
    class Secret {
      #pin = 1;
      shown = () => this.#pin;
    }
    for (const [Class, message] of [
      [Secret, /^Secret: has the private field #pin/],
      [
        class Child extends Secret {
          x = 0;
        },
        /^Child: has the private field #pin/,
      ],
      [
        class Table extends Map {
          x = 0;
        },
        /extends Map/,
      ],
      [class Empty {}, /has no fields/],
      [
        class Loop {
          self = this;
        },
        /^Loop.self: contains itself/,
      ],
      [
        class Match {
          rules = { pattern: /a/ };
        },
        /^Match.rules.pattern: holds an instance of RegExp/,
      ],
      [
        class Sized {
          constructor(list) {
            this.size = list.length;
          }
        },
        /cannot be made without arguments/,
      ],
    ]) {
      assert.throws(() => w.sequence(Class), { name: "SchemaError", message });
    }
    assert.throws(() => w.sequence(w.url), /call the constructor/);
  });
});
