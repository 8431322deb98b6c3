import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { readLog } from "wirebind/host";
import { cli, ndjson } from "../support/cli.js";
import { Imu, imuRows } from "../support/imu.js";
import { useLive } from "../support/live.js";
import { root, tempDir } from "../support/paths.js";
import { collect } from "../support/recording.js";
import { compileHost } from "../support/xs/engine.js";
import { startXs } from "../support/xs/live.js";
import { COMPILE_TIMEOUT_MS, prepareXs } from "../support/xs/run.js";
import { checkControl, withConnection } from "./scale/checks.js";
import { appOf } from "./support.js";

const { recorded, rows: timed } = imuRows();
const rows = timed.map(([, ...values]) => values);

describe(`12,000 ${recorded ? "recorded" : "generated"} IMU rows, from XS over a pty into a log and back`, function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  const live = useLive();

  for (const batch of [1, 16]) {
    it(`keeps every value as its float32, in batches of ${batch}`, async () => {
      const app = appOf(
        { Imu },
        `const rows = new Float64Array(input());
        const link = openLink({ name: "walker" });
        const imu = link.stream(Imu, { batch: ${batch} });
        const reading = Imu.create();
        let at = 0;
        const stop = every(2.5, () => {
          ${Imu.fields.map(({ name }) => `reading.${name} = rows[at++];`).join("\n")}
          imu.write(reading);
          if (at === rows.length) { stop(); link.close(); }
        });`,
      );
      const [host, files, pty] = await Promise.all([
        compileHost(),
        prepareXs(app, Float64Array.from(rows.flat())),
        live.pty(),
      ]);
      const log = join(tempDir(), "walk.wblog");
      const listen = await live.listen([pty.path, "--log", log, "--quiet", "--count", "12000"]);
      const board = spawn(host, files, { stdio: ["ignore", "pipe", "inherit"] });
      live.later(() => board.kill());
      board.stdout.pipe(pty.toHost, { end: false });
      assert.deepEqual(await once(board, "exit"), [0, null]);
      assert.equal((await listen.done).status, 0, listen.stderr);

      const expected = rows.map((row, seq) => [seq, Math.ceil((seq + 1) * 2.5), ...row.map(Math.fround)]);
      assert.equal(expected.length, 12000);
      const records = await collect(readLog(log).records(Imu));
      assert.deepEqual(
        records.map(({ seq, uptimeMs, value }) => [seq, uptimeMs, ...Object.values(value)]),
        expected,
      );

      // Text holds the shortest decimal of each float32.
      const decoded = await cli(["decode", log, "--format", "ndjson"]);
      assert.equal(decoded.status, 0, decoded.stderr);
      const lines = ndjson(decoded.stdout);
      assert.deepEqual(
        lines.map(({ seq, uptimeMs, value }) => [seq, uptimeMs, ...Object.values(value).map(Math.fround)]),
        expected,
      );
    });
  }
});

describe("settings and commands, from connect over a pty to XS", function () {
  this.timeout(COMPILE_TIMEOUT_MS);
  const live = useLive();

  it("gets, sets and calls", async () => {
    const [board, pty] = await Promise.all([startXs(join(root, "test/moddable/scale/scale.js")), live.pty()]);
    const running = board.plug(pty);
    live.later(() => Promise.all([board.stop(), running]));
    await withConnection(pty.path, checkControl);
  });
});
