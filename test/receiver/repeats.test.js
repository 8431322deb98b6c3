import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { summarize } from "#host/cli/terminal/summary";
import { LogReader } from "#host/log/reader";
import { Forwarder } from "#host/mqtt/forwarder";
import { settingsOf } from "#host/mqtt/settings";
import { compressFrame } from "#host/toolchain/simulate/compress";
import { frameId, isSameFrame, recordId } from "#protocol/receiver/identity";
import { AT_BODY } from "#protocol/wire/constants";
import { crc32 } from "#protocol/wire/crc32";
import { startBroker } from "../mqtt/broker.js";
import { Board } from "../support/board.js";
import { until } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { Climate, Motion, next, receive, recordsOf, valueFor } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";

/** A boot as [uptime, frame] pairs: a record each 10 ms, and a heartbeat and the schema each second. */
function boot(records, { offset = 0, ...options } = {}) {
  const board = new Board(options);
  const frames = [];
  for (let n = 0; n <= records; n++, board.uptime += 10) {
    if (n % 100 === 0) frames.push([board.uptime, board.heartbeat()], [board.uptime, board.schema(Motion)]);
    if (n < records) frames.push([board.uptime, board.write(Motion, valueFor.motion(n + offset))]);
  }
  return frames;
}

/** The frames from that of one record up to that of another. */
const part = (frames, from, to = Number.POSITIVE_INFINITY) => frames.filter(([at]) => at >= from * 10 && at < to * 10);
const capture = (frames) => Buffer.concat(frames.map(([, bytes]) => bytes));
const later = (frames, ms) => frames.map(([at, ...rest]) => [at + ms, ...rest]);

async function log(...sessions) {
  const path = join(tempDir(), "a.wblog");
  for (const arrivals of sessions) await writeLog(path, arrivals);
  return path;
}

async function read(...inputs) {
  const reader = new LogReader(inputs);
  const events = (await collect(reader.events())).flat();
  const frames = events.filter(({ kind }) => kind === "records");
  const ids = frames.flatMap((event) => event.records.map((record) => recordId(event, record)));
  assert.equal(new Set(ids).size, ids.length);
  return { events, frames, ids, records: recordsOf(events), report: reader.report() };
}

function assertCounts({ report }, expected) {
  const { records, lost, repeats, reboots, doubtfulRuns } = report;
  const earlier = report.streams.reduce((sum, row) => sum + row.earlier, 0);
  const none = { lost: 0, earlier: 0, repeats: 0, reboots: 0, doubtfulRuns: 0 };
  assert.deepEqual({ records, lost, earlier, repeats, reboots, doubtfulRuns }, { ...none, ...expected });
}

const FRAMES = boot(1000);

describe("a frame that comes again", () => {
  it("is left out and counted, whichever it is and wherever it comes", async () => {
    for (const which of [0, 1, 2, 3, 102, 103, 500, 917]) {
      for (const after of [which, which + 1, 918]) {
        const frames = FRAMES.toSpliced(after + 1, 0, [FRAMES[after][0], FRAMES[which][1]]);
        const expected = { records: 1000, repeats: which % 102 < 2 ? 0 : 1 };
        assertCounts(receive(capture(frames)), expected);
        if (after === 918 && which % 100 < 3) assertCounts(await read(await log(frames)), expected);
      }
    }
  });

  it("is left out when it is the last, and makes the input no less complete", () => {
    const { report } = receive(capture(FRAMES), FRAMES[700][1]);
    assert.match(summarize(report), /^1,000 records, none lost, 1 repeat left out\n.*1 that arrived again/);
    assert.equal(report.complete, true);
  });

  it("is left out when it comes after the next boot has begun", async () => {
    const second = boot(200, { run: 2 });
    const frames = [...FRAMES, ...part(second, 0, 150), FRAMES[700], ...part(second, 150)];
    assertCounts(await read(capture(frames)), { records: 1200, repeats: 1, reboots: 1 });
  });

  it("is known by a sample of checksums when it is long past", async () => {
    const frames = boot(6000);
    assertCounts(await read(capture(frames), capture(part(frames, 1001, 1400))), { records: 6000, repeats: 399 });
  });

  it("is told from a late one by a part of the log that is read alone", async () => {
    const folder = tempDir();
    const again = part(FRAMES, 510, 520).map(([, bytes]) => [5995, bytes]);
    const frames = [...part(FRAMES, 0, 515), ...part(FRAMES, 520, 600), ...again, ...part(FRAMES, 600)];
    await writeLog(join(folder, "a.wblog"), frames, { rotation: { ms: 5500 } });
    const [first, second] = [join(folder, "a.wblog"), join(folder, "a_part0001.wblog")];
    const whole = await read(first, second);
    assertCounts(whole, { records: 1000, repeats: 5 });
    assert.deepEqual([...(await read(first)).ids, ...(await read(second)).ids], whole.ids);
  });

  it("is delivered, with its own time, if it was lost the first time", async () => {
    const again = part(FRAMES, 510, 520).map(([, bytes]) => [5495, bytes]);
    const frames = [...part(FRAMES, 0, 515), ...part(FRAMES, 520, 550), ...again, ...part(FRAMES, 550)];
    const result = await read(await log(frames));
    assertCounts(result, { records: 1000, repeats: 5 });
    assert.ok(result.records.every(({ seq, time, uptimeMs }) => uptimeMs === seq * 10 && time - START === uptimeMs));
  });
});

