// The error of wall-clock times in simulation: the worst of each run after its first minute, over many seeds.
import { timedRun, worstError } from "../test/support/timing.js";
import { median, printTable } from "./support/report.js";

const RUNS = 400;
const DRIFTS = [50e-6, 0.01, 0.1, -0.1];
const LOADS = {
  "10 a second": { periodMs: 100 },
  "10 a second, batches of 16": { periodMs: 100, batch: 16 },
  "1 a second": { periodMs: 1000 },
  "1 in 5 seconds": { periodMs: 5000 },
};

const rows = Object.entries(LOADS).map(([name, load]) => {
  const run = (_, i) => timedRun({ ...load, seed: 7919 * (i + 1), drift: DRIFTS[i % DRIFTS.length], seconds: 130 });
  const errors = Array.from({ length: RUNS }, run).map((records) => worstError(records));
  return [
    name,
    median(errors).toFixed(1),
    Math.max(...errors).toFixed(1),
    `${errors.filter((ms) => ms >= 5).length} of ${RUNS}`,
  ];
});
printTable("Error of record times, ms", ["Records", "Median run", "Worst run", "Runs at 5 ms or more"], rows);
