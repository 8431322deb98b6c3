// The short cuts for a busy stream must give what the general way gives.
import assert from "node:assert/strict";
import { fastCrc32 } from "#host/log/native-crc";
import { BulkPlayer } from "#protocol/log/bulk-player";
import { ENTRY } from "#protocol/log/format";
import { Player } from "#protocol/log/player";
import { Clock } from "#protocol/receiver/clock";
import { frameId } from "#protocol/receiver/identity";
import { Receiver } from "#protocol/receiver/receiver";
import { Run } from "#protocol/receiver/run";
import * as wire from "#protocol/wire/constants";
import { crc32 } from "#protocol/wire/crc32";
import { FrameSeries } from "#protocol/wire/frame-series";
import { Board } from "../support/board.js";
import { Climate, Motion, next, random } from "../support/receive.js";
import { START } from "../support/recording.js";

const SEEDS = Number(process.env.SEEDS ?? 40);
const pick = (draw, list) => list[Math.floor(draw() * list.length)];

/** The same frame with one byte changed, under a good checksum. */
function changed(frame, at, by) {
  const copy = Buffer.from(frame);
  copy[at] ^= by;
  copy.writeUInt32LE(crc32(copy, 0, copy.length - 4), copy.length - 4);
  return copy;
}

/** Yields bursts of a log's entries, whose frames are mostly alike, with every kind of break among them. */
function* drawBursts(draw) {
  let board = new Board({ uptime: pick(draw, [0, 2 ** 31 - 500, 2 ** 32 - 500]) });
  board.stream(Climate).next = pick(draw, [0, 0, 2 ** 31 - 99, 2 ** 32 - 99]);
  let [time, type, count] = [START, Climate, pick(draw, [1, 1, 3, 13])];
  const sent = [board.announce(Climate, Motion)];
  const late = [];
  const other = new Board({ name: "other", run: 99 });
  const inBody = (frame) => wire.AT_BODY + Math.floor(draw() * (frame.length - wire.ENVELOPE_BYTES));
  const pass = (ms, onHost = ms) => {
    board.uptime = Math.max(0, board.uptime + ms);
    time += onHost;
  };
  const breaks = [
    () => [],
    (frame) => [changed(frame, inBody(frame), pick(draw, [1, 8, 0xf0]))],
    (frame) => [changed(frame, frame.length - 6, 0xf0)],
    (frame) => [changed(frame, wire.AT_BODY + Math.floor(draw() * 4), 1)],
    (frame) => [changed(frame, pick(draw, [wire.AT_KIND, wire.AT_RUN + 1, wire.AT_SEQ - 1, wire.AT_SEQ]), 1)],
    (frame) => [Buffer.from(frame).fill(0x55, 22, 24)],
    (frame) => [frame, Buffer.from("a line\r\n")],
    (frame) => [frame, ...sent.slice(-1 - Math.floor(draw() * 9))],
    (frame) => [late.splice(0, 9, frame)].flat(),
    (frame) => [frame, board.announce(Climate, Motion)],
    (frame) => [frame, board.announce(Climate, Motion)],
  ];
  const changes = [
    () => pass(pick(draw, [990, 1001, 70_000])),
    () => pass(pick(draw, [-20, -5000, 2000, 5e6]), 0),
    () => pass(0, pick(draw, [3000, 3000, -2000, 2.4e9])),
    () => (board.compress = !board.compress),
    () => (count = pick(draw, [1, 2, 5, 13])),
    () => (type = type === Climate ? Motion : Climate),
    () => (board = new Board({ run: pick(draw, [board.run, 7]) })),
  ];
  const entry = (payload) => ({ kind: ENTRY.data, source: 0, time: time + draw() * 5, payload });
  yield [entry(sent[0])];
  for (let burst = 0; burst < 12; burst++) {
    const entries = [];
    const apart = pick(draw, [0, 0.5, 1]);
    for (let i = pick(draw, [1, 2, 10, 60]); i > 0; i--) {
      pass(pick(draw, [0, 3, 40]));
      const frame = next(board, type, count, pick(draw, [2, 100]));
      const frames = draw() < 0.08 ? pick(draw, breaks)(frame) : [frame];
      if (draw() >= apart && entries.length > 0) frames.unshift(entries.pop().payload);
      entries.push(entry(Buffer.concat(frames)));
      if (draw() < 0.01) entries.push({ ...entry(next(other, Climate, 1, 2)), source: 1 });
      sent.push(frame);
      if (draw() < 0.03) pick(draw, changes)();
    }
    yield entries;
  }
}

function outcome(bursts, Log, packing) {
  const receiver = new Receiver(fastCrc32);
  if (packing) receiver.keepPacked(packing);
  const player = Log && new Log(receiver);
  const [items, states] = [[], []];
  let events = 0;
  const take = () => {
    for (const event of receiver.take()) {
      if (event.kind === "records") events++;
      if (event.kind === "records" && packing === "frames") items.push(frameId(event));
      items.push(...(event.kind === "records" ? event.records : [event]));
    }
    const source = receiver.sourceIfOpen(0);
    const { seen, heard, lastCrc } = source?.router.run ?? {};
    states.push(JSON.stringify([receiver.save(), receiver.report(), source?.seen, seen, heard, lastCrc]));
  };
  for (const entries of bursts) {
    if (!player) receiver.push(Buffer.concat(entries.flatMap(({ source, payload }) => (source ? [] : [payload]))));
    else for (const entry of entries) player.entry(entry, 0);
    player?.pause?.();
    take();
  }
  receiver.end();
  take();
  return { events, report: receiver.report(), compared: [...items.map((item) => JSON.stringify(item)), ...states] };
}

function withoutShortCuts(read) {
  const stubs = [
    [Run.prototype, "takeNext", () => false],
    [FrameSeries.prototype, "areWhole", () => false],
    [Clock.prototype, "timesAfter", (done) => done],
  ];
  const real = stubs.map(([owner, name]) => owner[name]);
  for (const [owner, name, stub] of stubs) owner[name] = stub;
  try {
    return read();
  } finally {
    for (const [i, [owner, name]] of stubs.entries()) owner[name] = real[i];
  }
}

describe("a series of frames", () => {
  it("gives the records, times, notices, counts and checkpoints that each frame alone gives", () => {
    const seen = { frames: 0, joined: 0, lost: 0, repeats: 0, unreadable: 0 };
    for (let seed = 0; seed < SEEDS; seed++) {
      const bursts = [...drawBursts(random(seed))];
      const [Slow, Fast] = seed % 3 ? [Player, BulkPlayer] : [];
      const expected = withoutShortCuts(() => outcome(bursts, Slow));
      const [objects, columns] = [undefined, "columns"].map((packing) => outcome(bursts, Fast, packing));
      if (seed % 4 === 0) {
        const frames = withoutShortCuts(() => outcome(bursts, Slow, "frames"));
        assert.deepEqual(outcome(bursts, Fast, "frames"), frames, `seed ${seed}`);
      }
      assert.deepEqual(objects, expected, `seed ${seed}`);
      assert.deepEqual(columns.compared, expected.compared, `seed ${seed}`);
      seen.frames += expected.events;
      seen.joined += expected.events - columns.events;
      seen.lost += expected.report.lost;
      seen.repeats += expected.report.repeats;
      for (const { unreadable } of expected.report.streams) seen.unreadable += unreadable;
    }
    assert.ok(seen.joined > 0.7 * seen.frames && Object.values(seen).every((n) => n > 50), JSON.stringify(seen));
  });
});
