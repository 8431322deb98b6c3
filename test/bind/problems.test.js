import assert from "node:assert/strict";
import * as w from "wirebind";
import { thrown } from "./arbitraries.js";

const NAMED = ["json", "ndjson", "cbor", "xml", "ini", "csv", "value"];
const Npc = w.record("npc", { name: w.text({ max: 8 }), level: w.u8({ default: 1 }) });
const Game = w.record("game", { levels: w.sequence(w.record("level", { npcs: w.sequence(Npc) })) });

describe("evolution", () => {
  const Old = w.record("r", { gone: w.sequence(w.u8()), temp: w.i8(), id: w.u8() });
  const New = w.record("r", {
    id: w.u32(),
    temperature: w.f32({ aliases: ["t", "temp"] }),
    tags: w.sequence(w.text(), { default: ["new"] }),
    note: w.optional(w.text()),
  });

  for (const format of NAMED) {
    it(`${format}: an old document reads with a new type`, () => {
      const input = w.encode(Old, { gone: [1, 2], temp: -3, id: 7 }, format);
      const losses = [];
      const value = w.decode(New, input, format, { onLoss: (what) => losses.push(what) });
      assert.deepEqual(value, { id: 7, temperature: -3, tags: ["new"] });
      assert.deepEqual(losses, ['the field "gone", which the type does not have']);
      value.tags.push("changed");
      assert.deepEqual(w.decode(New, input, format).tags, ["new"]);
    });

    it(`${format}: an absent optional field stays absent although it has a default`, () => {
      const Type = w.record("r", { id: w.u8(), n: w.optional(w.u8(), { default: 3 }) });
      assert.deepEqual(w.decode(Type, w.encode(Type, { id: 1 }, format), format), { id: 1 });
      assert.deepEqual(w.decode(Type, w.encode(w.any(), { id: 1 }, format), format), { id: 1, n: 3 });
    });

    it(`${format}: field case 19: __proto__ is an own property like any other`, () => {
      const value = JSON.parse('{"__proto__":{"polluted":1},"constructor":2}');
      const fields = Object.fromEntries([
        ["__proto__", w.record("p", { polluted: w.u8() })],
        ["constructor", w.u8()],
      ]);
      const bound = w.binding(
        () => ({}),
        (v, o) =>
          Object.entries(fields)
            .reduce((r, [name, type]) => r.field(name, o, type), v.record())
            .out(),
      );
      for (const type of [w.record("r", fields), bound, w.any()]) {
        const read = w.decode(type, w.encode(type, value, format), format);
        assert.deepEqual(Array.isArray(read) ? read[0] : read, value);
      }
      assert.equal({}.polluted, undefined);
    });
  }
});