describe("recordings that overlap", () => {
  const [first, second] = [part(FRAMES, 0, 600), part(FRAMES, 400)];
  const kinds = {
    captures: async () => [capture(first), capture(second)],
    "logs of two hosts": async () => [await log(first), await log(later(second, 7))],
    "logs of captures played fast": async () => [
      await log([[0, capture(first)]]),
      await log([[60_000, capture(second)]]),
    ],
  };
  for (const [name, make] of Object.entries(kinds)) {
    it(`give each record once, as ${name}`, async () => {
      const [a, b] = await make();
      assertCounts(await read(a, b), { records: 1000, repeats: 200 });
      assertCounts(await read(b, a), { records: 1000, repeats: 200 });
    });
  }

  it("are known for the same records when they are read apart", async () => {
    for (const make of [kinds.captures, kinds["logs of two hosts"]]) {
      const [a, b] = await Promise.all((await make()).map((input) => read(input)));
      assert.ok(b.frames.slice(0, 200).every((event, i) => isSameFrame(frameId(a.frames[400 + i]), event)));
      assert.ok(!isSameFrame(frameId(a.frames[399]), b.frames[0]));
    }
  });

  it("give each record once where they share several boots", async () => {
    const [one, two, three] = [1, 2, 3].map((run) => boot(300, { run }));
    const inputs = [capture([...one, ...two, ...part(three, 0, 100)]), capture([...part(one, 200), ...two, ...three])];
    assertCounts(await read(...inputs), { records: 900, repeats: 500, reboots: 2 });
  });

  it("give each record once where a log is joined to a copy of itself", async () => {
    const bytes = readFileSync(await log([...FRAMES, ...later(FRAMES, 11_000)]));
    assertCounts(await read(Buffer.concat([bytes, bytes])), { records: 2000, repeats: 2000, reboots: 1 });
  });
});

describe("a reboot that draws the same run number", () => {
  it("is known by its values, even if its start is missed", async () => {
    const other = part(boot(1000, { offset: 7 }), 300);
    assertCounts(await read(capture([...FRAMES, ...other])), { records: 1700, lost: 300, reboots: 1 });
  });

  it("is known by the host's clock if it repeats every byte, and its records are not the earlier ones", async () => {
    const again = later(part(FRAMES, 30), 10_500);
    assertCounts(await read(await log([...FRAMES, ...again])), { records: 1970, lost: 30, reboots: 1 });
    const [a, b] = [await read(await log(FRAMES)), await read(await log(again))];
    assert.ok(b.frames.every((event, i) => !isSameFrame(frameId(a.frames[30 + i]), event)));
  });

  it("is kept, with ids of its own and a note, where nothing tells it from a repeat", async () => {
    const boots = Array(100).fill(capture(boot(3)));
    for (const inputs of [boots, [Buffer.concat(boots)], [await log([[0, Buffer.concat(boots)]])]]) {
      const result = await read(...inputs);
      assertCounts(result, { records: 300, reboots: 99, doubtfulRuns: 99 });
      assert.match(summarize(result.report), /99 runs cannot be told from a repeat.*kept/);
    }
  });

  /** The log without the head of the entry that holds the last copy of this frame. */
  async function beheaded(path, frame) {
    const bytes = readFileSync(path);
    const at = bytes.lastIndexOf(frame);
    return read(Buffer.concat([bytes.subarray(0, at - 27), bytes.subarray(at)]));
  }

  it("keeps its records when a cut in the log takes the arrival of the last", async () => {
    const again = later([...part(FRAMES, 30, 31), ...part(FRAMES, 60, 61)], 20_000);
    const { report } = await beheaded(await log(FRAMES, again, []), again[1][1]);
    assert.deepEqual([report.records, report.repeats], [1002, 0]);
  });

  it("is counted when a cut takes the arrival of its first heartbeat, and no record follows", async () => {
    const again = later(FRAMES.slice(0, 2), 11_000);
    const { report } = await beheaded(await log([...FRAMES, ...again]), again[0][1]);
    assert.deepEqual([report.records, report.reboots], [1000, 1]);
  });

  it("is kept when it goes on for longer than the boot before", async () => {
    const result = await read(capture([...boot(3), ...boot(5)]));
    assertCounts(result, { records: 8, reboots: 1, doubtfulRuns: 1 });
  });
});

