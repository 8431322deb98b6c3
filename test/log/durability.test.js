import assert from "node:assert/strict";
import fs, { readFileSync, writeFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { decodeMultiple } from "cbor-x";
import fc from "fast-check";
import { readLog } from "wirebind/host";
import { LogWriter } from "#host/log/writer";
import { encodeEntry, jsonPayload, SIGNATURE } from "#protocol/log/format";
import { Board } from "../support/board.js";
import { until } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { chunked, Motion, next, valueFor } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";

async function read(input) {
  const log = readLog(input, { onNotice() {} });
  return { records: await collect(log.records()), report: log.report() };
}

const keyOf = ({ device, seq }) => `${device} ${seq}`;

/** Boards that each send three frames at a time, in chunks that ignore frame boundaries. Returns the data frames. */
async function sampleLog(path, ports, rounds) {
  const boards = Array.from({ length: ports }, (_, run) => new Board({ name: `board${run}`, run }));
  const frames = [];
  const arrivals = [];
  for (let round = 0; round < rounds; round++) {
    for (const [port, board] of boards.entries()) {
      board.uptime = round * 100;
      const announcement = round % 4 === 0 || round === rounds - 1 ? [board.announce(Motion)] : [];
      const sent = [0, 1, 2].map((i) => ({ key: `board${port} ${3 * round + i}`, bytes: next(board, Motion) }));
      frames.push(...sent);
      const bytes = Buffer.concat([...announcement, ...sent.map((frame) => frame.bytes)]);
      for (const chunk of chunked(bytes, [170])) arrivals.push([board.uptime, chunk, port]);
    }
  }
  return { frames, live: await writeLog(path, arrivals), bytes: readFileSync(path) };
}

describe("a log", () => {
  it("is a CBOR sequence that decodes to what listening gave, in any chunks", async () => {
    const { bytes, live } = await sampleLog(join(tempDir(), "a.wblog"), 2, 8);
    const [signature, ...entries] = decodeMultiple(bytes);
    assert.equal(signature, "wirebind log");
    assert.ok(entries.length > 16 && entries.every((entry) => entry.length === 6));
    assert.equal(live.length, 48);
    for (const size of [1, 7, 1000]) {
      const { records, report } = await read(
        (async function* () {
          yield* chunked(bytes, [size]);
        })(),
      );
      assert.deepEqual([records, report.complete], [live, true]);
    }
  });

  it("opens after a cut at any byte, with every whole frame before the cut (field case 15)", async () => {
    const { bytes, frames, live } = await sampleLog(join(tempDir(), "a.wblog"), 1, 4);
    for (let length = 0; length <= bytes.length; length++) {
      const cut = bytes.subarray(0, length);
      assert.deepEqual(
        (await read(cut)).records,
        live.slice(0, frames.filter((frame) => cut.includes(frame.bytes)).length),
      );
    }
  });

  it("takes a new session after a cut at any byte, and keeps all that was there", async () => {
    const folder = tempDir();
    const { bytes } = await sampleLog(join(folder, "a.wblog"), 1, 2);
    for (let length = 0; length <= bytes.length; length += length < 20 ? 4 : 11) {
      const path = join(folder, `cut${length}.wblog`);
      const cut = bytes.subarray(0, length);
      writeFileSync(path, cut);
      const board = new Board({ name: "later", run: 77 });
      const added = await writeLog(
        path,
        [
          [0, board.announce(Motion)],
          [1, next(board, Motion, 2)],
        ],
        { start: START + 9000 },
      );
      assert.ok(readFileSync(path).subarray(0, length).equals(cut));
      assert.deepEqual((await read(path)).records, [...(await read(cut)).records, ...added]);
    }
  });

  it("loses only the frames that damage touches, and never gives one to the wrong device", async () => {
    const { bytes, frames } = await sampleLog(join(tempDir(), "a.wblog"), 2, 12);
    const from = bytes.indexOf(frames[6].bytes); // both boards are known by then
    const property = fc.asyncProperty(
      fc.integer({ min: from, max: bytes.length - 1 }),
      fc.nat(300),
      fc.oneof(fc.constant("overwrite"), fc.uint8Array({ maxLength: 40 })),
      async (at, length, fill) => {
        const middle = fill === "overwrite" ? Buffer.alloc(length + 1) : fill;
        const damaged = Buffer.concat([
          bytes.subarray(0, at),
          middle,
          bytes.subarray(at + length + (fill === "overwrite")),
        ]);
        const { records } = await read(damaged);
        for (const { seq, value } of records) assert.deepEqual(value, valueFor.motion(seq));
        const spared = frames.filter((frame) => damaged.includes(frame.bytes)).map((frame) => frame.key);
        assert.deepEqual(records.map(keyOf).sort(), spared.sort());
      },
    );
    await fc.assert(property, { seed: 6, numRuns: 500 });
  });

  it("opens when its first bytes are destroyed", async () => {
    const { bytes } = await sampleLog(join(tempDir(), "a.wblog"), 1, 8);
    const { records, report } = await read(Buffer.from(bytes).fill(0, 0, 100));
    assert.deepEqual([records.length, report.complete], [24, false]);
    assert.equal(records.at(-1).time.getTime(), START + 700);
  });

  it("counts the records that a board wrote between two sessions as lost, and sees a reboot there", async () => {
    const path = join(tempDir(), "a.wblog");
    const board = new Board();
    await writeLog(path, [
      [0, board.announce(Motion)],
      [0, next(board, Motion, 3)],
    ]);
    next(board, Motion, 50);
    board.uptime = 5000;
    await writeLog(path, [
      [5000, next(board, Motion, 2)],
      [5000, board.heartbeat()],
    ]);
    const { report } = await read(path);
    assert.deepEqual([report.records, report.lost, report.reboots], [5, 50, 0]);

    const rebooted = new Board({ run: 2, uptime: 60_000 });
    rebooted.announce(Motion);
    await writeLog(path, [[90_000, rebooted.announce(Motion)]]);
    assert.equal((await read(path)).report.reboots, 1);
  });

  it("is synced by a timer, with no further frame or close to push it (field case 15)", async () => {
    const path = join(tempDir(), "a.wblog");
    const { fdatasync } = fs;
    const synced = [];
    fs.fdatasync = (fd, done) => {
      synced.push(fs.fstatSync(fd).size);
      fdatasync(fd, done);
    };
    syncBuiltinESMExports();
    const log = await LogWriter.open(path, {}, assert.fail);
    try {
      log.append({ kind: 3, source: 0, time: START, payload: new Board().heartbeat() });
      await until(() => synced.includes(fs.statSync(path).size));
    } finally {
      await log.close();
      fs.fdatasync = fdatasync;
      syncBuiltinESMExports();
    }
  });

  it("is never written over another kind of file, or by two writers", async () => {
    const path = join(tempDir(), "notes.txt");
    writeFileSync(path, "my notes");
    await assert.rejects(LogWriter.open(path, {}, assert.fail), /notes.txt exists and is not a Wirebind log/);
    assert.equal(readFileSync(path, "utf8"), "my notes");

    const first = await LogWriter.open(`${path}.wblog`, {}, assert.fail);
    await assert.rejects(LogWriter.open(`${path}.wblog`, {}, assert.fail), /another process is writing it/);
    await first.close();
    await (await LogWriter.open(`${path}.wblog`, {}, assert.fail)).close();
  });

  it("of a later version is neither misread nor appended to", async () => {
    const path = join(tempDir(), "a.wblog");
    writeFileSync(
      path,
      Buffer.concat([SIGNATURE, encodeEntry({ kind: 0, source: 0, time: 0, payload: jsonPayload({ version: 3 }) })]),
    );
    await assert.rejects(read(path), /version 3 of the log format: upgrade/);
    await assert.rejects(LogWriter.open(path, {}, assert.fail), /version 3/);
  });
});
