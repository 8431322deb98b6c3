// The short cuts for a busy stream must give what the general way gives.
import assert from "node:assert/strict";
import { Receiver } from "#protocol/receiver/receiver";
import { Run } from "#protocol/receiver/run";
import * as wire from "#protocol/wire/constants";
import { crc32 } from "#protocol/wire/crc32";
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

/** Yields [arrival, bytes]: bursts of frames that are mostly alike, with every kind of break among them. */
function* drawBursts(draw) {
  let board = new Board({ uptime: pick(draw, [0, 2 ** 31 - 500, 2 ** 32 - 500]) });
  board.stream(Climate).next = pick(draw, [0, 0, 2 ** 31 - 99, 2 ** 32 - 99]);
  let [time, type, count] = [START, Climate, pick(draw, [1, 1, 3, 13])];
  const sent = [board.announce(Climate, Motion)];
  const late = [];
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
    () => pass(0, 3000),
    () => (count = pick(draw, [1, 2, 5, 13])),
    () => (type = type === Climate ? Motion : Climate),
    () => (board = new Board({ run: pick(draw, [board.run, 7]) })),
  ];
  yield [time, sent[0]];
  for (let burst = 0; burst < 12; burst++) {
    const frames = [];
    for (let i = pick(draw, [1, 2, 10, 60]); i > 0; i--) {
      pass(pick(draw, [0, 3, 40]));
      const frame = next(board, type, count, pick(draw, [2, 100]));
      frames.push(...(draw() < 0.08 ? pick(draw, breaks)(frame) : [frame]));
      sent.push(frame);
      if (draw() < 0.03) pick(draw, changes)();
    }
    yield [time + draw() * 5, Buffer.concat(frames)];
  }
}

function outcome(bursts, timed, packing) {
  const receiver = new Receiver();
  if (packing) receiver.keepPacked(packing);
  const [items, states] = [[], []];
  let events = 0;
  const take = () => {
    for (const event of receiver.take()) {
      if (event.kind === "records") events++;
      items.push(...(event.kind === "records" ? event.records : [event]));
    }
    states.push(JSON.stringify([receiver.save(), receiver.report(), receiver.sourceIfOpen(0)?.seen]));
  };
  for (const [time, bytes] of bursts) {
    if (timed) receiver.source(0).feed(bytes, time);
    else receiver.push(bytes);
    take();
  }
  receiver.end();
  take();
  return { events, report: receiver.report(), compared: [...items.map((item) => JSON.stringify(item)), ...states] };
}

function withoutShortCut(read) {
  const { takeNext } = Run.prototype;
  Run.prototype.takeNext = () => false;
  try {
    return read();
  } finally {
    Run.prototype.takeNext = takeNext;
  }
}

describe("a series of frames", () => {
  it("gives the records, times, notices, counts and checkpoints that each frame alone gives", () => {
    const seen = { frames: 0, joined: 0, lost: 0, repeats: 0, unreadable: 0 };
    for (let seed = 0; seed < SEEDS; seed++) {
      const bursts = [...drawBursts(random(seed))];
      const timed = seed % 2 === 1;
      const expected = withoutShortCut(() => outcome(bursts, timed));
      const [objects, columns] = [undefined, "columns"].map((packing) => outcome(bursts, timed, packing));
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
