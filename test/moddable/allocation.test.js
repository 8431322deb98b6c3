import assert from "node:assert/strict";
import {
  array,
  bool,
  bytes,
  datetime,
  enumeration,
  f32,
  f64,
  i16,
  map,
  optional,
  record,
  sequence,
  text,
  u8,
  u16,
  u32,
  uuid,
  variant,
} from "wirebind";
import { readLog } from "wirebind/host";
import { KIND_CALL, KIND_RESEND, KIND_RESENT, STATUS_REFUSED } from "#protocol/wire/constants";
import { fingerprintOf } from "#protocol/wire/schema-codec";
import { compileHost } from "../support/xs/engine.js";
import { startXs } from "../support/xs/live.js";
import { COMPILE_TIMEOUT_MS, runOnXs } from "../support/xs/run.js";
import { Peer, u32 as word } from "./peer.js";
import { appOf } from "./support.js";

const WRITES = 100_000;
const NOTHING = { slots: 0, chunkBytes: 0, collections: 0, mallocs: 0 };

const Fixed = record("fixed", {
  n: u32(),
  level: f32({ max: 1e9 }),
  humidity: u16({ scale: 0.01 }),
  on: bool(),
  mode: enumeration(["idle", "heating"]),
  at: record("point", { x: f64(), y: array(i16(), 2) }),
});
const Long = record("long", { n: u32(), bins: array(u8(), 20), flags: array(bool(), 17) });
const Axes = record("axes", { x: i16(), y: i16(), z: i16() });
const Note = record("note", { n: u32(), message: text({ max: 40 }) });
const Rich = record("rich", {
  n: u32(),
  level: optional(u16({ scale: 0.5 })),
  mode: enumeration(["idle", "heating"]),
  raw: bytes({ max: 4 }),
  id: uuid(),
  when: datetime(),
  list: sequence(f32(), { max: 2 }),
  tags: map(text({ max: 4 }), u8(), { max: 2 }),
  what: variant({ on: bool(), off: text({ max: 4 }) }),
});

/**
 * Runs `step` for i from 0 to `count`, a millisecond apart, with the link's timers and the port running in between.
 * The meter starts before the first write: there is no warming up.
 */
async function measure(T, { options = "{}", board = "", setup = "", step, end = "", count = WRITES }) {
  const { bytes, reports } = await runOnXs(
    appOf(
      { T },
      `${board};
      const link = openLink({ name: "régie" });
      const stream = link.stream(T, ${options});
      const value = T.create();
      ${setup};
      report(meter(() => {
        for (let i = 0; i < ${count}; i++) { ${step}; advance(1); }
      }).allocated);
      ${end};
      link.close();`,
    ),
  );
  const log = readLog(bytes, { onNotice() {} });
  let last;
  for await (const batch of log.batches()) last = batch.at(-1);
  return { allocated: reports[0], counts: log.report().streams[0], last, bytes };
}

