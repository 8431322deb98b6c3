import assert from "node:assert/strict";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { simulate } from "#host/toolchain/simulate/simulate";
import { cli, startCli, until } from "../support/cli.js";
import { useLive } from "../support/live.js";
import { root, tempDir } from "../support/paths.js";
import { receive } from "../support/receive.js";
import { writeApp } from "./support.js";

const OPEN = "const link = openLink(), stream = link.stream(T, { batch: 16 }); let n = 0;";
const FOREVER = `${OPEN} every(10, () => stream.write({ n: n++ }));`;

async function simulated(body, options = {}, fields = undefined) {
  const chunks = [];
  const output = { write: async (bytes) => chunks.push(bytes) > 0 };
  const result = await simulate((await compileEspruino(writeApp(body, fields).app)).code, output, options);
  return { ...result, ...receive(chunks) };
}

describe("wirebind simulate", () => {
  const live = useLive();

  it("runs the weather station for --duration, and ends with nothing pending", async () => {
    const out = join(tempDir(), "capture");
    const app = join(root, "examples/weather-station/main.ts");
    assert.equal((await cli(["simulate", app, "--out", out, "--duration", "100.1"])).status, 0);
    const { report } = receive(readFileSync(out));
    const counts = Object.fromEntries(report.streams.map(({ type, records }) => [type, records]));
    assert.deepEqual([report.complete, counts.imu, counts.weather, counts.event > 3], [true, 10010, 400, true]);
  });

  it("ends when the app has no timers left, whether or not it closes its link", async () => {
    for (const last of ["link.close(); stop();", "stop();", "link.close();"]) {
      const { records, report } = await simulated(
        `${OPEN} const stop = every(10, () => { stream.write({ n }); if (++n === 20) { ${last} } });`,
      );
      assert.deepEqual([records.length, report.complete], [20, true], last);
    }
  });

  it("puts what the app prints and throws into the stream, and fails if it threw", async () => {
    const { app } = writeApp(`${FOREVER} console.log("héllo", 1); setTimeout(() => Math.fround(n), 15);`);
    const { status, stderr, bytes } = await cli(["simulate", app, "--out", "-", "--duration", "1"]);
    const { lines, records } = receive(bytes);
    assert.deepEqual(lines, ["héllo 1", "Uncaught TypeError: Math.fround is not a function", "    at main.ts:3"]);
    assert.deepEqual([status, records.length, /threw TypeError/.test(stderr)], [1, 100, true]);
  });

  it("offers no more than Espruino has", async () => {
    const missing = [
      "Map",
      "Set",
      "Symbol",
      "BigInt",
      "TextEncoder",
      "Buffer",
      "Math.imul",
      "Array.from",
      "[].flat",
      "Number.isInteger",
    ];
    const { lines } = await simulated(`print(${missing.map((name) => `typeof ${name}`)});`);
    assert.deepEqual(lines, [missing.map(() => "undefined").join(" ")]);
  });

  it("lets an app wait for the clock in a loop, and stops it at --duration", async () => {
    const { records, report } = await simulated(
      `${OPEN} for (;;) { stream.write({ n: n++ }); for (const end = getTime() + 0.1; getTime() < end; ); }`,
      { durationMs: 950 },
    );
    assert.deepEqual([records.length, report.complete], [10, true]);
  });

  it("stops an app that would fill the disk, in a timer or in a loop, and says so", async () => {
    const fields = "b: w.bytes({ max: 7000 })";
    const open = "const stream = openLink().stream(T), value = { b: new Uint8Array(7000) };";
    const { dir, app } = writeApp(`${open} every(1, () => stream.write(value));`, fields);
    const { status, stderr } = await cli(["simulate", app, "--out", join(dir, "capture")]);
    assert.deepEqual([status, /Give --duration/.test(stderr)], [1, true]);
    assert.ok(statSync(join(dir, "capture")).size < 65e6);
    const loop = await simulated("const s = openLink().stream(T); for (;;) s.write({ n: 1 });", {
      baud: 9600,
      durationMs: 2000,
    });
    assert.ok(loop.report.streams[0].dropped > 0 && loop.report.streams[0].lostOnWire === 0);
  });

  it("replaces an earlier capture, and no other file", async () => {
    const { dir, app } = writeApp(FOREVER);
    const to = (name) => cli(["simulate", app, "--out", join(dir, name), "--duration", "1"]);
    writeFileSync(join(dir, "notes"), "mine");
    const [first, notes] = await Promise.all([to("capture"), to("notes")]);
    assert.deepEqual([first.status, (await to("capture")).status, notes.status], [0, 0, 1]);
    assert.equal(readFileSync(join(dir, "notes"), "utf8"), "mine");
  });

  it("keeps to the real clock on a port, and closes the link on Ctrl-C", async () => {
    const pty = await live.pty();
    const chunks = [];
    pty.fromHost.on("data", (chunk) => chunks.push(chunk));
    const started = Date.now();
    const run = startCli(["simulate", writeApp(FOREVER).app, "--out", pty.path]);
    live.later(() => run.child.kill("SIGKILL"));
    await until(() => receive(chunks).records.length > 40);
    run.child.kill("SIGINT");
    assert.equal((await run.done).status, 0);
    const written = Math.round(/Simulated ([\d.]+) s/.exec(run.stderr)[1] * 100);
    await until(() => receive(chunks).records.length === written);
    assert.ok(written * 10 <= Date.now() - started);
  });

  it("ends quietly when its reader goes away", async () => {
    const run = startCli(["simulate", writeApp(FOREVER).app, "--out", "-", "--realtime"]);
    run.child.stdout.once("data", () => run.child.stdout.destroy());
    assert.equal((await run.done).status, 0, run.stderr);
  });
});
