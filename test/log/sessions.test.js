import assert from "node:assert/strict";
import { readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readLog } from "wirebind/host";
import { Board } from "../support/board.js";
import { tempDir } from "../support/paths.js";
import { Climate, Motion, next, random } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";

async function read(input, options) {
  const log = readLog(input, { onNotice() {}, ...options });
  return { records: await collect(log.records()), report: log.report() };
}

const filesIn = (folder) => readdirSync(folder).map((file) => join(folder, file));

function drop(board, count) {
  board.stream(Motion).next += count;
  board.stream(Motion).dropped += count;
}

/** A heartbeat, and half a second later a batch that began before it. */
function* seconds(board, count, draw = random(1)) {
  for (let i = 0; i < count; i++) {
    board.uptime += 500;
    yield [board.uptime + draw() * 20, board.announce(Motion)];
    board.uptime += 500;
    yield [board.uptime + draw() * 20, next(board, Motion, 10, 100)];
  }
}

describe("one run over several sessions or files", () => {
  it("decodes to the times that listening gave, though only decoding sees the hole", async () => {
    for (let seed = 1; seed <= 5; seed++) {
      const [path, board, draw] = [join(tempDir(), "a.wblog"), new Board({ uptime: 5000 }), random(seed)];
      const live = await writeLog(path, [[5000, board.announce(Climate)], ...seconds(board, 3, draw)]);
      next(board, Climate);
      live.push(...(await writeLog(path, [...seconds(board, 4, draw)].slice(1))));
      const { records, report } = await read(path);
      assert.deepEqual([records, report.lost], [live, 1]);
    }
  });

  it("counts nothing twice when a session was too short to hear a heartbeat", async () => {
    const [folder, board] = [tempDir(), new Board()];
    const path = join(folder, "a.wblog");
    await writeLog(path, seconds(board, 2));
    await writeLog(
      path,
      [
        [2100, board.schema(Motion)],
        [2200, next(board, Motion, 5)],
      ],
      { rotation: { ms: 2000 } },
    );
    await writeLog(path, seconds(board, 2));
    const { streams, reboots } = (await read(filesIn(folder))).report;
    assert.deepEqual(
      [streams.map(({ device, records, lost, earlier }) => [device, records, lost, earlier]), reboots],
      [[["greenhouse", 45, 0, 0]], 0],
    );
  });

  it("does not take a hole between sessions for drops that were counted before", async () => {
    const [path, board] = [join(tempDir(), "a.wblog"), new Board()];
    drop(board, 100);
    await writeLog(path, seconds(board, 2));
    Array.from(seconds(board, 3));
    await writeLog(path, seconds(board, 2));
    const [{ dropped, lostOnWire }] = (await read(path)).report.streams;
    assert.deepEqual({ dropped, lostOnWire }, { dropped: 100, lostOnWire: 30 });
  });

  it("knows drops for what they are when the heartbeat that tells of them is in the next file", async () => {
    const [folder, board] = [tempDir(), new Board()];
    const arrivals = [[0, board.announce(Motion)]];
    drop(board, 7);
    arrivals.push([1000, next(board, Motion)], [1100, board.heartbeat()]);
    await writeLog(join(folder, "a.wblog"), arrivals, { rotation: { ms: 1000 } });
    const [{ dropped, lostOnWire }] = (await read(filesIn(folder))).report.streams;
    assert.deepEqual([filesIn(folder).length, dropped, lostOnWire], [2, 7, 0]);
  });

  it("counts a hole after a session that ended before its schema came", async () => {
    const [path, board] = [join(tempDir(), "a.wblog"), new Board()];
    await writeLog(path, [[0, Buffer.concat([board.heartbeat(), next(board, Motion, 2)])]]);
    next(board, Motion, 3);
    await writeLog(path, seconds(board, 1));
    const { records, lost, streams } = (await read(path)).report;
    assert.deepEqual([records, lost, streams.length, streams[0].earlier], [12, 3, 1, 0]);
  });

  it("loses nothing when rotation has given up waiting for a schema", async () => {
    const [folder, board] = [tempDir(), new Board()];
    board.stream(Motion);
    const early = [0, 1000, 25_000].map((at) => [at, Buffer.concat([board.heartbeat(), next(board, Motion)])]);
    board.uptime = 25_000;
    await writeLog(join(folder, "a.wblog"), [...early, ...seconds(board, 1)], { rotation: { ms: 1000 } });
    const { records, lost } = (await read(filesIn(folder))).report;
    assert.deepEqual([records, lost], [13, 0]);
  });

  it("sees no reboot where a capture was split in its first second", async () => {
    const [folder, board] = [tempDir(), new Board()];
    const bytes = Buffer.concat([
      board.announce(Motion),
      ...[1, 2, 3].map(() => next(board, Motion)),
      board.heartbeat(),
    ]);
    const cut = bytes.length - 120;
    writeFileSync(join(folder, "a"), bytes.subarray(0, cut));
    writeFileSync(join(folder, "b"), bytes.subarray(cut));
    const { records, lost, reboots } = (await read(filesIn(folder))).report;
    assert.deepEqual([records, lost, reboots], [2, 1, 0]);
  });

  it("does not rotate at every read once a checkpoint alone is over the size", async () => {
    const folder = tempDir();
    await writeLog(join(folder, "a.wblog"), seconds(new Board(), 200), { rotation: { bytes: 5000 } });
    const sizes = filesIn(folder).map((path) => statSync(path).size);
    assert.ok(sizes.length > 3 && sizes.length < 20, `${sizes.length} files`);
  });

  it("keeps apart logs that their user has numbered", async () => {
    const folder = tempDir();
    const second = await writeLog(join(folder, "board_0002.wblog"), seconds(new Board({ name: "two" }), 1));
    const first = await writeLog(join(folder, "board_0001.wblog"), seconds(new Board({ name: "one" }), 1));
    assert.deepEqual((await read(join(folder, "board_0002.wblog"))).records, second);
    assert.deepEqual((await read(join(folder, "board_0001.wblog"))).records, first);
  });

  it("gives the records of a time range whose schema comes in a later session", async () => {
    const [path, board] = [join(tempDir(), "a.wblog"), new Board()];
    await writeLog(path, [[0, Buffer.concat([board.heartbeat(), next(board, Motion, 2)])]]);
    await writeLog(path, seconds(board, 1), { start: START + 5000 });
    await writeLog(path, [], { start: START + 9000 });
    const { records, report } = await read(path, { until: new Date(START + 1000) });
    assert.deepEqual([records.length, report.complete], [2, true]);
  });

  it("reports only the records of a time range", async () => {
    const path = join(tempDir(), "a.wblog");
    await writeLog(path, seconds(new Board(), 4));
    const { records, report } = await read(path, { since: new Date(START + 2060) });
    assert.deepEqual([records.length, report.records, report.streams[0].records], [20, 20, 20]);
  });
});
