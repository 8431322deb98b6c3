import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { readLog } from "wirebind/host";
import { Board } from "../support/board.js";
import { bin, cli, ndjson, startCli, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { Motion, next } from "../support/receive.js";
import { collect } from "../support/recording.js";

const logged = async (path) => (await collect(readLog(path, { onNotice() {} }).batches())).flat();
const frames = (board, count, batch) => Buffer.concat(Array.from({ length: count }, () => next(board, Motion, batch)));

describe("wirebind listen", () => {
  const live = useLive();
  let log;
  beforeEach(() => {
    log = join(tempDir(), "run.wblog");
  });

  for (const signal of ["SIGINT", "SIGTERM"]) {
    it(`logs several ports, stops cleanly on ${signal}, and prints what decode then prints`, async () => {
      const ptys = [await live.pty(), await live.pty()];
      const run = await live.listen([...ptys.map((pty) => pty.path), "--log", log, "--format", "ndjson"], {
        ready: /(listening on.*){2}/s,
      });
      for (const [i, pty] of ptys.entries()) {
        const board = new Board({ name: `board${i}`, run: i });
        pty.toHost.write(
          Buffer.concat([board.announce(Motion), Buffer.from("hello\x1b[0m\r\n"), frames(board, 50, 4)]),
        );
      }
      await until(() => run.stdout.split("\n").length > 400);
      assert.equal((await run.stop(signal)).status, 0);
      assert.match(run.stderr, /\[board1\] hello\\x1b\[0m\n/);
      assert.match(run.stderr, /400 records, none lost/);
      assert.ok(Math.abs(Date.parse(ndjson(run.stdout)[0].time) - Date.now()) < 60_000);
      assert.equal((await cli(["decode", log, "--format", "ndjson"])).stdout, run.stdout);
    });
  }

  it("prints exactly --count records", async () => {
    const pty = await live.pty();
    const run = await live.listen([pty.path, "--count", "5", "--format", "ndjson"]);
    const board = new Board();
    pty.toHost.write(Buffer.concat([board.announce(Motion), frames(board, 3, 4)]));
    assert.deepEqual(
      ndjson((await run.done).stdout).map((line) => line.seq),
      [0, 1, 2, 3, 4],
    );
  });

  it("shows rate, link use, drops and losses for each stream, and exits 3 after a loss (field case 11)", async () => {
    const pty = await live.pty();
    const run = await live.listen([pty.path, "--quiet"]);
    const board = new Board();
    pty.toHost.write(Buffer.concat([board.announce(Motion), frames(board, 5, 4)]));
    Object.assign(board.stream(Motion), { next: 20 + 7 + 2, dropped: 7 });
    pty.toHost.write(board.heartbeat());
    await run.says(/greenhouse\/motion: [\d.]+ records\/s, link [\d.]+%, 7 dropped on device, 2 lost on wire/);
    assert.deepEqual([(await run.stop()).status, run.stdout], [3, ""]);
  });

  it("says that a stream is waiting for its schema", async () => {
    const pty = await live.pty();
    const run = await live.listen([pty.path]);
    const board = new Board();
    pty.toHost.write(Buffer.concat([board.heartbeat(), next(board, Motion)]));
    await run.says(/greenhouse\/\w{8}: waiting for its schema/);
  });

  it("waits for a stuck stdout that has the only copy, but not past SIGTERM", async () => {
    const board = new Board();
    const input = Buffer.concat([board.announce(Motion), frames(board, 100, 100)]);
    const run = startCli(["listen", "-"], { input });
    live.later(() => run.child.kill("SIGKILL"));
    run.child.stdout.pause();
    await until(() => /10,000 records/.test(run.stderr));
    run.child.kill("SIGTERM");
    await until(() => run.child.exitCode !== null, 10_000);
    assert.equal(run.child.exitCode, 3);
  });

  it("leaves a whole log after kill -9, keeps a second writer out, and lets the next one append", async () => {
    const pty = await live.pty();
    const board = new Board();
    const first = await live.listen([pty.path, "--log", log]);
    pty.toHost.write(Buffer.concat([board.announce(Motion), next(board, Motion)]));
    await until(async () => (await logged(log)).length === 1); // one small frame, with nothing to push it out
    const refused = await cli(["listen", pty.path, "--log", log]);
    assert.equal(refused.status, 1);
    assert.match(refused.stderr, /another process is writing it/);
    await first.stop("SIGKILL");

    const second = await live.listen([pty.path, "--log", log, "--count", "2"]);
    pty.toHost.write(Buffer.concat([board.heartbeat(), next(board, Motion, 2)]));
    assert.equal((await second.done).status, 0);
    assert.match((await cli(["check", log])).stdout, /^3 records, none lost\n/);
  });

  it("fails clearly when the log can grow no more, and leaves it intact", async () => {
    const pty = await live.pty();
    const child = spawn("sh", [
      "-c",
      'ulimit -f 8 && exec "$@"',
      "sh",
      process.execPath,
      bin,
      "listen",
      pty.path,
      "--quiet",
      "--log",
      log,
    ]);
    live.later(() => child.kill("SIGKILL"));
    let stderr = "";
    child.stderr.on("data", (text) => {
      stderr += text;
    });
    await until(() => stderr.includes("listening on"));
    const board = new Board();
    pty.toHost.write(Buffer.concat([board.announce(Motion), next(board, Motion)]));
    await until(async () => (await logged(log)).length === 1);
    pty.toHost.write(frames(board, 200, 8));
    assert.deepEqual(await once(child, "close"), [1, null]);
    assert.match(stderr, /cannot write the log .*run.wblog: the file has reached the size limit/);
    assert.equal((await cli(["check", log])).status, 0);
  });

  it("names a full disk", async function () {
    if (!existsSync("/dev/full")) this.skip();
    const { status, stderr } = await cli(["listen", (await live.pty()).path, "--log", "/dev/full"]);
    assert.deepEqual([status, stderr], [1, "wirebind: cannot write the log /dev/full: the disk is full\n"]);
  });

  const stalls = {
    "a pipe that nobody reads": async (args) => {
      const run = await live.listen(args);
      run.child.stdout.pause();
      return run.child;
    },
    "a closed pipe": async (args) => {
      const run = await live.listen(args);
      run.child.stdout.destroy();
      return run.child;
    },
    "a terminal that nobody reads": async (args) => {
      const terminal = await live.pty();
      const child = spawn("sh", [
        "-c",
        `exec "$@" >${terminal.path} 2>&1`,
        "sh",
        process.execPath,
        bin,
        "listen",
        ...args,
      ]);
      live.later(() => child.kill("SIGKILL"));
      let shown = "";
      terminal.fromHost.on("data", (text) => {
        shown += text;
      });
      await until(() => shown.includes("listening on"));
      terminal.fromHost.pause();
      return child;
    },
  };
  for (const [name, start] of Object.entries(stalls)) {
    it(`goes on logging into ${name}, and still stops`, async () => {
      const pty = await live.pty();
      const child = await start([pty.path, "--log", log]);
      const board = new Board();
      pty.toHost.write(Buffer.concat([board.announce(Motion), frames(board, 300, 100)]));
      await until(async () => (await logged(log)).length === 30_000);
      child.kill("SIGTERM");
      assert.deepEqual(await once(child, "exit"), [0, null]);
    });
  }
});
