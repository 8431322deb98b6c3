import assert from "node:assert/strict";
import { appendFileSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { readLog } from "wirebind/host";
import { LogReader } from "#host/log/reader";
import { Board } from "../support/board.js";
import { cli, until } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { Motion, next, random, recordsOf } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";

/** A drifting board behind a jittery link: one record every 100 ms. `padding` is console text, to make the log large. */
function* arrivals(seconds, { padding = 0, run = 1 } = {}) {
  const board = new Board({ run });
  const draw = random(run);
  const text = Buffer.alloc(padding, `${"x".repeat(999)}\n`);
  for (let second = 0; second < seconds; second++) {
    board.uptime = second * 1000;
    yield [board.uptime * 1.05 + draw() * 20, second % 5 ? board.heartbeat() : board.announce(Motion)];
    board.uptime += 950;
    yield [board.uptime * 1.05 + draw() * 20, Buffer.concat([next(board, Motion, 10, 100), text])];
  }
}

const read = (input, options) => collect(readLog(input, { onNotice() {}, ...options }).records());

describe("a rotated log", () => {
  for (const [name, rotation] of [
    ["size", { bytes: 9000 }],
    ["time", { ms: 30_000 }],
  ]) {
    it(`by ${name} has files that each decode alone, to the times that listening gave`, async () => {
      const folder = tempDir();
      const live = await writeLog(join(folder, "run.wblog"), arrivals(100), { rotation });
      const paths = readdirSync(folder)
        .sort()
        .map((file) => join(folder, file));
      assert.deepEqual(
        paths.slice(0, 3),
        ["run.wblog", "run_part0001.wblog", "run_part0002.wblog"].map((file) => join(folder, file)),
      );
      const alone = [];
      for (const path of paths) {
        const log = readLog(path);
        alone.push(...(await collect(log.records())));
        assert.equal(log.report().complete, true);
      }
      assert.equal(live.length, 1000);
      assert.deepEqual(alone, live);
      writeFileSync(`${paths[1]}.gz`, gzipSync(readFileSync(paths[1])));
      assert.deepEqual(await read(paths.with(1, `${paths[1]}.gz`).toReversed()), live);

      const holed = readLog(paths.toSpliced(1, 1), { onNotice() {} });
      assert.equal((await collect(holed.records())).length + holed.report().lost, 1000);
      assert.ok(holed.report().lost > 0);
    });
  }

  it("goes on in its newest file", async () => {
    const folder = tempDir();
    const first = await writeLog(join(folder, "run.wblog"), arrivals(10), { rotation: { ms: 6000 } });
    const second = await writeLog(join(folder, "run.wblog"), arrivals(1, { run: 2 }), { start: START + 60_000 });
    assert.deepEqual(await read(readdirSync(folder).map((file) => join(folder, file))), [...first, ...second]);
  });
});

describe("a time range", () => {
  let path;
  let live;

  before(async () => {
    path = join(tempDir(), "big.wblog");
    // The second session has an earlier clock than the first, so times in the file are not in order.
    live = await writeLog(path, arrivals(200, { padding: 50_000 }));
    live.push(...(await writeLog(path, arrivals(100, { padding: 50_000, run: 2 }), { start: START - 90_000 })));
  });

  async function between(file, from, to) {
    const [since, last] = [new Date(START + from), new Date(START + to)];
    const reader = new LogReader([file], { since, until: last });
    const records = recordsOf((await collect(reader.events())).flat());
    assert.ok(records.length > 0);
    assert.deepEqual(
      records,
      live.filter(({ time }) => time >= since && time <= last),
    );
    return reader.report();
  }

  it("gives exactly the records and times of a whole reading, and decodes little else", async () => {
    for (const [from, to] of [
      [190_000, 195_000],
      [100_000, 101_000],
      [-85_000, -80_000],
    ]) {
      const report = await between(path, from, to);
      assert.ok(report.frames < 240, `decoded ${report.frames} of 660 frames`);
      assert.equal(report.complete, true);
    }
    await between(path, -1e6, 1e6);
    await between(path, 5000, 6000);
  });

  it("misses nothing when damage has broken the chain of checkpoints", async () => {
    const bytes = readFileSync(path);
    const at = bytes.indexOf("xxxxx", 5_000_000);
    writeFileSync(`${path}.short`, Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + 3)]));
    await between(`${path}.short`, 100_000, 110_000);
    await between(`${path}.short`, 20_000, 21_000);
  });

  it("can be taken up again from a stored position", async () => {
    const reader = new LogReader([path]);
    const first = [];
    for await (const events of reader.events()) if (first.push(...recordsOf(events)) > 1234) break;
    const rest = await collect(new LogReader([path], { from: reader.position }).events());
    assert.deepEqual([...first, ...recordsOf(rest.flat())], live);
  });
});

