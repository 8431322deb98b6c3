import assert from "node:assert/strict";
import { decode, encode, f32, f64, i16, record, text, u8 } from "wirebind";
import { fingerprintOf } from "#protocol/wire/schema-codec";
import { Board } from "../support/board.js";
import { receive } from "../support/receive.js";

describe("the option min", () => {
  const CASES = [
    [u8, { min: 10 }, 10, 9],
    [i16, { scale: 0.1, min: -0.3 }, -0.3, -0.4],
    [f32, { min: 0.7 }, Math.fround(0.7), 0.5],
    [f64, { min: -1, max: 1 }, -1, -1.5],
  ];

  for (const format of ["json", "ndjson", "cbor", "csv", "xml", "ini", "binary"]) {
    it(`is checked in reading and writing ${format}`, () => {
      for (const [make, { min, ...options }, least, under] of CASES) {
        const [Bounded, Free] = [{ min, ...options }, options].map((each) => record("r", { x: make(each) }));
        // Often enough for generated code to take over.
        for (let i = 0; i < 40; i++) {
          assert.deepEqual(decode(Bounded, encode(Bounded, { x: least }, format), format), { x: least });
        }
        assert.throws(() => encode(Bounded, { x: under }, format), { code: "out-of-range", path: "x" });
        assert.throws(() => decode(Bounded, encode(Free, { x: under }, format), format), { code: "out-of-range" });
      }
    });
  }

  it("raises a type's first value, and must leave room for one", () => {
    assert.deepEqual(record("r", { a: u8({ min: 3 }), b: f64({ min: 0.5 }), c: f64({ min: -1 }) }).create(), {
      a: 3,
      b: 0.5,
      c: 0,
    });
    assert.throws(() => f32({ min: 2, max: 1 }), /has a min of 2, which is above its max of 1/);
    assert.throws(() => u8({ min: 256 }), /has a min of 256, which is above its greatest value/);
    assert.throws(() => u8({ min: 1.2, max: 1.8 }), /can hold no value between/);
    assert.throws(() => u8({ min: Number.NaN }), /needs a finite number for min/);
    assert.throws(() => u8({ min: 5, default: 4 }), /invalid default/);
    assert.throws(() => text({ min: 1 }), /has no option "min"/);
  });

  it("travels in the schema, and a stored integer under it is not delivered", () => {
    const Rate = record("rate", { ms: u8({ min: 10 }) });
    assert.notEqual(fingerprintOf(Rate), fingerprintOf(record("rate", { ms: u8() })));
    const board = new Board();
    const { events, records, report } = receive(
      board.announce(Rate),
      board.write(Rate, { ms: 10 }),
      board.write(Rate, { ms: 9 }),
    );
    assert.equal(events.find(({ stream }) => stream).stream.type.fields[0].type.min, 10);
    assert.deepEqual([records.length, report.streams[0].unreadable], [1, 1]);
  });
});
