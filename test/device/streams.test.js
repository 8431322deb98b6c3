import assert from "node:assert/strict";
import { decodeMultiple } from "cbor-x";
import { f32, i16, record, text, u8, u16, u32 } from "wirebind";
import { KIND_BATCH, KIND_HEARTBEAT, KIND_SCHEMA, KIND_SINGLE } from "#protocol/wire/constants";
import { Climate, Note, receive } from "../support/receive.js";
import { boot, compile, onEachEngine, run } from "./support.js";

const Count = record("count", { n: u32() });
const fields = (count, type) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`field${i}`, type]));
const sizesOf = ({ events }) => events.flatMap((event) => (event.kind === "records" ? [event.records.length] : []));

onEachEngine("streams", (engine) => {
  it("send a batch when it is full, when it is flushed and when the link closes; later writes are false", async () => {
    const received = await run(
      engine,
      { Count, Note, Climate },
      `const link = openLink({ name: "grün" }), results = [];
      const streams = [link.stream(Count, { batch: 4, maxDelayMs: 60000 }), link.stream(Note, { batch: 4, maxDelayMs: 60000 })];
      streams.forEach((stream) => {
        for (let n = 0; n < 7; n++) {
          stream.write({ n, message: "" });
          if (n === 5) { stream.flush(); stream.flush(); }
        }
      });
      results.push(link.stream(Count) === streams[0]);
      link.close();
      link.close();
      streams.forEach((stream) => results.push(stream.write({ n: 9, message: "" }), stream.writeSamples(new Uint32Array(1), 1)));
      results.push(link.stream(Climate).write(Climate.create()));
      done(results);`,
    );
    assert.deepEqual(sizesOf(received), [4, 2, 4, 2, 1, 1]);
    assert.deepEqual(received.result, [true, false, false, false, false, false]);
    assert.equal(received.records[0].device, "grün");
    assert.ok(received.report.complete);
  });

  it("send a partial batch after maxDelayMs when writes stop", async () => {
    const { values } = await run(
      engine,
      { Count, Note },
      `const link = openLink();
      link.stream(Count, { batch: 16, maxDelayMs: 30 }).write({ n: 1 });
      link.stream(Note, { batch: 16, maxDelayMs: 40 }).write({ n: 2, message: "" });
      setTimeout(done, 100);`,
    );
    assert.deepEqual(values, [{ n: 1 }, { n: 2, message: "" }]);
  });

  it("start a new batch with the record that finds the last one overdue", async () => {
    const received = await run(
      engine,
      { Mixed: record("mixed", { a: f32(), b: f32(), n: u8() }) },
      `const link = openLink(), stream = link.stream(Mixed, { batch: 8, maxDelayMs: 100 });
      for (let n = 0; n < 4; n++) {
        if (n === 2) for (const until = getTime() + 0.1; getTime() < until; );
        stream.write({ a: n, b: -1 - n, n });
      }
      link.close();
      done();`,
    );
    assert.deepEqual(
      received.values,
      [0, 1, 2, 3].map((n) => ({ a: n, b: -1 - n, n })),
    );
    assert.ok(sizesOf(received).every((size) => size <= 2));
  });

  it("split blocks of samples of any length, and refuse what is not a block of the type", async () => {
    const types = {
      Axes: record("axes", fields(3, i16({ scale: 0.5 }))),
      Level: record("level", { v: f32() }),
      Climate,
    };
    const { records, report, result } = await run(
      engine,
      types,
      `const link = openLink(), axes = link.stream(Axes, { batch: 4 }), block = new Int16Array(1203).map((_, i) => i - 3);
      axes.write({ field0: -1.5, field1: -1, field2: -0.5 });
      const results = [
        axes.writeSamples(new Int16Array(block.buffer, 6, 1200), 0.01),
        axes.writeSamples(new Int16Array(0), 1),
        link.stream(Level).writeSamples(new Float32Array([0.5, -Infinity]), 2.5),
        axes.writeSamples(new Uint16Array(6), 1), axes.writeSamples(new Int16Array(4), 1), axes.writeSamples([1, 2, 3], 1),
        axes.writeSamples(undefined, 1), axes.writeSamples(block, 0), axes.writeSamples(new Int16Array(3)),
        link.stream(Climate).writeSamples(new Uint8Array(4), 1),
      ];
      link.close();
      done(results);`,
    );
    assert.deepEqual(result, [true, true, true, ...Array(7).fill(false)]);
    const flat = records.flatMap(({ value }) => Object.values(value));
    assert.deepEqual(flat, [...Array.from({ length: 1203 }, (_, i) => (i - 3) / 2), 0.5, -Infinity]);
    assert.ok(Math.abs(records[400].uptimeMs - records[1].uptimeMs - 3.99) < 1e-6);
    const refused = Object.fromEntries(report.streams.map((stream) => [stream.type, stream.refused]));
    assert.deepEqual(refused, { axes: 2 + 2 + 1 + 1 + 401 + 1, level: 0, climate: 1 });
    assert.equal(report.lost, 409);
  });

  it("count uptime from openLink, whatever the app does to the clock", async () => {
    const { records } = await run(
      engine,
      { Count },
      `setTimeout(() => {
        const link = openLink(), stream = link.stream(Count, { batch: 3 });
        [1.8e9, 5, 1e9].forEach((seconds) => { stream.write({ n: 0 }); setTime(seconds); });
        link.close();
        done();
      }, 600);`,
    );
    assert.equal(records.length, 3);
    for (const { uptimeMs } of records) assert.ok(uptimeMs >= 0 && uptimeMs < 500, `${uptimeMs}`);
  });

  it("count as dropped what a port of the app's own turns away", async () => {
    const { report, result } = await run(
      engine,
      { Count, Note, Climate },
      `let full = false;
      const link = openLink({ port: { write: (data) => (full ? false : (global.USB || Serial1).write(data)) } });
      const count = link.stream(Count, { batch: 2 }), note = link.stream(Note), climate = link.stream(Climate);
      full = true;
      const results = [count.write({ n: 0 }), count.write({ n: 1 }), count.writeSamples(new Uint32Array(5), 1),
        note.write(Note.create()), climate.write(Climate.create())];
      full = false;
      link.close();
      done(results);`,
    );
    assert.deepEqual(result, [true, false, false, false, false]);
    assert.deepEqual(report.streams.map(({ dropped }) => dropped).sort(), [1, 1, 7]);
    assert.equal(report.lost, 9);
  });

  it("refuse at stream() a batch that cannot fit a frame, if the build could not see it", async () => {
    const { result } = await run(
      engine,
      { Count },
      `const link = openLink();
      const results = [5000, 0, 1.5, "2"].map((batch) => {
        try { link.stream(Count, { batch }); } catch (error) { return error.message; }
      });
      link.close();
      done(results);`,
    );
    assert.deepEqual(result, Array(4).fill("count: batch must be 1 to 1359, to fit a frame"));
  });

  it("give the port to a second link, which the host sees as a new run", async () => {
    const { values, report, lines } = await run(
      engine,
      { Count },
      `const first = openLink().stream(Count, { batch: 9 });
      first.write({ n: 1 });
      const second = openLink().stream(Count, { batch: 9 });
      first.write({ n: 2 });
      second.write({ n: 3 });
      second.flush();
      print("once");
      done();`,
    );
    assert.deepEqual(values, [{ n: 1 }, { n: 3 }]);
    assert.deepEqual([report.reboots, report.lost], [1, 0]);
    assert.equal(lines.filter((line) => line === "once").length, 1);
  });

  it("write ordinary CBOR through the fluent writer, which fails without throwing", async () => {
    const { result } = await run(
      engine,
      {},
      `const buffer = new Uint8Array(64), writer = cborWriter(buffer);
      const end = writer.start().record().field("é").sequence().integer(-300, -999, 0).null().bool(true).out()
        .field("x").float(1.5, 4).field("t").text("hi", 8).out().end();
      const bytes = [];
      for (let i = 0; i < end; i++) bytes.push(buffer[i]);
      done([bytes, writer.start(60).sequence().float(1, 8).null().out().end(), writer.start().integer(7, 0, 6).end()]);`,
    );
    assert.deepEqual(decodeMultiple(Buffer.from(result[0])), [{ é: [-300, null, true], x: 1.5, t: "hi" }]);
    assert.deepEqual(result.slice(1), [-1, -1]);
  });
});

