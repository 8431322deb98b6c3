import assert from "node:assert/strict";
import { join } from "node:path";
import fc from "fast-check";
import * as w from "wirebind";
import { readLog } from "wirebind/host";
import { LogReader } from "#host/log/reader";
import { isInteger, scalingOf, storedRange } from "#protocol/schema/numbers";
import { setOwn } from "#protocol/schema/values";
import * as wire from "#protocol/wire/constants";
import { buildFrame } from "#protocol/wire/frame";
import { Board } from "../support/board.js";
import { tempDir } from "../support/paths.js";
import { Climate, Motion, next, random } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";

/** Value `i` of a column, by the rules in docs/columns.md. */
function valueAt(type, column, i) {
  if (type.kind === "optional") return column.present[i] ? valueAt(type.item, column.values, i) : undefined;
  if (type.kind === "bool") return [false, true][column[i]];
  if (type.kind === "datetime") return new Date(column[i]);
  if (type.kind === "array" || type.kind === "sequence") {
    const { offsets, items } = column;
    return Array.from({ length: offsets[i + 1] - offsets[i] }, (_, n) => valueAt(type.item, items, offsets[i] + n));
  }
  if (type.kind === "variant" && type.cases.length === 1) {
    return { kind: column.kind[i], value: valueAt(type.cases[0].type, column.value, i) };
  }
  if (type.kind !== "record") {
    assert.equal(ArrayBuffer.isView(column), /^[uif]\d+$/.test(type.kind), type.kind);
    return column[i];
  }
  const value = {};
  for (const { name, type: field } of type.fields) {
    const item = valueAt(field, column[name], i);
    if (item !== undefined) setOwn(value, name, item);
  }
  return value;
}

function recordsIn(type, { type: name, device, length, seq, time, uptimeMs, value }) {
  assert.ok(length > 0 && seq.length === length);
  return Array.from({ length }, (_, i) => ({
    type: name,
    device,
    seq: seq[i],
    time: time && new Date(time[i]),
    uptimeMs: uptimeMs[i],
    value: valueAt(type, value, i),
  }));
}

/** All that a loop meets, with each device's records together. */
async function outcome(input, filter, loop) {
  const [records, notices] = [[], []];
  const log = readLog(input, { ...filter, onNotice: (notice) => notices.push(notice) });
  let error;
  try {
    await loop(log, records);
  } catch (thrown) {
    error = `${thrown.name}: ${thrown.message}`;
  }
  records.sort((a, b) => a.device.localeCompare(b.device));
  return error ? { records, error } : { records, notices, report: log.report() };
}

async function bothWays(input, type, filter = {}) {
  const expected = await outcome(input, filter, async (log, records) => {
    for await (const record of log.records(type)) records.push(record);
  });
  const actual = await outcome(input, filter, async (log, records) => {
    // Kept until the end, so that a chunk which shared memory with a later one would show.
    const chunks = [];
    try {
      for await (const chunk of log.columns(type)) chunks.push(chunk);
    } finally {
      for (const chunk of chunks) for (const record of recordsIn(type, chunk)) records.push(record);
    }
  });
  assert.deepEqual(actual, expected);
  return expected;
}

const pick = (draw, list) => list[Math.floor(draw() * list.length)];
const recordOf = (fields) => w.record("r", Object.fromEntries(fields));
const NUMBERS = [w.u8, w.i8, w.u16, w.i16, w.u32, w.i32];
const SCALES = [{}, {}, { max: 100 }, { scale: 0.01 }, { scale: 1 / 3, offset: -40 }, { scale: 2, offset: 1 }];

function drawType(draw, varies, depth = 0) {
  const inner = () => drawType(draw, varies, depth + 1);
  const plain = () => [inner()].map((type) => (type.kind === "optional" ? type.item : type))[0];
  const record = () => recordOf(["a", "0", "constructor", "é"].slice(draw() * 4).map((name) => [name, inner()]));
  const makers = [() => pick(draw, NUMBERS)(pick(draw, SCALES)), () => pick(draw, NUMBERS)(), w.f32, w.f64, w.bool];
  makers.push(() => w.enumeration(["x", "y", "z"]));
  if (varies)
    makers.push(
      () => w.text({ max: 9 }),
      () => w.bytes({ max: 3 }),
      w.datetime,
    );
  if (depth < 3) makers.push(record, () => w.array(inner(), pick(draw, [1, 2, 3])));
  if (depth < 3 && varies) {
    makers.push(
      () => w.optional(plain()),
      () => w.sequence(inner(), { max: 2 }),
      () => w.map(w.u8(), plain(), { max: 1 }),
    );
    makers.push(() => w.variant(draw() < 0.5 ? { on: plain() } : { on: plain(), off: w.u8() }));
  }
  return depth === 0 ? record() : pick(draw, makers)();
}

