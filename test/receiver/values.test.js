import assert from "node:assert/strict";
import fc from "fast-check";
import * as w from "wirebind";
import { recordOf } from "#protocol/declare/constructors";
import { crc32 } from "#protocol/wire/crc32";
import { buildFrame } from "#protocol/wire/frame";
import { encodeItem } from "#protocol/wire/item-writer";
import { encodeSchema, fingerprintOf } from "#protocol/wire/schema-codec";
import { Board } from "../support/board.js";
import { Climate, Motion, Note, next, receive } from "../support/receive.js";

function roundTrip(type, values) {
  const board = new Board();
  const { records, report } = receive(board.announce(type), board.write(type, values[0]), board.batch(type, values));
  assert.deepEqual(report.problems, []);
  assert.deepEqual(
    records.map((each) => each.value),
    [values[0], ...values],
  );
  return records;
}

function withSchema(body, ...frames) {
  const fingerprint = crc32(body);
  const data = frames.map(([kind, bytes], seq) => buildFrame({ kind, fingerprint, seq }, bytes));
  return receive(new Board({ run: 0 }).heartbeat(), buildFrame({ kind: 0x11, fingerprint }, body), data);
}

describe("reading values", () => {
  it("reads every fixed-size kind at its extremes, nested", () => {
    const Inner = w.record("inner", { on: w.bool(), level: w.i8({ scale: 0.1, offset: -40 }) });
    const Big = w.enumeration(Array.from({ length: 300 }, (_, i) => `v${i}`));
    const All = w.record("all", {
      a: w.u8(),
      b: w.u16(),
      c: w.u32(),
      d: w.i16(),
      e: w.i32(),
      f: w.f32(),
      g: w.f64(),
      h: Big,
      inner: w.array(Inner, 2),
    });
    const inner = [
      { on: true, level: -52.8 },
      { on: false, level: -27.3 },
    ];
    roundTrip(All, [
      {
        a: 255,
        b: 65535,
        c: 2 ** 32 - 1,
        d: -32768,
        e: -(2 ** 31),
        f: Number.NaN,
        g: Number.MIN_VALUE,
        h: "v299",
        inner,
      },
      { a: 0, b: 0, c: 0, d: 32767, e: 2 ** 31 - 1, f: -0, g: Number.NEGATIVE_INFINITY, h: "v0", inner },
    ]);
  });

  it("reads every variable-size kind", () => {
    const All = w.record("all", {
      text: w.text({ max: 20 }),
      bytes: w.bytes({ max: 4 }),
      at: w.datetime(),
      id: w.uuid(),
      list: w.sequence(w.optional(w.i32()), { max: 3 }),
      map: w.map(w.u8(), w.bool(), { max: 2 }),
      either: w.variant({ a: w.f64(), b: w.array(w.u16({ scale: 0.01 }), 1) }),
    });
    const id = "123e4567-e89b-12d3-a456-426614174000";
    const common = { bytes: Uint8Array.of(0, 255), at: new Date(-62654812000), id, map: new Map([[1, true]]) };
    roundTrip(All, [
      { ...common, text: "\ufeffé€😀", list: [-1, undefined], either: { kind: "a", value: 0.1 } },
      { ...common, text: "", list: [], either: { kind: "b", value: [45.6] } },
    ]);
  });

  it("reads typed arrays at any offset, and keeps no view of its buffer (field case 17)", () => {
    const Blob = w.record("blob", { data: w.bytes({ max: 4 }) });
    for (let offset = 0; offset < 8; offset++) {
      const board = new Board();
      const frames = [
        board.announce(Climate, Blob),
        next(board, Climate, 3),
        board.write(Blob, { data: Uint8Array.of(1, 2) }),
      ];
      const padded = Buffer.concat([Buffer.alloc(2 * offset, " "), ...frames]).subarray(offset);
      const { records } = receive(padded, Buffer.alloc(1000, " "));
      assert.equal(records[2].value.temperature, Math.fround(2 / 7));
      assert.deepEqual(records[3].value.data, Uint8Array.of(1, 2));
    }
  });

  it("takes a float field in any width that holds it (field case 21)", () => {
    const Type = w.record("t", { x: w.optional(w.f32()) });
    const bodies = ["820081f95100", "820081fa42200000", "9f00811828ff"].map((hex) => [0x15, Buffer.from(hex, "hex")]);
    assert.deepEqual(
      withSchema(encodeSchema(Type), ...bodies).records.map((each) => each.value.x),
      [40, 40, 40],
    );
  });
});