describe("a link in virtual time", () => {
  const simulated = async (types, body, options) => boot(await compile(types, body), options);
  const ofKind = (sent, ...kinds) => sent.filter(({ bytes }) => kinds.includes(bytes[3]));

  it("holds no record longer than maxDelayMs, a second by default, and cuts no batch short that fills in time", async () => {
    const { board, bytes, sent } = await simulated(
      { Count },
      `const stream = openLink().stream(Count, { batch: 8 });
      const stop = every(140, () => stream.write({ n: 0 }));
      setTimeout(stop, 140 * 19 + 1);`,
    );
    board.runUntil(9000);
    assert.deepEqual(
      ofKind(sent, KIND_BATCH).map(({ atMs }) => atMs),
      [140 * 8, 140 * 16, 140 * 17 + 1000],
    );
    const times = receive(bytes()).records.map(({ uptimeMs }) => uptimeMs);
    assert.deepEqual(
      times,
      Array.from({ length: 19 }, (_, i) => 140 * (i + 1)),
    );
  });

  it("keeps stamps right when a busy app holds a batch for over 65 seconds", async () => {
    const { board, bytes } = await simulated(
      { Count, Note },
      `const link = openLink(), options = { batch: 8, maxDelayMs: 1e9 };
      global.streams = [link.stream(Count, options), link.stream(Note, options)];`,
    );
    for (const gap of [10, 59000, 70000, 5, 200000]) {
      board.skip(gap);
      for (const stream of board.global.streams) stream.write({ n: board.now, message: "" });
    }
    board.skip(100000);
    board.stop();
    const { records } = receive(bytes());
    assert.equal(records.length, 10);
    for (const { uptimeMs, value } of records) assert.equal(uptimeMs, value.n);
  });

  it("keeps to the bytes that the format promises, and cbor-x reads them to the end", async () => {
    const types = { Nine: record("nine", { id: u16(), ...fields(8, f32()) }), Six: record("six", fields(6, i16())) };
    const sizeOf = async (name, batch) => {
      const { board, sent, bytes } = await simulated(
        types,
        `const stream = openLink().stream(${name}, { batch: ${batch} }), value = ${name}.create();
        every(10, () => stream.write(value));`,
      );
      board.runUntil(5000);
      board.stop();
      assert.equal(decodeMultiple(bytes()).length, sent.length);
      return ofKind(sent, KIND_SINGLE, KIND_BATCH)[0].bytes.length / batch;
    };
    assert.ok((await sizeOf("Nine", 1)) <= 68);
    assert.ok((await sizeOf("Nine", 16)) <= 40);
    assert.ok((await sizeOf("Six", 32)) <= 15.5);
  });

  for (const [count, width, repeatsWithinS] of [
    [1, 1, 4],
    [3, 9, 10],
    [1, 60, 10],
    [40, 3, 100],
  ]) {
    it(`spends under 2% of 115200 baud on ${count} types of ${width} fields, and repeats every schema`, async () => {
      const names = Array.from({ length: count }, (_, i) => `T${i}`);
      const types = Object.fromEntries(names.map((name) => [name, record(name, fields(width, u8({ unit: "V" })))]));
      const { board, sent } = await simulated(
        types,
        `const link = openLink(); ${names.map((name) => `link.stream(${name});`).join("")}`,
      );
      board.runUntil(600000);
      for (let from = 0; from < 540000; from += 30000) {
        const minute = sent.filter(({ atMs }) => atMs >= from && atMs <= from + 60000);
        assert.ok(minute.reduce((sum, { bytes }) => sum + bytes.length, 0) / 60 < 230.4, `from ${from} ms`);
      }
      const early = ofKind(sent, KIND_SCHEMA).filter(({ atMs }) => atMs > 0 && atMs <= 6000);
      if (count * width < 30) assert.equal(new Set(early.map(({ bytes }) => bytes.readUInt32LE(9))).size, count);
      const lately = ofKind(sent, KIND_SCHEMA).filter(({ atMs }) => atMs > 600000 - repeatsWithinS * 1000);
      assert.equal(new Set(lately.map(({ bytes }) => bytes.readUInt32LE(9))).size, count);
      if (count < 5) assert.equal(ofKind(sent, KIND_HEARTBEAT).length, 601);
    });
  }

  it("gives the true uptime to a reader that joins after the ticks have wrapped", async () => {
    const { board, sent, bytes } = await simulated(
      { Count },
      "const s = openLink().stream(Count); every(500, () => s.write({ n: 0 }));",
    );
    board.skip(300 * 2 ** 32);
    sent.length = 0;
    board.runUntil(board.now + 6000);
    assert.equal(receive(bytes()).records[0].uptimeMs, 300 * 2 ** 32 + 500);
  });

  it("drops whole records and counts them when the port is too slow (field case 11)", async () => {
    const Line = record("line", { n: u32(), text: text({ max: 9 }) });
    const { board, sent, bytes } = await simulated(
      { Count, Line },
      `const link = openLink(), count = link.stream(Count, { batch: 4 }), line = link.stream(Line);
      let n = 0;
      every(2, () => { count.write({ n }); line.write({ n: n++, text: "x" }); });`,
      { baud: 9600 },
    );
    board.runUntil(20000);
    board.stop();
    const { report, records } = receive(bytes());
    for (const { seq, value } of records) assert.equal(value.n, seq);
    for (const { records, dropped } of report.streams)
      assert.deepEqual([records + dropped, dropped > 0], [10000, true]);
    assert.equal(report.damagedBytes, 0);
    assert.ok(sent.at(-1).atMs < 22000 && bytes().length <= sent.at(-1).atMs * 0.961);
  });
});
