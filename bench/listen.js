// What `listen --log --quiet` takes over real ptys: at the pace of full-speed USB, and flat out.
import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Board } from "../test/support/board.js";
import { cli, until } from "../test/support/cli.js";
import { tempDir } from "../test/support/paths.js";
import { openPty } from "../test/support/pty.js";
import { WORKLOADS } from "./support/captures.js";
import { longRun } from "./support/long-run.js";
import { printTable } from "./support/report.js";
import { startMeasured } from "./support/usage.js";

const USB_BYTES_PER_SECOND = 1.2e6;
const SECONDS = 5;

function captureOf(port, batch, bytes, bytesPerSecond) {
  const board = new Board({ name: `board${port}`, run: port });
  const workload = { ...WORKLOADS[1], periodMs: (1000 * (batch > 1 ? 39 : 68)) / bytesPerSecond };
  const frames = [];
  let size = 0;
  for (const [, frame] of longRun(workload, batch, board)) {
    frames.push(frame);
    size += frame.length;
    if (size >= bytes) break;
  }
  return { bytes: Buffer.concat(frames), records: board.stream(workload.type).next };
}

/** Hands over what is due about every millisecond, as USB does. */
async function pace(ptys, captures, bytesPerSecond) {
  const began = performance.now();
  for (let sent = 0; captures.some(({ bytes }) => sent < bytes.length); await sleep(1)) {
    const due = Math.floor(((performance.now() - began) / 1000) * bytesPerSecond);
    for (const [i, pty] of ptys.entries()) pty.toHost.write(captures[i].bytes.subarray(sent, due));
    sent = due;
  }
}

/** `total` is the bytes a second of all ports together; Infinity for flat out. */
async function measure(ports, batch, total) {
  const paced = Number.isFinite(total);
  const rate = (paced ? total : USB_BYTES_PER_SECOND) / ports;
  const captures = Array.from({ length: ports }, (_, i) =>
    captureOf(i, batch, paced ? rate * SECONDS : 40e6 / ports, rate),
  );
  const records = captures.reduce((sum, capture) => sum + capture.records, 0);
  const bytes = captures.reduce((sum, capture) => sum + capture.bytes.length, 0);
  const ptys = await Promise.all(captures.map(() => openPty()));
  const log = join(tempDir(), "run.wblog");
  const run = startMeasured([
    "listen",
    ...ptys.map((pty) => pty.path),
    "--log",
    log,
    "--quiet",
    "--count",
    `${records}`,
  ]);
  try {
    await until(() => run.stderr.split("listening on").length > ports);
    const began = performance.now();
    if (paced) await pace(ptys, captures, rate);
    else for (const [i, pty] of ptys.entries()) pty.toHost.write(captures[i].bytes);
    const { cpuSeconds, peakMb, status } = await run.done;
    const seconds = (performance.now() - began) / 1000;
    const report = JSON.parse((await cli(["check", log, "--json"])).stdout);
    assert.deepEqual([status, report.records, report.complete], [0, records, true]);
    return [
      ports,
      batch,
      paced ? "paced" : "flat out",
      (bytes / seconds / 1e6).toFixed(1),
      Math.round(records / seconds / 1000),
      (cpuSeconds / seconds).toFixed(2),
      peakMb.toFixed(0),
      (statSync(log).size / records).toFixed(1),
    ];
  } finally {
    run.child.kill();
    await Promise.all(ptys.map((pty) => pty.close()));
  }
}

const rows = [];
for (const ports of [1, 16]) {
  for (const total of [USB_BYTES_PER_SECOND, Number.POSITIVE_INFINITY]) {
    for (const batch of [16, 1]) rows.push(await measure(ports, batch, total));
  }
}
printTable(
  "`listen --log --quiet` over ptys, nine-field records, none lost",
  ["Ports", "Batch", "Input", "MB/s in all", "Thousand records/s", "Cores", "Peak memory, MB", "Log bytes a record"],
  rows,
);
