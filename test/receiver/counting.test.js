import assert from "node:assert/strict";
import { f32, record } from "wirebind";
import { Receiver } from "#protocol/receiver/receiver";
import { Board } from "../support/board.js";
import { Climate, Motion, next, receive, recordsOf } from "../support/receive.js";

const counts = ({ streams: [{ records, dropped, refused, lostOnWire, earlier }] }) => ({
  records,
  dropped,
  refused,
  lostOnWire,
  earlier,
});
const none = { dropped: 0, refused: 0, lostOnWire: 0, earlier: 0 };

describe("counting records", () => {
  for (const gap of [255, 256, 65_535, 65_536, 2 ** 31 - 2]) {
    it(`counts a gap of ${gap} exactly (field case 13)`, () => {
      const board = new Board();
      const before = [board.announce(Motion), next(board, Motion)];
      board.stream(Motion).next += gap;
      const { records, report, events } = receive(before, next(board, Motion));
      assert.deepEqual(
        records.map((each) => each.seq),
        [0, gap + 1],
      );
      assert.deepEqual(counts(report), { ...none, records: 2, lostOnWire: gap });
      assert.deepEqual(events.at(-2), {
        kind: "gap",
        device: "greenhouse",
        type: "motion",
        seq: 1,
        count: gap,
        time: null,
      });
    });
  }

  it("goes on counting past 2^32", () => {
    const board = new Board();
    const frames = [board.announce(Motion)];
    for (let i = 0; i < 5; i++) {
      board.stream(Motion).next += 2 ** 30 - 1;
      frames.push(next(board, Motion));
    }
    const { records, report } = receive(frames);
    assert.equal(records[4].seq, 5 * 2 ** 30 - 1);
    assert.equal(report.reboots, 0);
  });

  it("tells drops and refusals on the device from losses on the wire, also after the last record", () => {
    const board = new Board();
    const frames = [board.announce(Motion), next(board, Motion, 4)];
    Object.assign(board.stream(Motion), { next: 4 + 7 + 2, dropped: 7, refused: 2 });
    frames.push(next(board, Motion));
    next(board, Motion, 5);
    const { report } = receive(frames, board.heartbeat());
    assert.deepEqual(counts(report), { records: 5, dropped: 7, refused: 2, lostOnWire: 5, earlier: 0 });
    assert.equal(report.lost, 14);
  });

  it("does not count what was written or dropped before it joined as lost", () => {
    const board = new Board({ uptime: 90_000 });
    board.announce(Motion);
    Object.assign(board.stream(Motion), { next: 1000, dropped: 30 });
    const { report } = receive(next(board, Motion, 2), board.announce(Motion), next(board, Motion));
    assert.deepEqual(counts(report), { ...none, records: 3, earlier: 1000 });
    assert.equal(report.complete, true);
  });

  for (const [name, run] of [
    ["another", 2],
    ["the same", 1],
  ]) {
    it(`takes a reboot with ${name} run number for a new run, not for loss (field case 9)`, () => {
      const boot = (board) => [board.announce(Motion), next(board, Motion, 3), board.heartbeat()];
      const { records, report } = receive(
        boot(new Board({ run: 1 })),
        boot(new Board({ run })),
        boot(new Board({ run })).slice(1),
      );
      assert.deepEqual(
        records.map((each) => each.seq),
        [0, 1, 2, 0, 1, 2, 0, 1, 2],
      );
      assert.deepEqual([report.reboots, report.complete], [2, true]);
    });
  }

  it("never reads a re-flashed board's records with the old layout", () => {
    const Changed = record("climate", { temperature: f32(), sensor: f32() });
    const [old, flashed] = [new Board({ run: 1 }), new Board({ run: 2 })];
    const receiver = new Receiver();
    for (const bytes of [
      old.announce(Climate),
      flashed.heartbeat(),
      flashed.write(Changed, { temperature: 1, sensor: 2 }),
    ])
      receiver.push(bytes);
    assert.deepEqual(recordsOf(receiver.take()), []);
    receiver.push(flashed.schema(Changed));
    assert.deepEqual(recordsOf(receiver.take())[0].value, { temperature: 1, sensor: 2 });
  });

  it("delivers a run's records when only the next run brings their schema", () => {
    const [first, second] = [new Board({ run: 1 }), new Board({ run: 2 })];
    const { records, report } = receive(
      first.heartbeat(),
      next(first, Motion, 2),
      second.announce(Motion),
      next(second, Motion),
    );
    assert.deepEqual(
      records.map((each) => each.seq),
      [0, 1, 0],
    );
    assert.equal(report.complete, true);
  });

  it("keeps two boards with one name apart", () => {
    const receiver = new Receiver();
    for (const id of [0, 1]) {
      const board = new Board({ run: id });
      receiver.source(id, `ttyACM${id}`).feed(Buffer.concat([board.announce(Motion), next(board, Motion)]), 0);
    }
    assert.deepEqual(
      recordsOf(receiver.take()).map((each) => each.device),
      ["greenhouse", "greenhouse@ttyACM1"],
    );
  });
});

describe("device time", () => {
  for (const edge of [2 ** 16, 2 ** 31, 2 ** 32, 3 * 2 ** 32]) {
    it(`is kept for each record of a batch across ${edge} ms, even when joined there (field case 12)`, () => {
      const board = new Board({ uptime: edge - 15 });
      board.announce(Motion);
      const early = next(board, Motion, 2, 10);
      board.uptime += 30;
      const { records, report } = receive(early, next(board, Motion, 3, 10), board.announce(Motion));
      assert.deepEqual(
        records.map((each) => each.uptimeMs - edge),
        [-25, -15, -5, 5, 15],
      );
      assert.equal(report.reboots, 0);
    });
  }

  it("spaces samples by their period, across the frames of a block", () => {
    const Level = record("level", { x: f32() });
    const board = new Board({ uptime: 1 });
    const pair = [{ x: 1 }, { x: 2 }];
    const { records } = receive(
      board.announce(Level),
      board.samples(Level, pair, 0.1, 2),
      board.samples(Level, pair, 0.1),
    );
    assert.deepEqual(
      records.map((each) => each.uptimeMs),
      [0.7, 0.8, 0.9, 1],
    );
  });
});