describe("a schema off the wire", () => {
  it("never becomes code, and never changes a prototype (field cases 19 and 22)", () => {
    const attack = "globalThis.hacked=1";
    const names = [
      "__proto__",
      "constructor",
      "1",
      "0",
      `"+(${attack})+"`,
      `'];${attack};//`,
      `\${${attack}}`,
      `*/${attack}/*\n\u2028\\`,
    ];
    for (const extra of [[], [{ name: "", type: w.optional(w.u8()) }]]) {
      const Type = recordOf(names[4], [
        ...names.map((name) => ({ name, type: w.enumeration(names, { unit: name }) })),
        ...extra,
      ]);
      const [first] = roundTrip(Type, [Object.fromEntries(names.map((name) => [name, name]))]);
      assert.equal(Object.getPrototypeOf(first.value), Object.prototype);
      assert.equal(first.type, names[4]);
    }
    assert.equal(globalThis.hacked, undefined);
  });

  it("is refused with a reason if it is huge, deep or of an unknown kind", () => {
    const type = (kind, ...entries) => new Map([[0, kind], [1, "x"], [2, "r"], ...entries]);
    const holding = (part) => type("record", [3, [part]]);
    const array = (part) => type("array", [3, [part]], [5, 2 ** 32 - 1]);
    const cases = [
      [holding(array(array(type("u8")))), /too large/],
      [holding(array(type("record", [3, []]))), /at least one field/],
      [Array(100).fill().reduce(holding, type("u8")), /nests deeper/],
      [holding(type("process.exit()")), /unknown kind/],
      [holding(type("u8", [7, "1;evil"])), /major type/],
    ];
    for (const [schema, reason] of cases) {
      const { records, report } = withSchema(encodeItem(schema), [0x12, Uint8Array.of(0x80)]);
      assert.match(report.problems[0], reason);
      assert.deepEqual([records, report.lost], [[], 1]);
    }
  });

  it("may carry keys that this version does not know", () => {
    const schema = new Map([
      [0, "record"],
      [2, "r"],
      [
        3,
        [
          new Map([
            [0, "u8"],
            [1, "x"],
            [40, [1.5, new Map([[1, "y"]])]],
          ]),
        ],
      ],
    ]);
    assert.deepEqual(withSchema(encodeItem(schema), [0x12, Buffer.from("81d8404107", "hex")]).records[0].value, {
      x: 7,
    });
  });

  it("rules out values that it has no name or room for", () => {
    for (const field of [w.bool(), w.enumeration(["a", "b"]), w.u8({ max: 1 })]) {
      const { records, report } = withSchema(encodeSchema(w.record("r", { field })), [
        0x12,
        Buffer.from("81d8404102", "hex"),
      ]);
      assert.deepEqual([records, report.streams[0].unreadable], [[], 1]);
    }
  });

  it("never makes the receiver throw, whatever a checksummed frame holds", () => {
    const board = new Board();
    const types = [Climate, Motion, Note];
    const frames = [board.heartbeat(), ...types.flatMap((type) => [board.schema(type), next(board, type, 3)])];
    const property = fc.property(fc.nat(frames.length - 1), fc.nat(), fc.nat(255), (index, at, byte) => {
      const body = Buffer.from(frames[index].subarray(21, -5));
      body[at % body.length] = byte;
      const kind = frames[index][3];
      const fingerprint = kind === 0x11 ? crc32(body) : frames[index].readUInt32LE(9);
      const { records } = receive(frames.with(index, buildFrame({ kind, fingerprint, run: board.run }, body)));
      assert.ok(records.length >= 6);
    });
    fc.assert(property, { seed: 5, numRuns: 1000 });
  });

  it("has a fingerprint that follows names, kinds, units and labels, but not defaults", () => {
    const of = (field, name = "x") => fingerprintOf(w.record("r", { [name]: field }));
    const distinct = [
      of(w.u8()),
      of(w.i8()),
      of(w.u8(), "y"),
      of(w.u8({ unit: "m" })),
      of(w.u8({ label: "m" })),
      of(w.u8({ scale: 2 })),
    ];
    assert.equal(new Set(distinct).size, distinct.length);
    assert.equal(of(w.u8({ default: 3 })), of(w.u8()));
  });
});
