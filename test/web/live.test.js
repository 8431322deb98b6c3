import assert from "node:assert/strict";
import { once } from "node:events";
import { statSync } from "node:fs";
import { get as httpGet } from "node:http";
import { join } from "node:path";
import { array, record, u8 } from "wirebind";
import { scale, Tuning } from "../control/rig.js";
import { Board } from "../support/board.js";
import { cli, until } from "../support/cli.js";
import { childOf, dashboardOf, recordsIn, sum, tank, tankRun } from "../support/dashboard.js";
import { useLive } from "../support/live.js";
import { tempDir } from "../support/paths.js";
import { writeLog } from "../support/recording.js";

const TANK = { device: "greenhouse", type: "tank" };
const bytesOf = (arrivals) => Buffer.concat([...arrivals].map(([, bytes]) => bytes));

describe("wirebind listen --web", () => {
  const live = useLive();

  async function start(...args) {
    const pty = await live.pty();
    const run = await live.listen([pty.path, "--quiet", "--web", "--port", "0", ...args]);
    return { pty, ...(await dashboardOf(run)) };
  }

  const plotted = async (get, stream = TANK) =>
    sum((await get("/api/plot", stream).catch(() => undefined))?.bins.count ?? []);

  it("shows the log's earlier sessions before the live records, each once", async () => {
    const log = join(tempDir(), "run.wblog");
    await writeLog(log, tankRun(3000), { rotation: { bytes: 20e3 }, start: Date.now() - 3600e3 });
    const { pty, get, state, run } = await start("--log", log);
    pty.toHost.write(bytesOf(tankRun(500, { board: new Board({ run: 9 }), value: () => tank({ level: 2.5 }) })));
    const { devices, ports } = await state((now) => now.loading === null && recordsIn(now) === 500);
    const [stream] = devices[0].streams;
    assert.deepEqual([stream.latest[2], stream.linkUse > 0, ports[0].open], ["2.5", true, true]);
    assert.equal(await plotted(get), 3500);
    await until(async () => (await get("/records.csv", TANK)).trim().split("\n").length === 3501);
    assert.equal((await run.stop()).status, 0);
    await assert.rejects(get("/api/state"), { code: "ECONNREFUSED" });
  });

  it("works without a log, downloads from memory, and says that notes need one", async () => {
    const { pty, get, send, state } = await start();
    pty.toHost.write(bytesOf(tankRun(100, { value: (seq) => tank({ mode: "draining", alarm: seq === 99 }) })));
    assert.equal((await state((now) => recordsIn(now) === 100)).hasLog, false);
    assert.match(await get("/records.csv", TANK), /,20\.1,30,1,draining,false\r?\n.*,20\.1,30,1,draining,true\r?\n$/);
    const body = JSON.stringify({ time: 1, text: "x" });
    const { status, text } = await send("/api/notes", {
      method: "POST",
      body,
      headers: { "content-type": "application/json" },
    });
    assert.deepEqual([status, text], [409, "Notes are kept beside a log, and there is none.\n"]);
  });

  it("logs every record past a download that is never read, a frozen dashboard and a dead one", async () => {
    const log = join(tempDir(), "run.wblog");
    const { pty, get, state, run, url } = await start("--log", log);
    // A byte on the wire is eight in the dashboard, so a few megabytes overflow what waits for it.
    const Wide = record("wide", { bins: array(u8(), 250) });
    const wide = { device: "greenhouse", type: "wide" };
    const board = scale([], { name: "greenhouse" });
    const values = Array(30).fill({ bins: Array(250).fill(200) });
    let written = 0;
    const write = async (frames) => {
      const bytes = Buffer.concat(Array.from({ length: frames }, () => board.batch(Wide, values)));
      const size = statSync(log).size + bytes.length;
      written += 30 * frames;
      pty.toHost.write(bytes);
      await until(() => statSync(log).size >= size);
    };
    pty.toHost.write(Buffer.concat([board.boot(), board.schema(Wide)]));
    await write(250);
    await until(async () => (await plotted(get, wide)) === written);

    const download = httpGet(`${url}records.csv?${new URLSearchParams(wide)}`).on("error", () => {});
    (await once(download, "response"))[0].on("error", () => {});
    const child = childOf(run.child.pid);
    process.kill(child, "SIGSTOP");
    try {
      for (let i = 0; i < 8; i++) await write(100);
      pty.toHost.write(board.assign(Tuning, { gain: 2 }));
      await write(1);
    } finally {
      process.kill(child, "SIGCONT");
    }
    const { problems } = await state((now) => now.problems.length > 0 && recordsIn(now) === written);
    const left = Number(
      /fell behind and left out ([\d,]+) records; the log has them/.exec(problems[0])[1].replace(/,/g, ""),
    );
    assert.equal((await plotted(get, wide)) + left, written);
    await until(async () => (await get("/api/controls")).settings[0].changes[0]?.text === "gain 1 → 2");

    process.kill(child, "SIGKILL");
    await run.says(/the dashboard has stopped \(its process ended with SIGKILL\); listening goes on/);
    await write(10);
    await run.stop();
    const { records, complete } = JSON.parse((await cli(["check", log, "--json"])).stdout);
    assert.deepEqual([records, complete], [written, true]);
  });

  it("fails at once on a port that is taken, and leaves no server behind when it is killed", async () => {
    const { pty, run, url, get } = await start();
    const second = await cli(["listen", pty.path, "--web", "--port", new URL(url).port]);
    assert.match(second.stderr, /the port is in use/);
    assert.equal(second.status, 1);
    await run.stop("SIGKILL");
    await assert.rejects(get("/api/state"), { code: "ECONNREFUSED" });
  });

  it("refuses the dashboard's flags without --web", async () => {
    for (const flag of ["--port=8000", "--allow-control"]) {
      const { status, stderr } = await cli(["listen", flag]);
      assert.deepEqual([status, /add --web/.test(stderr)], [2, true]);
    }
  });
});
