import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, readLog } from "wirebind/host";
import { startBroker } from "../mqtt/broker.js";
import { cli, ndjson, until } from "../support/cli.js";
import { dashboardOf, recordsIn } from "../support/dashboard.js";
import { ESPRUINO_BIN, startLinux } from "../support/espruino.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { collect } from "../support/recording.js";

const PRINTED =
  '5,40\r\nReady\r\nt (Cel),rh\r\n21,40\r\n21.5,ovf\r\n{"t":3,"acc":[1,2],"gps":{"ok":true},"log":["a"]}\r\n';
const VALUES = [
  { t: 21, rh: 40 },
  { t: 21.5, rh: "ovf" },
  { t: 3, rh: null, acc: [1, 2], gps: { ok: true }, log: ["a"] },
];

describe("wirebind listen --text", () => {
  const live = useLive();
  const cwd = tempDir();

  it("gives a port's lines to the terminal, the log, the dashboard and MQTT", async () => {
    const [pty, broker] = await Promise.all([live.pty(), startBroker()]);
    live.later(broker.kill);
    const flags = ["--text", "--log", "run.wblog", "--format", "ndjson", "--web", "--port", "0", "--mqtt", broker.url];
    const run = await live.listen([pty.path, ...flags], { cwd });
    const { state, get } = await dashboardOf(run);
    pty.toHost.write(PRINTED);
    const [{ name: device, streams }] = (await state((now) => recordsIn(now) === 3)).devices;
    assert.equal(streams[0].fromText, true);
    assert.deepEqual((await get("/api/plot", { device, type: "line" })).bins.max[0].filter(Boolean).at(-1), 21.5);
    await until(() => broker.records().length === 3);
    const { status, stdout, stderr } = await run.stop();
    assert.deepEqual([status, ndjson(stdout).map(({ value }) => value)], [0, VALUES]);
    assert.deepEqual(
      broker.records().map(({ value }) => value),
      VALUES,
    );
    assert.equal(new Set(broker.records().map(({ id }) => id)).size, 3);
    assert.match(stderr, /\] 5,40\n.*^3 records, 3 console lines\n.*losses and damage cannot be known for text/ms);
    assert.ok(readFileSync(join(cwd, "run.wblog")).includes(PRINTED));
    assert.equal((await cli(["decode", "run.wblog", "--format", "ndjson"], { cwd })).stdout, stdout);
  });

  it("makes a log that every export takes, and SQLite only once", async () => {
    const folder = tempDir();
    await cli(["listen", "-", "--text", "--log", "run.wblog"], { cwd: folder, input: PRINTED });
    const decode = (...args) => cli(["decode", "run.wblog", ...args], { cwd: folder });
    assert.match(
      (await decode("--format", "csv")).stdout,
      /uptimeMs,t,rh,rh_text,t_unitless,acc\.0,acc\.1,gps\.ok,log\.0\n/,
    );
    for (const format of ["parquet", "mcap", "senml", "sqlite"]) {
      const { status, stderr } = await decode("--out", `run.${format}`);
      assert.ok(status === 0 && existsSync(join(folder, `run.${format}`)), stderr);
    }
    assert.match((await decode("--out", "run.sqlite")).stderr, /added 0 records/);
  });

  it("is named by a hint when a port prints readings, and only then", async () => {
    const hint = async (input, ...flags) => (await cli(["listen", "-", ...flags], { input })).stderr;
    const [readings, words, unread] = await Promise.all([
      hint(PRINTED),
      hint("Ready\nError\n"),
      hint("Ready\n", "--text"),
    ]);
    assert.match(readings, /lines hold readings: add --text/);
    assert.doesNotMatch(words, /--text/);
    assert.match(unread, /no line from .* reads as a record/);
  });

  (ESPRUINO_BIN ? it : it.skip)("reads what the real Espruino prints over a pty (ESPRUINO_BIN)", async () => {
    const [pty, log] = [await live.pty(), join(tempDir(), "run.wblog")];
    let opened = false;
    const board = connect(pty.path, { text: true, log, onNotice: ({ kind }) => (opened ||= kind === "port") });
    live.later(board.close);
    await until(() => opened);
    const espruino = startLinux();
    live.later(espruino.stop);
    espruino.child.stdout.on("data", (bytes) => pty.toHost.write(bytes));
    await until(() => /\n(\r|.\[J)*>/.test(espruino.bytes.toString("latin1")));
    const prints = 'print(JSON.stringify({n:n,t:n/8}));print("n:"+n,"t:"+n/8);print(n+","+n/8);print(">t:"+n/8)';
    espruino.child.stdin.write(`n=0;print("n,t");setInterval(()=>{if(n<50){${prints};n++}},5);undefined\n`);
    const expected = Array.from({ length: 50 }, (_, n) => [...Array(3).fill({ n, t: n / 8 }), { t: n / 8 }]).flat();
    const records = [];
    for await (const record of board.records()) if (records.push(record) === expected.length) break;
    assert.deepEqual(
      records.map(({ value }) => value),
      expected,
    );
    assert.deepEqual(await collect(readLog(log).records()), records);
  });
});
