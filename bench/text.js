// `listen --text --log` of JSON lines from a pipe, against bare JSON.parse of the same lines. Both in processor time.
import assert from "node:assert/strict";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../test/support/paths.js";
import { WORKLOADS } from "./support/captures.js";
import { median, printTable } from "./support/report.js";
import { startMeasured } from "./support/usage.js";

const sizes = process.argv.includes("--full") ? [1e6, 5e6] : [1e6];
const { values } = WORKLOADS[1];
const lines = Array.from({ length: 10_000 }, (_, i) => JSON.stringify(values[i % values.length]));

function parseRate() {
  const rates = Array.from({ length: 21 }, () => {
    const before = process.cpuUsage();
    for (const line of lines) assert.ok(JSON.parse(line));
    const { user, system } = process.cpuUsage(before);
    return (1e6 * lines.length) / (user + system);
  });
  return median(rates);
}

const rows = [];
for (const count of sizes) {
  const [input, log] = [join(tempDir(), "lines"), join(tempDir(), "run.wblog")];
  const fd = openSync(input, "w");
  for (let i = 0; i < count; i += lines.length) writeFileSync(fd, `${lines.join("\r\n")}\r\n`);
  closeSync(fd);
  const run = await startMeasured(["listen", "-", "--text", "--quiet", "--log", log], openSync(input)).done;
  assert.match(run.stderr, new RegExp(`^${count.toLocaleString("en")} records$`, "m"));
  const [rate, bare] = [count / run.cpuSeconds, parseRate()];
  const thousands = (number) => Math.round(number / 1000);
  rows.push([
    count.toLocaleString("en"),
    thousands(rate),
    thousands(bare),
    (rate / bare).toFixed(2),
    Math.round(run.peakMb),
  ]);
}
printTable(
  "Printed JSON lines into a log",
  ["Lines", "Thousand lines/s", "Bare JSON.parse", "Ratio", "Peak memory, MB"],
  rows,
);