describe("a record's device", () => {
  const devices = ({ report }) => report.streams.map(({ device, records }) => `${device} ${records}`).sort();
  const [north, south] = [boot(300, { name: "north", run: 1 }), boot(900, { name: "south", run: 2 })];

  it("is no part of its id, which is the same before and after the first heartbeat", async () => {
    const path = await log(part(FRAMES, 410, 450).concat([[4500, FRAMES[1][1]]]));
    const before = await read(path);
    await writeLog(path, part(FRAMES, 450));
    const after = await read(path);
    assert.deepEqual([devices(before), devices(after)], [["port0 40"], ["greenhouse 590"]]);
    assert.deepEqual(after.ids.slice(0, 40), before.ids);
    assert.deepEqual([before.frames[0].stream.named, after.frames[0].stream.named], [false, true]);
  });

  it("is never that of the board that was on the port before, and a swap is no reboot", async () => {
    const swapped = await read(await log([...north, ...part(south, 550)]));
    assertCounts(swapped, { records: 650, earlier: 550 });
    assert.deepEqual(devices(swapped), ["north 300", "south 350"]);
    assert.deepEqual(devices(await read(await log([...north, ...part(south, 550, 590)]))), ["north 300", "port0 40"]);
  });

  it("is right after a swap for a board with the same run number", async () => {
    const twin = later(part(boot(900, { name: "south", run: 1 }), 550), 9000);
    assert.deepEqual(devices(await read(await log([...north, ...twin]))), ["north 300", "south 350"]);
  });

  it("stays the same when its board moves to another port", async () => {
    const moved = await read(await log([...part(south, 0, 200), ...part(south, 550).map((frame) => [...frame, 1])]));
    assertCounts(moved, { records: 550, lost: 350 });
    assert.deepEqual(devices(moved), ["south 550"]);
  });

  it("is right when a log of two ports has lost as many bytes as one entry has", async () => {
    const path = await log(
      [...north, ...part(south, 0, 301).map((frame) => [...frame, 1])].sort((a, b) => a[0] - b[0]),
    );
    const bytes = readFileSync(path);
    const [, frame] = north[160];
    const at = bytes.indexOf(frame);
    writeFileSync(path, Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + frame.length + 27)]));
    const result = await read(path);
    assertCounts(result, { records: 600, lost: 1 });
    assert.deepEqual(devices(result), ["north 299", "south 301"]);
  });

  it("keeps its times when such a cut gives a frame the arrival of an earlier one", async () => {
    const slow = FRAMES.filter(([at]) => at % 500 === 0);
    const bytes = readFileSync(await log(slow));
    const [, frame] = slow.find(([at]) => at === 5500);
    const at = bytes.indexOf(frame);
    const { records } = await read(Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + frame.length + 27)]));
    assert.deepEqual(
      records.map(({ time, uptimeMs }) => time - START - uptimeMs),
      Array(19).fill(0),
    );
  });

  it("gives two boards that send the same bytes at the same moment ids of their own", async () => {
    const result = await read(await log(north.flatMap((frame) => [frame, [...frame, 1]])));
    assert.deepEqual(devices(result), ["north 300", "north@port1 300"]);
  });
});

describe("a reboot while the host is down", () => {
  it("makes the records that were missed lost, not earlier", async () => {
    const rebooted = later(part(boot(800, { run: 2 }), 500), 20_000);
    assertCounts(await read(await log(FRAMES, rebooted)), { records: 1300, lost: 500, reboots: 1 });
    assertCounts(await read(await log(rebooted), await log(FRAMES)), { records: 1300, earlier: 500 });
  });
});

