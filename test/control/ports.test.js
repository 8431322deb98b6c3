// A real pty under serialport, with the model of a board behind it.
import assert from "node:assert/strict";
import { join } from "node:path";
import { ControlError, connect, readLog } from "wirebind/host";
import { cli } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { openPty } from "../support/pty.js";
import { collect } from "../support/recording.js";
import { Blink, Echo, Echoed, scale, Tuning } from "./rig.js";

const PATIENT = { timeoutMs: 60_000 };

describe("settings and commands on a port", () => {
  let pty, board, timer, ran;

  beforeEach(async () => {
    pty = await openPty();
    ran = [];
    board = scale(ran, { uptime: 5000 });
    board.boot();
    const began = performance.now();
    timer = setInterval(() => {
      board.uptime = 5000 + Math.floor(performance.now() - began);
      pty.toHost.write(board.tick());
    }, 50);
    pty.fromHost.on("data", (bytes) => pty.toHost.write(board.receive(bytes)));
  });

  afterEach(() => {
    clearInterval(timer);
    return pty.close();
  });

  const wirebind = (...args) => cli([...args, "--port", pty.path, "--timeout", "60"]);

  it("work through connect with no loop over records, and land in its log", async () => {
    const log = join(tempDir(), "run.wblog");
    const heard = [];
    const connection = connect(pty.path, {
      log,
      onNotice: (notice) => notice.kind === "settings" && heard.push(notice),
    });
    try {
      assert.deepEqual(await connection.set(Tuning, { gain: 2 }, PATIENT), { ...Tuning.create(), gain: 2 });
      assert.equal((await connection.get(Tuning, PATIENT)).gain, 2);
      assert.equal(await connection.call(Blink, { times: 3 }, PATIENT), undefined);
      assert.deepEqual(await connection.call(Echo, { n: 1 }, Echoed, PATIENT), { n: 1, words: "" });
      await assert.rejects(connection.call(Blink, { times: 1 }, { signal: AbortSignal.abort() }), /aborted/);
    } finally {
      await connection.close();
    }
    await assert.rejects(connection.get(Tuning), (error) => error instanceof ControlError && /was closed/.test(error));
    assert.equal(ran.length, 2);
    const read = [];
    await collect(readLog(log, { onNotice: (notice) => notice.kind === "settings" && read.push(notice) }).records());
    assert.deepEqual(read, heard);
    assert.equal(read.at(-1).value.gain, 2);
  });

  it("reject with the port's own error if it cannot be opened", async () => {
    const path = join(tempDir(), "absent");
    await assert.rejects(
      connect(path).get(Tuning, PATIENT),
      (error) => error.message.includes(path) && !error.code?.startsWith("un"),
    );
  });

  it("work from the command line, with no source", async () => {
    const set = await wirebind("set", "tuning", "gain=1.02", "offsets[1]=9", "place=\x1b[31m", "--json");
    assert.deepEqual(JSON.parse(set.stdout), { ...Tuning.create(), gain: 1.02, offsets: [1, 9, 3], place: "\x1b[31m" });
    const all = await wirebind("get");
    assert.match(
      all.stdout,
      /^device scale\nsettings tuning\n {2}periodMs=250 ms +\(u16, min 10, default 250\)\n {2}gain=1\.02 /,
    );
    assert.match(all.stdout, /place="\\u001b\[31m".*command echo\n.*reply: n +\(u32\)/s);
    const called = await wirebind("call", "echo", "n=4", "words=+++repl");
    assert.deepEqual([called.status, called.stdout], [0, 'n=4\nwords="+++repl"\n']);
    const wrong = await wirebind("call", "blink", "tims=1");
    assert.deepEqual(
      [wrong.status, wrong.stderr],
      [2, 'wirebind: blink: there is no field "tims". The board has these: times, onMs.\n'],
    );
    assert.equal(ran.length, 1);
  });
});
