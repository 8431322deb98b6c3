import assert from "node:assert/strict";
import { array, bool, enumeration, f32, f64, i8, i16, i32, record, text, u8, u16, u32 } from "wirebind";
import * as wire from "#protocol/wire/constants";
import { readOffer, readState } from "#protocol/wire/control";
import { describeCommand, describeSettings } from "#protocol/wire/description";
import { flatLayout, packFlat, unpackFlat } from "#protocol/wire/flat";
import { buildXs, startXs } from "../support/xs/live.js";
import { COMPILE_TIMEOUT_MS } from "../support/xs/run.js";
import { Peer } from "./peer.js";
import { appOf } from "./support.js";

const Tuning = record("tuning", {
  periodMs: u16({ default: 250, min: 10 }),
  gain: f32({ default: 1, min: 0.1, max: 10 }),
  label: text({ max: 8, default: "é" }),
  pid: record("pid", { terms: array(f64(), 2) }),
});
const Every = record("every", {
  a: u8({ max: 200 }),
  b: i8({ min: -100 }),
  c: u16({ scale: 0.01 }),
  d: i16({ scale: 0.5, offset: -40, max: 100 }),
  e: u32(),
  f: i32(),
  g: f32({ min: -1e30 }),
  h: f64(),
  on: bool(),
  mode: enumeration(["idle", "heating", "off"]),
  "a name": text({ max: 5 }),
  grid: array(array(record("cell", { x: i8() }), 2), 2),
});
const Blink = record("blink", { times: u8({ max: 9 }) });
const Act = record("act", { what: text({ max: 20 }) });
const Result = record("result", { n: u8({ default: 7 }), bins: array(u8(), 2) });
const Ping = record("ping", {});
const TYPES = { Tuning, Every, Blink, Act, Result, Ping };

const APP = `
  const { usb, flood } = JSON.parse(String.fromArrayBuffer(input()));
  if (usb) useUsb();
  // An nRF52 faults on a float that is not aligned, and this machine would not.
  for (const name of ["getFloat32", "getFloat64", "setFloat32", "setFloat64"]) {
    const access = DataView.prototype[name];
    DataView.prototype[name] = function (at, ...rest) {
      if ((this.byteOffset + at) % 4) throw new Error("not aligned");
      return access.call(this, at, ...rest);
    };
  }
  const link = openLink();
  const tuning = link.settings(Tuning, {
    onChange(values) {
      report(values);
      if (values.periodMs === 13) throw new Error("unlucky");
      if (values.periodMs > 60000) values.periodMs = 60000;
    },
  });
  link.command(Blink, ({ times }) => report(times));
  link.command(Ping, () => report("ping"));
  link.command(Every, Every, (request, reply) => Object.assign(reply, request));
  const bins = [3, 4];
  const acts = {
    nothing() {},
    lend: (reply) => (reply.bins = bins),
    wide: (reply) => (reply.n = 256),
    missing: (reply) => (reply.bins = null),
    error() { throw new RangeError("x" + "é😀".repeat(40)); },
    string() { throw "no sensor"; },
    undefined() { throw undefined; },
    assign: () => (tuning.gain = 2),
    later: () => { const stop = every(100, () => { stop(); tuning.pid = { terms: [5, 6] }; }); },
    spoil: () => { tuning.gain = 3; tuning.pid = undefined; },
    show: () => report([tuning, link.settings(Tuning) === tuning]),
    twice: () => link.command(Blink, () => {}),
    close: () => link.close(),
  };
  link.command(Act, Result, ({ what }, reply) => acts[what](reply));
  if (flood) {
    wire.bytesPerMs = 11.52;
    const stream = link.stream(Result), value = Result.create();
    every(1, () => stream.write(value));
  }`;

const REFUSED = { status: wire.STATUS_REFUSED, message: "" };
const UNFIT = { status: wire.STATUS_UNFIT, message: "" };
const failed = (message) => ({ status: wire.STATUS_FAILED, message });
const blinkId = describeCommand(Blink).id;

/** A small generator with a seed. */
function randomOf(seed) {
  return (below) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * below);
  };
}