function drawValue(draw, type) {
  const some = (length) => Array.from({ length }, () => drawValue(draw, type.item));
  if (isInteger(type)) {
    const [[low, high], { times, plus, over }] = [storedRange(type), scalingOf(type)];
    return (pick(draw, [low, high, 1, 7, 20, 33]) * times + plus) / over;
  }
  const makers = {
    f32: () => pick(draw, [-0, 0.1, Number.NaN, 1e30, draw()]),
    f64: () => pick(draw, [-0, 0.1, Number.NaN, -Infinity, draw()]),
    bool: () => draw() < 0.5,
    enumeration: () => pick(draw, type.values),
    text: () => pick(draw, ["", "x", "é€"]),
    bytes: () => Uint8Array.of(draw() * 256),
    datetime: () => new Date(START + Math.floor(draw() * 1e6)),
    optional: () => (draw() < 0.4 ? undefined : drawValue(draw, type.item)),
    array: () => some(type.length),
    sequence: () => some(draw() * 3),
    map: () => new Map(some(draw() * 2).map((item) => [1, item])),
    variant: () => [pick(draw, type.cases)].map(({ name, type }) => ({ kind: name, value: drawValue(draw, type) }))[0],
    record: () => Object.fromEntries(type.fields.map(({ name, type }) => [name, drawValue(draw, type)])),
  };
  return makers[type.kind]();
}

/** An older or newer version of a type, which the stream may or may not fit. */
function evolve(draw, type, options) {
  if (type.kind === "record") {
    const fields = type.fields
      .filter((_, i) => i === 0 || draw() < 0.9)
      .map(({ name, type }) =>
        draw() < 0.2 ? [`${name}2`, evolve(draw, type, { aliases: [name] })] : [name, evolve(draw, type)],
      );
    const added = [w.f32({ default: 0.1 }), w.optional(w.u8()), w.array(w.i16(), 2, { default: [1, -1] })];
    if (draw() < 0.3) fields.unshift(["added", pick(draw, added)]);
    return w.record("r", Object.fromEntries(fields), options);
  }
  if (type.kind === "array") {
    const item = evolve(draw, type.item);
    return draw() < 0.3 ? w.sequence(item, options) : w.array(item, type.length, options);
  }
  const choices = [{ ...type, ...options }, type.kind === "optional" ? type.item : w.optional(type, options)];
  if (isInteger(type)) choices.push(w.f32(options), w.i64(options), pick(draw, NUMBERS)(options));
  if (type.kind === "f32" || type.kind === "f64") choices.push(w.f32(options), w.f64(options));
  if (type.kind === "enumeration")
    choices.push(w.text(options), w.enumeration(["z", "y", pick(draw, ["x", "w"])], options));
  return pick(draw, choices);
}

/** The same frame with one byte of its body changed, under a good checksum. */
function spoil(draw, frame) {
  const body = Buffer.from(frame.subarray(21, -5));
  body[body.length - 1 - Math.floor(draw() * 3)] = 0xf7;
  const [fingerprint, seq, ticks] = [wire.AT_FINGERPRINT, wire.AT_SEQ, wire.AT_TICKS].map((at) =>
    frame.readUInt32LE(at),
  );
  return buildFrame({ kind: frame[wire.AT_KIND], run: frame.readUInt16LE(wire.AT_RUN), fingerprint, seq, ticks }, body);
}

/** Two boards and two types take turns. Frames are lost and spoiled, and one board is flashed anew half way. */
function drawArrivals(draw, type, later) {
  const boards = ["left", "right"].map((name, run) => new Board({ name, run, compress: draw() < 0.3 }));
  const types = [type, type];
  const arrivals = [];
  for (let step = 0; step < 12; step++) {
    if (step === 6) [boards[1], types[1]] = [new Board({ name: "right", run: 9 }), later];
    for (const [port, board] of boards.entries()) {
      board.uptime += 100;
      const values = Array.from({ length: pick(draw, [1, 2, 5]) }, () => drawValue(draw, types[port]));
      const frame = values.length > 1 ? board.batch(types[port], values, 15) : board.write(types[port], values[0]);
      const sent = pick(draw, [...Array(10).fill(frame), Buffer.alloc(0), spoil(draw, frame)]);
      const before = step % 6 === 1 ? [board.announce(types[port], Motion)] : [];
      arrivals.push([100 * step, Buffer.concat([...before, sent, next(board, Motion)]), port]);
    }
  }
  return arrivals;
}