describe("problems", () => {
  const text =
    '{"levels": [\n  {"npcs": []},\n  {"npcs": [{"name": 5, "level": 300}, {"level": 2}, 7, {"name": "ok"}]}\n]}';

  it("have a code, a path and a position, and the first one is thrown", () => {
    const error = thrown(() => w.decode(Game, text, "json"));
    assert.ok(error instanceof w.BindError);
    assert.deepEqual(
      [error.code, error.path, error.position],
      ["wrong-type", "levels[1].npcs[0].name", { offset: 50, line: 3, column: 22 }],
    );
    assert.equal(error.message, "levels[1].npcs[0].name: expected text, found 5 (at line 3, column 22, byte 50)");
    const cbor = w.encode(w.any(), JSON.parse(text), "cbor");
    assert.deepEqual(thrown(() => w.decode(Game, cbor, "cbor")).position, { offset: cbor.indexOf(5) });
  });

  it("a handler may collect them and go on", () => {
    const problems = [];
    const game = w.decode(Game, text, "json", { onProblem: (problem) => problems.push(problem) });
    assert.deepEqual(
      problems.map(({ code, path, position }) => `${code} ${path} ${position.line}:${position.column}`),
      [
        "wrong-type levels[1].npcs[0].name 3:22",
        "out-of-range levels[1].npcs[0].level 3:34",
        "missing-field levels[1].npcs[1].name 3:40",
        "wrong-type levels[1].npcs[2] 3:54",
      ],
    );
    assert.deepEqual(game.levels[1].npcs, [
      { name: "", level: 1 },
      { name: "", level: 2 },
      { name: "ok", level: 1 },
    ]);
  });

  it("a position is right also when it lies before the last one", () => {
    const positions = [];
    w.decode(w.sequence(Npc), '[ {"x":"é",\n"level":-1}]', "json", {
      onProblem: ({ position }) => positions.push(position),
    });
    assert.deepEqual(positions, [
      { offset: 21, line: 2, column: 9 },
      { offset: 2, line: 1, column: 3 },
    ]);
  });

  it("a handler may stop, and hears of a syntax error but cannot go past it", () => {
    const codes = [];
    const onProblem = ({ code }) => (codes.push(code) === 2 ? "stop" : "continue");
    assert.equal(thrown(() => w.decode(Game, text, "json", { onProblem })).code, "out-of-range");
    assert.equal(thrown(() => w.decode(Game, '{"levels":[{"npcs":[', "json", { onProblem })).path, "levels[0].npcs");
    assert.deepEqual(codes, ["wrong-type", "out-of-range", "unterminated-array"]);
  });

  for (const [type, value, code] of [
    [w.u8(), 1.5, "wrong-type"],
    [w.u8(), -1, "out-of-range"],
    [w.u8({ max: 9 }), 10, "out-of-range"],
    [w.u8({ scale: 0.1 }), 25.6, "out-of-range"],
    [w.f32(), 1e39, "out-of-range"],
    [w.f64(), "1", "wrong-type"],
    [w.u64(), -1n, "out-of-range"],
    [w.bool(), null, "wrong-type"],
    [w.text({ max: 3 }), "éé", "too-long"],
    [w.uuid(), "nope", "invalid-value"],
    [w.enumeration(["a"]), "b", "invalid-value"],
    [w.datetime(), "2023-02-30", "invalid-value"],
    [w.array(w.u8(), 2), [1], "wrong-length"],
    [w.sequence(w.u8(), { max: 1 }), [1, 2], "too-long"],
    [w.variant({ a: w.u8() }), { kind: "b", value: 1 }, "invalid-value"],
    [w.url(), "no url", "invalid-value"],
    [Npc, {}, "missing-field"],
  ]) {
    it(`${type.kind} refuses ${w.encode(w.any(), value, "json")} as ${code}, in both directions`, () => {
      const Holder = w.record("h", { list: w.sequence(type) });
      for (const format of ["json", "cbor", "value"]) {
        const input = w.encode(w.any(), { list: [value] }, format);
        for (const error of [
          thrown(() => w.decode(Holder, input, format)),
          thrown(() => w.encode(Holder, { list: [value] }, format)),
        ]) {
          assert.deepEqual([error.code, error.path.slice(0, 7)], [code, "list[0]"]);
        }
      }
    });
  }

  it("a key that occurs twice is a problem for a type, and the last one counts without", () => {
    for (const type of [Npc, w.map(w.text(), w.text())]) {
      assert.equal(thrown(() => w.decode(type, '{"name":"a","name":"b"}', "json")).code, "duplicate-key");
    }
    assert.deepEqual(w.decode(w.any(), '{"a":1,"a":2}', "json"), { a: 2 });
  });

  it("a cycle is too deep, and an instance needs a type", () => {
    const Link = w.recursive((self) => w.record("link", { next: w.optional(self) }));
    const cycle = {};
    cycle.next = cycle;
    for (const type of [Link, w.any()]) assert.equal(thrown(() => w.encode(type, cycle, "cbor")).code, "too-deep");
    assert.match(
      thrown(() => w.encode(w.any(), { at: [/x/] }, "json")).message,
      /^at\[0\]: an instance of RegExp is no plain value/,
    );
  });

  it("a wrong format or input says what there is", () => {
    assert.throws(() => w.encode(Npc, {}, "yaml"), /"yaml" is no format; there are cbor, /);
    assert.throws(() => w.decode(Npc, "", "diag"), /"diag" cannot be read/);
    assert.throws(() => w.decode(Npc, "a0", "cbor"), /reads bytes/);
  });
});
