// Time and memory against the size of a log. With --full: 100 MB and 1 GB.
import assert from "node:assert/strict";
import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { Board } from "../test/support/board.js";
import { tempDir } from "../test/support/paths.js";
import { START, writeLog } from "../test/support/recording.js";
import { WORKLOADS } from "./support/captures.js";
import { longRun } from "./support/long-run.js";
import { printTable } from "./support/report.js";
import { startMeasured } from "./support/usage.js";

const [imu] = WORKLOADS;

function* upTo(bytes, arrivals) {
  let total = 0;
  for (const arrival of arrivals) {
    yield arrival;
    total += arrival[1].length + 27;
    if (total >= bytes) return;
  }
}

const rows = [];
for (const megabytes of process.argv.includes("--full") ? [100, 1000] : [10, 100]) {
  const path = join(tempDir(), "big.wblog");
  const board = new Board();
  await writeLog(path, upTo(megabytes * 1e6, longRun(imu, 32, board)), { keep: false });
  const size = statSync(path).size / 1e6;
  const written = board.stream(imu.type).next;
  const lastMinute = new Date(START + board.uptime - 60_000).toISOString();
  const commands = {
    "`check`": ["check", path, "--json"],
    "`decode --format ndjson`": ["decode", path, "--format", "ndjson"],
    "the same, `--since` the last minute": ["decode", path, "--format", "ndjson", "--since", lastMinute],
  };
  for (const [name, args] of Object.entries(commands)) {
    const { status, stderr, seconds, peakMb } = await startMeasured(args).done;
    assert.equal(status, 0, stderr);
    const whole = !args.includes("--since");
    if (whole && args[0] === "decode") assert.ok(stderr.replaceAll(",", "").includes(`${written} records`), stderr);
    const rates = whole ? [(size / seconds).toFixed(0), `${(written / seconds / 1e6).toFixed(2)} M`] : ["", ""];
    rows.push([`${size.toFixed(0)} MB`, name, seconds.toFixed(2), ...rates, peakMb.toFixed(0)]);
  }
  rmSync(path);
}
printTable("Reading large logs", ["Log", "Command", "Seconds", "MB/s", "Records/s", "Peak memory, MB"], rows);