describe("columns()", () => {
  it("gives the values, notices, report and errors that records() gives", async () => {
    const seen = { records: 0, misfits: 0, unreadable: 0, filtered: 0 };
    const folder = tempDir();
    let runs = 0;
    const property = fc.asyncProperty(fc.noShrink(fc.nat()), async (seed) => {
      const draw = random(seed);
      const type = drawType(draw, draw() < 0.4);
      const later = recordOf([["new", w.u8()], ...type.fields.map(({ name, type }) => [name, type]).reverse()]);
      const arrivals = drawArrivals(draw, type, later);
      let input = Buffer.concat(arrivals.filter(([, , port]) => port === 1).map(([, bytes]) => bytes));
      let filter = {};
      if (draw() < 0.5) {
        input = join(folder, `${runs++}.wblog`);
        await writeLog(input, arrivals, { keep: false });
        const [since, until] = [draw() * 500, 500 + draw() * 600].map((ms) => new Date(START + ms));
        filter = pick(draw, [{}, { devices: ["right"] }, { since }, { until }, { since, until }]);
      }
      for (const wanted of [type, evolve(draw, type)]) {
        const { records, error, report } = await bothWays(input, wanted, filter);
        seen.records += records.length;
        if (error && records.length > 0) seen.misfits++;
        if (report?.streams.some(({ unreadable }) => unreadable > 0)) seen.unreadable++;
        if ((filter.since || filter.until) && records.length > 0) seen.filtered++;
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 80 });
    assert.ok(
      seen.records > 2000 && seen.misfits > 2 && seen.unreadable > 10 && seen.filtered > 10,
      JSON.stringify(seen),
    );
  });

  it("gives each kind of field the column that the docs state", async () => {
    const All = w.record("all", {
      count: w.u16(),
      level: w.f32(),
      humidity: w.u16({ scale: 0.01 }),
      on: w.bool(),
      mode: w.enumeration(["idle", "heating"]),
      axes: w.array(w.i16(), 2),
      place: w.record("place", { floor: w.i8() }),
    });
    const first = {
      count: 1,
      level: 0.5,
      humidity: 45.6,
      on: true,
      mode: "heating",
      axes: [1, -2],
      place: { floor: -1 },
    };
    const board = new Board({ uptime: 50 });
    const capture = Buffer.concat([board.announce(All), board.batch(All, [first, All.create()], 10)]);
    assert.deepEqual(await collect(readLog(capture).columns()), [
      {
        type: "all",
        device: "greenhouse",
        length: 2,
        seq: Float64Array.of(0, 1),
        time: null,
        uptimeMs: Float64Array.of(40, 50),
        value: {
          count: Uint16Array.of(1, 0),
          level: Float32Array.of(0.5, 0),
          humidity: Float64Array.of(45.6, 0),
          on: Uint8Array.of(1, 0),
          mode: ["heating", "idle"],
          axes: { offsets: Uint32Array.of(0, 2, 4), items: Int16Array.of(1, -2, 0, 0) },
          place: { floor: Int8Array.of(-1, 0) },
        },
      },
    ]);
  });

  it("reads a long capture, with blocks of samples, in chunks", async () => {
    const Sound = w.record("sound", { left: w.i16(), right: w.i16() });
    const board = new Board();
    const frames = [board.announce(Sound)];
    for (let block = 0; block < 150; block++) {
      board.uptime += 100;
      frames.push(
        board.samples(
          Sound,
          Array.from({ length: 1000 }, (_, i) => ({ left: block, right: -i })),
          0.1,
        ),
      );
    }
    const chunks = await collect(readLog(Buffer.concat(frames)).columns(Sound));
    assert.ok(chunks.length > 1 && chunks.length < 10);
    let n = 0;
    for (const { length, seq, uptimeMs, value } of chunks) {
      for (let i = 0; i < length; i++, n++) {
        const right = seq[i] === n && uptimeMs[i] === (n + 1) / 10 && value.left[i] === Math.floor(n / 1000);
        assert.ok(right && value.right[i] === -(n % 1000), "a record is wrong");
      }
    }
    assert.equal(n, 150_000);
  });

  it("keeps chunks small where a few compressed bytes hold many records", async () => {
    const Flat = w.record("flat", { level: w.u8() });
    const board = new Board({ compress: true });
    const opening = board.announce(Flat);
    const block = board.samples(Flat, Array(8000).fill({ level: 3 }), 0.01);
    const head = { kind: block[wire.AT_KIND], run: board.run, fingerprint: board.stream(Flat).fingerprint };
    const body = block.subarray(wire.AT_BODY, -wire.TRAILER_BYTES);
    const blocks = Array.from({ length: 200 }, (_, i) => buildFrame({ ...head, seq: 8000 * i, ticks: 80 * i }, body));
    let records = 0;
    for await (const { length, value } of readLog(Buffer.concat([opening, ...blocks])).columns(Flat)) {
      assert.ok(length < 500_000 && value.level[length - 1] === 3);
      records += length;
    }
    assert.equal(records, 1_600_000);
  });

  it("refuses what is not a record type", () => {
    assert.throws(() => readLog(Buffer.alloc(0)).columns("climate"), /columns\(\).* a type that record\(\) made/);
  });

  it("never makes objects from packed records that later ones have replaced", async () => {
    const board = new Board();
    const chunks = [Buffer.concat([board.announce(Climate), next(board, Climate, 2)]), next(board, Climate, 2)];
    const events = await collect(new LogReader([chunks], { packed: "columns" }).events());
    const [early] = events.flat().filter(({ kind }) => kind === "records");
    assert.throws(() => early.records, /after later ones took their place/);
  });
});