describe("a board whose clock is set", () => {
  function restamped(frame, stamps) {
    frame.set(Buffer.from(Uint16Array.from(stamps).buffer), AT_BODY + 4);
    frame.writeUInt32LE(crc32(frame, 0, frame.length - 4), frame.length - 4);
    return frame;
  }

  /** Ten seconds of single records and of batches, whose clock is set by this much at 4.53 s. */
  function arrivals(byMs) {
    const board = new Board({ uptime: 100_000 });
    const frames = [];
    const ticksAt = (ms) => 100_000 + ms + (ms >= 4530 ? byMs : 0);
    for (let ms = 0; ms < 10_000; ms += 100) {
      board.uptime = ticksAt(ms);
      if (ms % 1000 === 0) frames.push([ms, board.announce(Motion, Climate)]);
      frames.push([ms, next(board, Motion)]);
      // The last of the four records is written now, and the others before the clock was set, if it just was.
      const stamps = [300, 200, 100, 0].map((age) => ticksAt(ms - age));
      if (ms % 400 === 300) frames.push([ms, restamped(next(board, Climate, 4), stamps)]);
    }
    return frames;
  }

  function assertCarriesOn({ records, report }, hasTimes) {
    assert.deepEqual([records.length > 100, report.reboots], [true, 0]);
    for (const { seq, time, uptimeMs } of records) {
      assert.equal(uptimeMs, 100_000 + seq * 100);
      if (hasTimes) assert.equal(time - START, seq * 100);
    }
  }

  it("keeps the times of compressed batches too", async () => {
    const frames = arrivals(-60_000).map(([ms, frame]) => [ms, frame[3] === 0x13 ? compressFrame(frame, 4) : frame]);
    assertCarriesOn(await read(await log(frames)), true);
  });

  // From 1970 to 2026, which may take the low 32 bits either way; and corrections of a clock that was nearly right.
  for (const byMs of [411 * 2 ** 32 + 1e9, 411 * 2 ** 32 - 1e9, -60_000, -1000, 3_600_000]) {
    it(`by ${byMs} ms keeps its times and uptimes`, async () => {
      assertCarriesOn(await read(await log(arrivals(byMs))), true);
    });
  }

  it("keeps them in a capture, through rotation, and while the host is down", async () => {
    for (const byMs of [411 * 2 ** 32 + 1e9, 411 * 2 ** 32 - 1e9]) {
      const frames = arrivals(byMs);
      assertCarriesOn(await read(capture(frames)), false);
      assertCarriesOn(await read(await log(part(frames, 0, 400), part(frames, 550))), true);
      const folder = tempDir();
      await writeLog(join(folder, "a.wblog"), frames, { rotation: { ms: 4600 } });
      assertCarriesOn(await read(join(folder, "a_part0001.wblog"), join(folder, "a_part0002.wblog")), true);
    }
  });

  it("is not taken to have been set by a late frame of a stream that has shown no gap", async () => {
    const board = new Board();
    const frames = [[0, board.announce(Motion, Climate)]];
    for (board.uptime = 0; board.uptime < 5000; board.uptime += 100) {
      frames.push([board.uptime, next(board, Motion)]);
      if (board.uptime === 3000) frames.push([3450, next(board, Climate)]);
    }
    frames.sort((a, b) => a[0] - b[0]);
    for (const input of [capture(frames), await log(frames)]) {
      const { records } = await read(input);
      assert.equal(records.length, 51);
      for (const { type, seq, uptimeMs } of records) assert.equal(uptimeMs, type === "motion" ? seq * 100 : 3000);
    }
  });

  it("is not taken to have been set by a batch that a stalled program sends with old ticks", () => {
    const board = new Board({ uptime: 200_000 });
    const frames = [board.announce(Motion), board.heartbeat()];
    board.uptime = 100_000;
    frames.push(next(board, Motion, 2, 65_535));
    board.uptime = 200_010;
    const { records } = receive(frames, next(board, Motion));
    assert.deepEqual(
      records.map(({ uptimeMs }) => uptimeMs),
      [34_465, 100_000, 200_010],
    );
  });
});

describe("MQTT", () => {
  it("publishes the records of a boot that were still in doubt when it stopped", async () => {
    const broker = await startBroker();
    const path = await log(boot(50), []);
    const forward = () => new Forwarder(path, settingsOf({ mqtt: broker.url }), () => {});
    try {
      const first = forward();
      await until(() => broker.records().length === 50);
      // The second forwarder starts after the first boot, and so has no doubt.
      await writeLog(path, later(boot(20), 5000));
      await first.close();
      await forward().close();
      assert.equal(new Set(broker.records().map(({ id }) => id)).size, 70);
    } finally {
      await broker.kill();
    }
  });
});