describe("allocation on XS", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  before(() => compileHost());

  const change = "value.n = i; value.level = i / 3; value.humidity = i % 600 + 0.25";
  const messages = 'const messages = ["déjà vu €", "温度 😀", "", "a\\0b"]';
  const kinds = {
    "single records": [Fixed, { step: `${change}; stream.write(value)` }],
    batches: [Fixed, { options: "{ batch: 16 }", step: `${change}; stream.write(value)` }],
    "partial batches, flushed by hand": [
      Fixed,
      { options: "{ batch: 16 }", step: `${change}; stream.write(value); if (i % 3 === 0) stream.flush()` },
    ],
    "partial batches, flushed by the timer": [
      Fixed,
      { options: "{ batch: 16, maxDelayMs: 5 }", step: `${change}; stream.write(value)` },
    ],
    "compressed batches": [Fixed, { options: "{ batch: 16, compress: true }", step: `${change}; stream.write(value)` }],
    "batches over native USB": [
      Fixed,
      { board: "useUsb()", options: "{ batch: 16 }", step: `${change}; stream.write(value)` },
    ],
    "variable-size records with non-ASCII text": [
      Note,
      { setup: messages, step: "value.n = i; value.message = messages[i & 3]; stream.write(value)" },
    ],
  };
  for (const [kind, [type, scenario]] of Object.entries(kinds)) {
    it(`is nil over 100,000 writes of ${kind}, heartbeats included`, async () => {
      const { allocated, counts, last, bytes } = await measure(type, scenario);
      assert.deepEqual(allocated, NOTHING);
      assert.deepEqual([counts.records, counts.lost, last.value.n], [WRITES, 0, WRITES - 1]);
      assert.ok(bytes.toString("latin1").split("\x83\x53\xfb\x10").length > 100, "a heartbeat went out each second");
    });
  }

  it("is nil over 100,000 blocks of samples", async () => {
    const { allocated, counts } = await measure(Axes, {
      setup: "const block = new Int16Array(12)",
      step: "block[0] = i; stream.writeSamples(block, 0.25)",
    });
    assert.deepEqual(allocated, NOTHING);
    assert.deepEqual([counts.records, counts.lost], [4 * WRITES, 0]);
  });

  it("is nil for compressed blocks of samples", async () => {
    const { allocated, counts } = await measure(Axes, {
      options: "{ compress: true }",
      setup: "const block = new Int16Array(96)",
      step: "block[0] = i; stream.writeSamples(block, 0.01)",
      count: 1000,
    });
    assert.deepEqual([allocated, counts.records], [NOTHING, 32_000]);
    assert.ok(counts.bytes < 3 * 32_000, `${counts.bytes} bytes`);
  });

  for (const [T, spoil] of [
    [
      Fixed,
      "value.mode = i % 3 ? idle : off; value.humidity = i % 3 - 2 ? 1 : -1; value.on = i % 3 - 1 ? true : value",
    ],
    [Long, "value.bins[19] = 256 + i"],
    [Note, "value.message = i % 2 ? i : value"],
  ]) {
    it(`is nil in a flood of refused ${T.name} records, with their reasons`, async () => {
      const setup = 'const idle = "idle", off = "off"';
      const { allocated, counts } = await measure(T, { setup, step: `${spoil}; stream.write(value)`, count: 5000 });
      assert.deepEqual([allocated, counts.refused], [NOTHING, 5000]);
      assert.match(counts.refusal.field, /^\w+\.\w/);
    });
  }

  it("is nil while records are dropped and refused", async () => {
    const { allocated, counts } = await measure(Fixed, {
      board: "wire.bytesPerMs = 11.52",
      step: "value.n = i % 10 ? i : NaN; stream.write(i % 100 === 1 ? undefined : value)",
    });
    assert.deepEqual(allocated, NOTHING);
    assert.deepEqual([counts.refused, counts.records + counts.dropped], [11_000, 89_000]);
    assert.ok(counts.dropped > 50_000);
  });

  it("is nil for long arrays", async () => {
    const { allocated, counts } = await measure(Long, { step: "stream.write(value)", count: 5000 });
    assert.deepEqual([allocated, counts.records], [NOTHING, 5000]);
  });

  it("is nil for every variable-size type", async () => {
    const { allocated, counts } = await measure(Rich, {
      options: "{ batch: 4 }",
      setup: `Object.assign(value, { level: 1.5, mode: "heating", raw: Uint8Array.of(1, 2), list: [1.5, 2], tags: new Map([["é", 1]]) });
        const cases = [{ kind: "on", value: true }, { kind: "off", value: "é" }]`,
      step: "value.what = cases[i & 1]; stream.write(value)",
      count: 5000,
    });
    assert.deepEqual([allocated, counts.records], [NOTHING, 5000]);
  });

  it("is nil in `every`, with a whole and a fractional period", async () => {
    const { allocated, counts } = await measure(Axes, {
      setup: "const stops = [every(2, () => stream.write(value)), every(2.5, () => stream.write(value))]",
      step: "",
      end: "for (const stop of stops) stop()",
      count: 10000,
    });
    assert.deepEqual([allocated, counts.records], [NOTHING, 5000 + 4000]);
  });

  for (const usb of [false, true]) {
    const port = usb ? "native USB" : "a Serial";
    it(`is nil while requests of every kind are answered over ${port}, and not for one with text`, async () => {
      const Reply = record("reply", { n: u32(), flags: array(bool(), 3) });
      const board = await startXs(
        appOf(
          { Fixed, Long, Reply, Note, Axes },
          `if (${usb}) useUsb();
          const link = openLink({ resendBytes: 500 });
          const stream = link.stream(Axes), value = Axes.create();
          const settings = link.settings(Fixed, { onChange(values) { value.x = values.n; } });
          link.command(Long, Reply, (request, reply) => { reply.n = request.n + value.x; settings.level++; });
          link.command(Note, () => {});
          every(5, () => stream.write(value));`,
        ),
      );
      const peer = new Peer(board);
      try {
        const allocated = await board.meter(async () => {
          for (let n = 1; n <= 10; n++) {
            const values = { ...Fixed.create(), n, humidity: n + 0.25, mode: "heating", at: { x: n / 3, y: [n, -n] } };
            assert.deepEqual(await peer.set(Fixed, values), values);
            assert.equal((await peer.set(Fixed, { level: 2e9 })).status, STATUS_REFUSED);
            assert.equal((await peer.call(Long, { ...Long.create(), n: 2 ** 31 }, Reply)).n, 2 ** 31 + n);
            assert.equal((await peer.get(Fixed)).level, 1);
            const resend = peer.request(KIND_RESEND, fingerprintOf(Axes), 0, word(2 ** 30));
            assert.ok(await peer.exchange(Buffer.concat([resend.subarray(0, 30), resend]), KIND_RESENT));
            await peer.step(1000, peer.request(KIND_CALL, 1, 2));
          }
        });
        assert.deepEqual(allocated.allocated, NOTHING);
        const withText = await board.meter(() => peer.call(Note, { n: 1, message: "é" }));
        assert.ok(withText.allocated.chunkBytes > 0);
      } finally {
        await board.stop();
      }
    });
  }

  describe("the control", () => {
    const leaks = {
      slots: ["stream.write({ x: i, y: 0, z: 0 })", 1],
      chunkBytes: ["value.text = String(i); stream.write(value)", 1],
      collections: ["stream.write({ x: 0, y: 0, z: 0 })", WRITES],
      mallocs: ["try { stream.write(value); } catch { report(i); }", 1],
    };
    for (const [counter, [step, count]] of Object.entries(leaks)) {
      it(`trips the same check by its ${counter}`, async () => {
        const { allocated } = await measure(Axes, { step, count });
        assert.ok(allocated[counter] > 0, JSON.stringify(allocated));
        assert.throws(() => assert.deepEqual(allocated, NOTHING));
      });
    }
  });
});