describe("settings and commands on XS", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  let boot;
  let board;
  before(async () => {
    boot = await buildXs(appOf(TYPES, APP));
  });
  afterEach(() => board?.stop());

  async function start(options = {}) {
    await board?.stop();
    board = await boot(JSON.stringify(options));
    const peer = new Peer(board);
    await peer.step(5);
    return peer;
  }
  const ofKind = (frames, kind) => frames.filter((frame) => frame.kind === kind);
  const act = (peer, what) => peer.call(Act, { what }, Result);

  it("describes each item as the host would, offers them all at once, and repeats them in turn", async () => {
    const peer = await start();
    const items = [
      describeSettings(Tuning),
      ...[[Blink], [Ping], [Every, Every], [Act, Result]].map((types) => describeCommand(...types)),
    ];
    const described = (frames) =>
      ofKind(frames, wire.KIND_DESCRIPTION).map(({ fingerprint, payload }) => [fingerprint, new Uint8Array(payload)]);
    const expected = items.map(({ id, bytes }) => [id, new Uint8Array(bytes)]);
    assert.deepEqual(described(peer.frames), expected);
    assert.deepEqual(
      ofKind(peer.frames, wire.KIND_OFFER).map(({ payload }) => readOffer(payload)),
      [{ resendBytes: 0, revisions: new Map(items.map(({ id }) => [id, 0])) }],
    );
    const later = await peer.step(40000);
    assert.deepEqual([ofKind(later, wire.KIND_OFFER).length, new Map(described(later))], [40, new Map(expected)]);
    assert.deepEqual(described(await peer.step(5, peer.request(wire.KIND_ASK, blinkId, 0))), [expected[1]]);
  });

  for (const usb of [false, true]) {
    it(`changes just the fields that are given, in the one live object, over ${usb ? "USB" : "a Serial"}`, async () => {
      const peer = await start({ usb });
      assert.deepEqual(await peer.get(Tuning), Tuning.create());
      const changed = { ...Tuning.create(), gain: 2.5, label: "😀\0%+" };
      assert.deepEqual(await peer.set(Tuning, { gain: 2.5, label: changed.label }), changed);
      const { revision, sinceMs } = readState(ofKind(peer.frames, wire.KIND_SETTINGS).at(-1).payload);
      assert.deepEqual([revision, sinceMs], [1, usb ? 50 : 45]);
      assert.deepEqual(await peer.set(Tuning, { gain: 2.5 }), changed);
      await act(peer, "show");
      assert.deepEqual([board.reports, (await peer.state(Tuning)).revision], [[changed, [changed, true]], 1]);
    });
  }

  it("takes a change whole or not at all", async () => {
    const peer = await start();
    for (const bad of [{ periodMs: 9 }, { gain: 10.001 }, { gain: Number.NaN }]) {
      assert.deepEqual(await peer.set(Tuning, { label: "new", periodMs: 20, gain: 2, ...bad }), REFUSED);
    }
    await act(peer, "show");
    assert.deepEqual([board.reports, await peer.get(Tuning)], [[[Tuning.create(), true]], Tuning.create()]);
    assert.equal((await peer.set(Tuning, { gain: 0.1 })).gain, Math.fround(0.1));
  });

  it("answers with what onChange leaves, or with its error", async () => {
    const peer = await start();
    assert.equal((await peer.set(Tuning, { periodMs: 65000 })).periodMs, 60000);
    assert.deepEqual(await peer.set(Tuning, { periodMs: 13 }), failed("unlucky"));
    assert.equal((await peer.get(Tuning)).periodMs, 13);
  });

  it("sees no change in a NaN that XS stores in another form", async () => {
    const peer = await start();
    const changes = { pid: { terms: [0, 0] } };
    await peer.set(Tuning, changes, packFlat(Tuning, changes).fill(0xff, -8));
    assert.equal((await peer.state(Tuning)).revision, 1);
  });

  it("announces what the app assigns, and undoes what does not fit", async () => {
    const peer = await start();
    const announced = () =>
      unpackFlat(Tuning, readState(ofKind(peer.frames, wire.KIND_SETTINGS).at(-1).payload).values);
    await act(peer, "assign");
    assert.equal(announced().gain, 2);
    await act(peer, "later");
    await peer.step(1000);
    const expected = { ...Tuning.create(), gain: 2, pid: { terms: [5, 6] } };
    assert.deepEqual(announced(), expected);
    await act(peer, "spoil");
    await act(peer, "show");
    assert.deepEqual([board.reports, await peer.get(Tuning)], [[[expected, true]], expected]);
    assert.match(peer.text, /^tuning: the app assigned a value that does not fit[^\n]*\n$/);
  });

  it("accepts exactly the requests that the host can read, and returns them bit for bit", async () => {
    const peer = await start();
    const random = randomOf(13);
    const { leaves } = flatLayout(Every);
    const texts = ["", "abcde", "é\0", "😀", "€%", "+++"];
    let bytes = packFlat(Every, Every.create());
    const outcomes = [0, 0];
    for (let i = 0; i < 150; i++) {
      const next = bytes.slice();
      const leaf = leaves[random(leaves.length)];
      if (leaf.element)
        for (let at = 0; at < leaf.bytes; at++) next[leaf.at + at] = random(2) ? random(256) : random(3);
      else next.set(packFlat(Every, { "a name": texts[random(texts.length)] }).subarray(leaf.at, leaf.at + 6), leaf.at);
      let expected = REFUSED;
      try {
        expected = unpackFlat(Every, next);
        bytes = next;
      } catch {}
      outcomes[Number(expected === REFUSED)]++;
      assert.deepEqual(await peer.call(Every, next, Every), expected);
    }
    assert.ok(outcomes[0] > 50 && outcomes[1] > 5, `${outcomes}`);
  });

  it("refuses text that is too long, not UTF-8 or badly padded, a wrong size and an unknown name", async () => {
    const peer = await start();
    const texts = "15 0180 02c080 03e08080 03eda080 04f0808080 04f4908080 04f8908080 02c341 01e282ac 014142";
    for (const start of texts.split(" ").map((hex) => Buffer.from(hex, "hex"))) {
      assert.deepEqual(await peer.call(Act, Uint8Array.from({ length: 21, ...start }), Result), REFUSED, `${start}`);
    }
    for (const payload of [[], [1, 1], [10]])
      assert.deepEqual(await peer.call(Blink, Uint8Array.from(payload)), REFUSED);
    assert.deepEqual(await peer.call(record("other", { times: u8() }), { times: 1 }), REFUSED);
    assert.deepEqual(board.reports, []);
  });

  it("starts each reply afresh, and never writes into an array that the app has lent", async () => {
    const peer = await start();
    const replies = [];
    for (const what of ["lend", "nothing", "lend", "wide", "missing", "nothing"]) replies.push(await act(peer, what));
    const [lent, first] = [{ n: 7, bins: [3, 4] }, Result.create()];
    assert.deepEqual(replies, [lent, first, lent, UNFIT, UNFIT, first]);
  });

  it("answers with what a handler throws, cut between characters, and runs on", async () => {
    const peer = await start();
    assert.deepEqual(await act(peer, "error"), failed(`x${"é😀".repeat(19)}é`));
    assert.deepEqual(await act(peer, "string"), failed("no sensor"));
    assert.deepEqual(await act(peer, "undefined"), failed("undefined"));
    assert.deepEqual(await act(peer, "twice"), failed("blink: the link already has a command of this name"));
    await peer.call(Ping, {});
    assert.deepEqual(board.reports, ["ping"]);
  });

  it("runs a call once however often it comes, and not at all after a newer call or a reboot", async () => {
    let peer = await start();
    const open = peer.request(wire.KIND_OPEN, 0, 77);
    const call = peer.request(wire.KIND_CALL, blinkId, await peer.ticket(77), [3]);
    for (const bytes of [[call], [call], [open, call, call]]) await peer.step(20, Buffer.concat(bytes));
    const statuses = ofKind(peer.frames, wire.KIND_REPLY).map(({ payload }) => payload[0]);
    assert.deepEqual([statuses, board.reports], [[1, 0, 0, 1, 0, 0], [3]]);
    await peer.ticket();
    assert.deepEqual([...(await peer.exchange(call)), ...board.reports], [wire.STATUS_STALE, 3]);

    // This board draws the same run number at every boot.
    peer = await start();
    assert.deepEqual([...(await peer.exchange(call))], [wire.STATUS_STALE]);
    await peer.step(20, open);
    assert.deepEqual([...(await peer.exchange(call)), ...board.reports], [wire.STATUS_STALE]);
  });

  for (const usb of [false, true]) {
    it(`ignores a request that is damaged, cut, too large or for another run, over ${usb ? "USB" : "a Serial"}`, async () => {
      const peer = await start({ usb });
      const ticket = await peer.ticket();
      const call = peer.request(wire.KIND_CALL, blinkId, ticket, [3]);
      const random = randomOf(7);
      const bad = [peer.request(wire.KIND_CALL, blinkId, ticket, new Uint8Array(4000))];
      for (let at = 6; at < call.length - 4; at++) {
        bad.push(
          call.subarray(0, at),
          call.with(at, call[at] ^ 1),
          Buffer.concat([call.subarray(0, at), call.subarray(at + 1)]),
        );
      }
      bad.push(Buffer.from(Array.from({ length: 20000 }, () => random(256))));
      peer.run++;
      bad.push(peer.request(wire.KIND_CALL, blinkId, ticket, [3]));
      assert.deepEqual([ofKind(await peer.step(200, Buffer.concat(bad)), wire.KIND_REPLY), board.reports], [[], []]);
      for (let at = 0; at < call.length; at += 7) await peer.step(20, call.subarray(at, at + 7));
      assert.deepEqual(board.reports, [3]);
    });
  }

  it("answers on a link that records overfill", async () => {
    const peer = await start({ flood: true });
    await peer.step(3000);
    const replies = [];
    for (let i = 1; i <= 5; i++)
      replies.push(...ofKind(await peer.step(1000, peer.request(wire.KIND_OPEN, 0, i)), wire.KIND_REPLY));
    assert.deepEqual(
      replies.map(({ seq }) => seq),
      [1, 2, 3, 4, 5],
    );
  });

  it("answers the call that closes the link, and none after it", async () => {
    const peer = await start({ usb: true });
    assert.deepEqual(await act(peer, "close"), Result.create());
    assert.deepEqual(await peer.step(3000, peer.request(wire.KIND_OPEN, 0, 9)), []);
  });

  it("asks for a receive pin on a UART that has none", async () => {
    const app = appOf({ Blink }, "openLink({ port: { port: 1, transmit: 17 } }).command(Blink, () => {});");
    await assert.rejects(startXs(app), /add a receive pin/);
  });
});
