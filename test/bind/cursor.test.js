import assert from "node:assert/strict";
import * as w from "wirebind";
import { thrown } from "./arbitraries.js";

class Vec {
  x = 0;
  y = 0;
}
const vec = (x, y) => Object.assign(new Vec(), { x, y });
const Point = w.binding(
  () => new Vec(),
  (v, p) => v.record().field("x", p, w.f64()).field("y", p, w.f64(), { default: 0 }).out(),
);
const adHoc = (traverse) => w.binding(() => ({}), traverse);
const into = (owner, name) => (value) => {
  owner[name] = value;
};
const FORMATS = ["json", "cbor", "xml", "ini", "csv", "value"];

function problemsOf(type, input, format = "json") {
  const problems = [];
  const value = w.decode(type, input, format, { onProblem: ({ code, path }) => problems.push(`${code} ${path}`) });
  return [value, problems];
}

describe("the cursor", () => {
  it("one traversal writes and reads a class in every format", () => {
    assert.equal(w.encode(Point, vec(1.5, 2), "json"), '{"x":1.5,"y":2}');
    const Shape = w.record("shape", { corners: w.sequence(Point), centre: w.optional(Point) });
    const shape = { corners: [vec(1, 2), vec(3, 4)], centre: vec(0.5, 0) };
    for (const format of [...FORMATS, "binary"])
      assert.deepEqual(w.decode(Shape, w.encode(Shape, shape, format), format), shape);
  });

  it("finds fields in any order, skips unknown ones, and applies defaults", () => {
    for (const format of FORMATS) {
      const read = (value) => w.decode(Point, w.encode(w.any(), value, format), format);
      assert.deepEqual(read({ z: { deep: [1, 2] }, y: 2, w: "a", x: 1, last: true }), vec(1, 2), format);
      assert.deepEqual(read({ x: 1 }), vec(1, 0), format);
      assert.equal(thrown(() => read({ y: 1 })).path, "x");
    }
    const wide = Object.fromEntries(Array.from({ length: 100 }, (_, i) => [i === 50 ? "y" : `k${i}`, i]));
    assert.deepEqual(w.decode(Point, JSON.stringify({ ...wide, x: 1 }), "json"), vec(1, 50));
    assert.deepEqual(problemsOf(Point, '{"x":1,"y":2,"x":3}'), [vec(1, 2), ["duplicate-key x"]]);
  });

  it("a step that does not match stays in place, so that another can be tried", () => {
    const Place = adHoc((v, place) => {
      if (v.null().ok) return;
      const named = v.value(w.text(), place.name, into(place, "name"));
      if (named.ok) return named;
      const pair = v.sequence().item().value(w.u8(), 0, into(place, "x")).out();
      return pair.ok ? pair : v.record().field("x", place, w.u8()).out();
    });
    const Places = w.sequence(Place);
    const input = [null, "home", [1, 2], { x: 3 }];
    for (const format of ["json", "cbor", "value"]) {
      assert.deepEqual(w.decode(Places, w.encode(w.any(), input, format), format), [
        {},
        { name: "home" },
        { x: 1 },
        { x: 3 },
      ]);
    }
    assert.deepEqual(problemsOf(Places, '[true, "a"]'), [[{ name: "a" }], ["wrong-type [0]"]]);
  });

  it("`either` goes back after a problem at any depth, and writes by its first traversal", () => {
    const Size = adHoc((v, size) =>
      v.either(
        (now) => now.record().item("size").record().field("mm", size, w.u16()).out().out(),
        (old) =>
          old
            .record()
            .item("size")
            .value(w.u16(), 0, (cm) => Object.assign(size, { mm: 10 * cm }))
            .out(),
      ),
    );
    assert.deepEqual(problemsOf(w.sequence(Size), '[{"size":{"mm":5}},{"size":7}]'), [[{ mm: 5 }, { mm: 70 }], []]);
    assert.equal(w.encode(Size, { mm: 5 }, "json"), '{"size":{"mm":5}}');
    assert.equal(thrown(() => w.decode(Size, '{"size":"x"}', "json")).path, "size");
    assert.equal(thrown(() => w.decode(Size, '{"size":{"mm":', "json")).code, "unterminated-object");
  });

  it("after a failure the rest of the chain is skipped", () => {
    const Outer = adHoc((v, o) =>
      v
        .record()
        .item("a")
        .record()
        .field("b", o, w.u8())
        .item("c")
        .sequence()
        .each([], assert.fail)
        .out()
        .out()
        .field("d", o, w.u8())
        .out(),
    );
    assert.deepEqual(problemsOf(Outer, '{"a":[1],"d":4}'), [{ d: 4 }, ["wrong-type a"]]);
    assert.deepEqual(problemsOf(Outer, '{"d":4}'), [{ d: 4 }, ["missing-field a"]]);
    const target = {};
    assert.equal(thrown(() => w.decode(Outer, '{"a":1,"d":4}', "json", { into: target })).path, "a");
    assert.deepEqual(target, {});
  });

  it("a writer that is abandoned still closes its output well-formed", () => {
    for (const [traverse, expected] of [
      [(v) => v.record().item("a").sequence().item().record().field("x", vec(1, 2), w.u8()), { a: [{ x: 1 }] }],
      [(v) => v.record().field("x", vec(1, 2), w.u8()).item("unused"), { x: 1 }],
      [() => {}, null],
    ]) {
      for (const format of ["json", "cbor", "xml"]) {
        const output = w.encode(w.sequence(adHoc(traverse)), [{}, {}], format);
        assert.deepEqual(w.decode(w.any(), output, format), [expected, expected], format);
      }
    }
  });

  it("a reader that is abandoned moves on to the next value", () => {
    const First = adHoc((v, o) => v.record().item("list").sequence().item().value(w.u8(), 0, into(o, "first")));
    assert.deepEqual(w.decode(w.sequence(First), '[{"list":[1,[2]],"b":{}},{"list":[3]}]', "json"), [
      { first: 1 },
      { first: 3 },
    ]);
  });

  it("refuses at run time what would not compile", () => {
    const twice = adHoc((v) => v.null() && v.null());
    const afterOut = adHoc((v) => {
      const record = v.record();
      record.out();
      return record.item("a");
    });
    assert.throws(() => w.encode(twice, {}, "json"), /written already/);
    assert.throws(() => w.encode(afterOut, {}, "json"), /closed already/);
    assert.throws(() => w.decode(afterOut, "{}", "json"), /closed already/);
  });

  it("filters, maps and flattens a sequence on the way", () => {
    const Evens = w.binding(
      () => [],
      (v, list) =>
        v
          .sequence()
          .items(
            w.u8(),
            list.filter((n) => n % 2 === 0),
            (n) => list.push(n * 10),
          )
          .out(),
    );
    assert.equal(w.encode(Evens, [1, 2, 3, 4], "json"), "[2,4]");
    assert.deepEqual(w.decode(Evens, "[1,2]", "json"), [10, 20]);
    const Flat = w.binding(
      () => [],
      (v, all) =>
        v
          .sequence()
          .each([all], (row) =>
            row
              .sequence()
              .items(w.u8(), all, (n) => all.push(n))
              .out(),
          )
          .out(),
    );
    assert.deepEqual(w.decode(Flat, "[[1,2],[],[3]]", "json"), [1, 2, 3]);
    assert.equal(thrown(() => w.decode(Flat, "[[1],[2,300]]", "json")).path, "[1][1]");
  });

  it("reaches private state, and gives each reader its own copy of a default", () => {
    class Counter {
      #count = 0;
      static Type = w.binding(
        () => new Counter(),
        (v, counter) =>
          v.value(w.u8(), counter.#count, (count) => {
            counter.#count = count;
          }),
      );
      next() {
        return ++this.#count;
      }
    }
    const started = new Counter();
    started.next();
    const Holder = adHoc((v, o) => v.record().field("c", o, Counter.Type, { default: started }).out());
    assert.deepEqual(
      ["{}", "{}", '{"c":7}'].map((text) => w.decode(Holder, text, "json").c.next()),
      [2, 2, 8],
    );
  });

  it("reads into an existing object, and keeps what the input lacks", () => {
    const Scene = w.record("scene", {
      name: w.text(),
      eye: Point,
      light: w.record("light", { on: w.bool(), lux: w.u16({ default: 1 }) }),
    });
    const scene = { name: "a", eye: vec(1, 2), light: { on: false, lux: 9 } };
    const { eye, light } = scene;
    assert.equal(w.decode(Scene, '{"eye":{"x":5},"light":{"on":true}}', "json", { into: scene }), scene);
    assert.ok(scene.eye === eye && scene.light === light);
    assert.deepEqual(scene, { name: "a", eye: vec(5, 2), light: { on: true, lux: 9 } });
    const [list, counts] = [[9, 9, 9], new Map([["old", 1]])];
    w.decode(w.sequence(w.u8()), "[1]", "json", { into: list });
    w.decode(w.map(w.text(), w.u8()), '{"a":2}', "json", { into: counts });
    assert.deepEqual([list, counts], [[1], new Map([["a", 2]])]);
  });
});
