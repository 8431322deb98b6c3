import assert from "node:assert/strict";
import { record, text, u8, u32 } from "wirebind";
import { KIND_OFFER, KIND_RESEND, KIND_RESENT, KIND_SINGLE, KIND_VARIABLE } from "#protocol/wire/constants";
import { readOffer } from "#protocol/wire/control";
import { fingerprintOf } from "#protocol/wire/schema-codec";
import { receive } from "../support/receive.js";
import { buildXs } from "../support/xs/live.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";
import { Peer, u32 as word } from "./peer.js";
import { appOf } from "./support.js";

const Count = record("count", { n: u32() });
const Note = record("note", { n: u8(), message: text({ max: 40 }) });
const COUNT_FRAME_BYTES = 34;

const APP = `
  const { usb, bytesPerMs = Infinity, periodMs = 1, total = Infinity, notes, stalled, resendBytes } = JSON.parse(
    String.fromArrayBuffer(input()),
  );
  if (usb) useUsb();
  wire.bytesPerMs = stalled ? 0 : bytesPerMs;
  const link = openLink({ resendBytes });
  const counts = link.stream(Count), noted = link.stream(Note);
  let n = 0;
  const stop = every(periodMs, () => {
    counts.write({ n });
    if (notes) noted.write({ n: n & 255, message: "x".repeat(n % 41) });
    if (++n === stalled) wire.bytesPerMs = bytesPerMs;
    if (n === total) stop();
  });`;

describe("resending on XS", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  let boot;
  let board;
  before(async () => {
    boot = await buildXs(appOf({ Count, Note }, APP));
  });
  afterEach(() => board?.stop());

  async function start(options) {
    board = await boot(JSON.stringify(options));
    return new Peer(board);
  }
  const resend = (peer, type, first, count) => peer.request(KIND_RESEND, fingerprintOf(type), first, word(count));
  const recordsOf = (frames) => frames.filter(({ kind }) => kind >= KIND_SINGLE && kind <= KIND_VARIABLE);
  const answersOf = (frames) =>
    frames
      .filter(({ kind }) => kind === KIND_RESENT)
      .map(({ seq, payload }) => [seq, ...[0, 4, 8].map((at) => payload.readUInt32LE(at))]);
  const countsOf = (peer) =>
    receive(Buffer.concat(peer.frames.map(({ bytes }) => bytes))).report.streams.find(({ type }) => type === "count");

  for (const usb of [false, true]) {
    it(`sends again, byte for byte, just what is asked of the latest frames, over ${usb ? "USB" : "a Serial"}`, async () => {
      const resendBytes = 1501;
      const peer = await start({ usb, resendBytes, notes: true, total: 300, bytesPerMs: 500 });
      const sent = recordsOf(await peer.step(400));
      assert.equal(readOffer(peer.frames.find(({ kind }) => kind === KIND_OFFER).payload).resendBytes, resendBytes);
      const held = sent.filter((_, i) => Buffer.concat(sent.slice(i).map(({ bytes }) => bytes)).length <= resendBytes);

      for (const type of [Count, Note]) {
        const own = held.filter(({ fingerprint }) => fingerprint === fingerprintOf(type));
        for (const [first, count] of [
          [290, 3],
          [0, 1000],
          [5, 5],
          [299, 1],
          [300, 9],
          [2 ** 32 - 2, 295],
        ]) {
          const frames = await peer.step(40, resend(peer, type, first, count));
          const wanted = own.filter(({ seq }) => (seq - first) >>> 0 < count);
          assert.deepEqual(recordsOf(frames), wanted);
          assert.deepEqual(answersOf(frames), [[own[0].seq, first, count, wanted.length]]);
        }
      }
    });
  }

  it("names the next record when it holds none, as when a frame is larger than the buffer", async () => {
    const peer = await start({ resendBytes: COUNT_FRAME_BYTES - 1, total: 7 });
    await peer.step(20);
    assert.deepEqual(answersOf(await peer.step(20, resend(peer, Count, 0, 7))), [[7, 0, 7, 0]]);
  });

  it("offers nothing and answers nothing without a buffer", async () => {
    const peer = await start({ resendBytes: 0, total: 7 });
    await peer.step(1500);
    await peer.step(100, resend(peer, Count, 0, 7));
    assert.deepEqual([recordsOf(peer.frames).length, peer.frames.filter(({ kind }) => kind >= KIND_OFFER)], [7, []]);
  });

  it("drops no new record while a host asks for everything without pause", async () => {
    // The records take three quarters of the link.
    const peer = await start({ resendBytes: 4096, periodMs: 4, bytesPerMs: 11.52, total: 1000 });
    for (let i = 0; i < 100; i++) await peer.step(40, resend(peer, Count, 0, 10000 + i));
    await peer.step(2000);
    const numbers = recordsOf(peer.frames).map(({ seq }) => seq);
    assert.equal(new Set(numbers).size, 1000);
    assert.ok(numbers.length > 1200, `${numbers.length} frames`);
  });

  it("resends on a link that new records alone would fill", async () => {
    const peer = await start({ resendBytes: 16384, bytesPerMs: 11.52 });
    await peer.step(3000);
    const wanted = recordsOf(peer.frames).slice(-300, -280);
    const [first, count] = [wanted[0].seq, wanted.at(-1).seq + 1 - wanted[0].seq];
    const frames = await peer.step(2500, resend(peer, Count, first, count));
    assert.deepEqual(
      recordsOf(frames).filter(({ seq }) => seq < first + count),
      wanted,
    );
    assert.deepEqual(answersOf(frames)[0].slice(1), [first, count, 20]);
  });

  for (const periodMs of [1, 1000]) {
    it(`drops nothing while nobody reads for as long as the buffer holds, at a record every ${periodMs} ms`, async () => {
      const total = Math.floor(20000 / COUNT_FRAME_BYTES);
      const peer = await start({ usb: true, resendBytes: 20000, stalled: total, total, periodMs, bytesPerMs: 500 });
      await peer.step(total * periodMs + 3000);
      const { records, dropped } = countsOf(peer);
      assert.deepEqual([records, dropped], [total, 0]);
      assert.ok((await peer.step(1000)).some(({ kind }) => kind === KIND_OFFER));
    });
  }

  it("refuses a size that is no whole number of bytes", async () => {
    for (const resendBytes of [-1, 1.5, "4096", 2 ** 31])
      await assert.rejects(start({ resendBytes }), /resendBytes must be 0 to/);
  });
});