describe("reading", () => {
  let bytes;
  let live;
  let folder;

  before(async () => {
    folder = tempDir();
    live = await writeLog(join(folder, "a.wblog"), arrivals(60));
    bytes = readFileSync(join(folder, "a.wblog"));
  });

  it("unpacks gzip, and gives what it can of one that is cut short", async () => {
    const packed = gzipSync(bytes);
    assert.deepEqual(await read(packed), live);
    const log = readLog(packed.subarray(0, -300), { onNotice() {} });
    const records = await collect(log.records());
    assert.ok(records.length > 400);
    assert.deepEqual(records, live.slice(0, records.length));
    assert.match(log.report().problems.join(), /gzip/);
  });

  it("reads a stream that uses one buffer for all its chunks", async () => {
    async function* reusing(size) {
      const buffer = Buffer.alloc(size);
      for (let at = 0; at < bytes.length; at += size) yield buffer.subarray(0, bytes.copy(buffer, 0, at));
    }
    for (const size of [20, 1000]) assert.deepEqual(await read(reusing(size)), live);
  });

  it("follows a log that grows by half entries and then rotates, until it is told to stop", async () => {
    const [from, to] = [tempDir(), tempDir()];
    const all = await writeLog(join(from, "run.wblog"), arrivals(10), { rotation: { ms: 6000 } });
    writeFileSync(join(to, "run.wblog"), "");
    const stop = new AbortController();
    const log = readLog(join(to, "run.wblog"), { follow: true, signal: stop.signal });
    const seen = [];
    const done = (async () => {
      for await (const record of log.records()) seen.push(record);
    })();
    for (const file of readdirSync(from).sort()) {
      const content = readFileSync(join(from, file));
      const before = seen.length;
      appendFileSync(join(to, file), content.subarray(0, -30));
      await until(() => seen.length > before);
      appendFileSync(join(to, file), content.subarray(-30));
    }
    await until(() => seen.length === all.length);
    stop.abort();
    await done;
    assert.deepEqual([seen, log.report().complete], [all, true]);
  });

  it("warns once of loss that the program has no handler for", async () => {
    const board = new Board();
    const frames = [
      board.announce(Motion),
      ...Array.from({ length: 6 }, () => next(board, Motion)).filter((_, i) => i % 2),
    ];
    const warnings = [];
    const { emitWarning } = process;
    process.emitWarning = (message) => warnings.push(message);
    await collect(readLog(Buffer.concat(frames)).batches(Motion)).finally(() =>
      Object.assign(process, { emitWarning }),
    );
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], /records were lost/);
  });

  it("by `check` exits 0 for a whole log, 3 for a damaged one, 1 for no log and 2 for wrong usage", async () => {
    const damaged = Buffer.from(bytes).fill(0xff, bytes.length - 20, bytes.length - 19);
    const [whole, hurt, text, missing, usage] = await Promise.all([
      cli(["check", join(folder, "a.wblog"), "--json"]),
      cli(["check", "-"], { input: gzipSync(damaged) }),
      cli(["check", "-"], { input: "t,x\n1,2\n" }),
      cli(["check", join(folder, "none.wblog")]),
      cli(["check", join(folder, "a.wblog"), "--since", "2026-02-30"]),
    ]);
    assert.deepEqual(
      [whole, hurt, text, missing, usage].map((run) => run.status),
      [0, 3, 1, 1, 2],
    );
    assert.equal(JSON.parse(whole.stdout).records, 600);
    assert.match(hurt.stdout, /590 records.*failed its checksum/s);
    assert.match(text.stderr, /not a Wirebind log/);
    assert.match(missing.stderr, /none.wblog: no such file/);
    assert.equal(statSync(join(folder, "a.wblog")).size, bytes.length);
  });
});
