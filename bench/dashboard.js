// The dashboard in real Chromium: a big log under `view`, and 10,000 records a second under `listen --web`.
// With --full the log has 10 million records, and listening lasts long enough to fill the summary many times.
import assert from "node:assert/strict";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Board } from "../test/support/board.js";
import { chromiumPath, launchBrowser } from "../test/support/browser.js";
import { cli, startCli, until } from "../test/support/cli.js";
import { childOf, dashboardOf, recordsIn, sum } from "../test/support/dashboard.js";
import { tempDir } from "../test/support/paths.js";
import { openPty } from "../test/support/pty.js";
import { START, writeLog } from "../test/support/recording.js";
import { WORKLOADS } from "./support/captures.js";
import { longRun } from "./support/long-run.js";
import { median, printTable } from "./support/report.js";

const FULL = process.argv.includes("--full");
const [RECORDS, LIVE_SECONDS] = FULL ? [10e6, 30] : [1e6, 5];
const [BATCH, PER_SECOND, SPIKE] = [32, 10_000, 1000];
const workload = WORKLOADS[1];
const STREAM = { device: "greenhouse", type: workload.type.name };

/** A running process's CPU seconds and peak megabytes. Only Linux tells. */
function usageOf(pid) {
  if (!existsSync(`/proc/${pid}`)) return { cpu: Number.NaN, peakMb: Number.NaN };
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13).map(Number);
  const peakKb = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
  return { cpu: (user + system) / 100, peakMb: (peakKb * 1024) / 1e6 };
}

const fixed = (number, digits = 0) => (Number.isNaN(number) ? "skipped" : number.toFixed(digits));

async function timed(task) {
  const began = performance.now();
  await task();
  return performance.now() - began;
}

/** A record each millisecond. The one numbered `spike` has a temperature like no other. */
function* withSpike(spike) {
  const board = new Board();
  const stream = board.stream(workload.type);
  for (const arrival of longRun({ ...workload, periodMs: 1 }, BATCH, board)) {
    yield arrival;
    if (stream.next === spike) {
      board.uptime = spike + BATCH;
      const values = workload.values.slice(0, BATCH).with(0, { ...workload.values[0], temperature: SPIKE });
      yield [board.uptime, board.batch(workload.type, values, 1)];
    }
    if (stream.next >= RECORDS) return;
  }
}

async function bigLog(page) {
  const log = join(tempDir(), "big.wblog");
  const spike = BATCH * Math.round((0.37 * RECORDS) / BATCH);
  await writeLog(log, withSpike(spike), { keep: false });
  const checkMs = await timed(() => cli(["check", log]));

  const began = performance.now();
  const run = startCli(["view", log, "--port", "0"]);
  try {
    const { url, get, state } = await dashboardOf(run);
    await page?.goto(`${url}?${new URLSearchParams(STREAM)}`);
    await page?.waitForFunction(() => /\d records/.test(document.querySelector(".detail")?.textContent));
    const firstMs = page ? performance.now() - began : Number.NaN;
    await until(() => /none lost/.test(run.stderr), 600e3);
    const allMs = performance.now() - began;
    assert.equal(recordsIn(await state()), RECORDS);
    await page?.getByText(`${RECORDS.toLocaleString("en")} records`).waitFor();

    const zooms = [];
    for (let span = RECORDS; span >= 100; span /= 10) {
      const [server, drawn] = [[], []];
      for (const share of [0.3, 0.33, 0.35, 0.36, 0.365]) {
        const from = Math.round(START + spike - share * span);
        const query = { ...STREAM, from, to: from + span };
        server.push(
          await timed(async () => {
            const { bins, detail } = await get("/api/plot", { ...query, exact: 1 });
            assert.deepEqual([Math.max(...bins.max[1]), detail], [SPIKE, "full"]);
          }),
        );
        drawn.push(page ? await page.evaluate(zoomTo, `/?${new URLSearchParams(query)}`) : Number.NaN);
      }
      zooms.push([span.toLocaleString("en"), fixed(median(server)), fixed(median(drawn))]);
    }
    const rows = [
      ["First plot on screen, from the command's start", `${fixed(firstMs / 1000, 1)} s`],
      ["Whole log read", `${fixed(allMs / 1000, 1)} s, ${fixed(allMs / checkMs, 1)}x the time of \`check\``],
      ["Peak memory, zooms included", `${fixed(usageOf(run.child.pid).peakMb)} MB`],
    ];
    const size = `${RECORDS.toLocaleString("en")} nine-field records, ${fixed(statSync(log).size / 1e6)} MB`;
    printTable(`\`view\` of ${size}`, ["Measure", "Result"], rows);
    const header = ["Records in view", "Server's answer, ms", "Until drawn in full, ms"];
    printTable("Zooms on that log, each with its one-sample spike found", header, zooms);
  } finally {
    run.child.kill();
  }
}

/** Runs in the page: goes to a URL as the back button would, and resolves to the time until its plot is final. */
async function zoomTo(href) {
  const began = performance.now();
  history.replaceState(null, "", href);
  dispatchEvent(new PopStateEvent("popstate"));
  while (document.querySelector('[aria-busy="true"]')) await new Promise(requestAnimationFrame);
  return performance.now() - began;
}

/** Runs in the page: counts the plots that arrive, and times the screen's frames. */
function watchFrames(seconds) {
  const [began, gaps] = [performance.now(), []];
  let [last, plots] = [began, 0];
  const count = (list) => {
    plots += list.getEntries().filter(({ name }) => name.includes("/api/plot")).length;
  };
  new PerformanceObserver(count).observe({ type: "resource" });
  return new Promise((resolve) => {
    const frame = () => {
      const now = performance.now();
      gaps.push(now - last);
      last = now;
      if (now - began < seconds * 1000) requestAnimationFrame(frame);
      else resolve({ plots: plots / seconds, slow: gaps.sort((a, b) => a - b)[Math.floor(0.95 * gaps.length)] });
    };
    requestAnimationFrame(frame);
  });
}

async function live(label, web, page) {
  const [pty, log, board] = [await openPty(), join(tempDir(), "live.wblog"), new Board()];
  const run = startCli(["listen", pty.path, "--log", log, "--quiet", ...(web ? ["--web", "--port", "0"] : [])]);
  try {
    await until(() => /listening on/.test(run.stderr));
    const dashboard = web ? await dashboardOf(run) : undefined;
    await page?.goto(`${dashboard.url}?${new URLSearchParams({ ...STREAM, last: 10_000 })}`);
    const pids = [run.child.pid, web && childOf(run.child.pid)];
    const before = pids.map(usageOf);
    const watching = page?.evaluate(watchFrames, LIVE_SECONDS);
    const began = performance.now();
    for (const [at, bytes] of longRun({ ...workload, periodMs: 1000 / PER_SECOND }, BATCH, board)) {
      if (at > performance.now() - began) await sleep(at - (performance.now() - began));
      pty.toHost.write(bytes);
      if (board.stream(workload.type).next >= PER_SECOND * LIVE_SECONDS) break;
    }
    const [listener, server] = pids.map(usageOf).map((now, i) => ({ ...now, cpu: now.cpu - before[i].cpu }));
    const { plots = Number.NaN, slow = Number.NaN } = (await watching) ?? {};
    const written = board.stream(workload.type).next;
    await until(async () => JSON.parse((await cli(["check", log, "--json"])).stdout).records === written);
    if (dashboard) await until(async () => sum((await dashboard.get("/api/plot", STREAM)).bins.count) === written);
    const served = web ? [fixed(server.cpu / LIVE_SECONDS, 2), fixed(server.peakMb)] : ["", ""];
    return [
      label,
      fixed(listener.cpu / LIVE_SECONDS, 2),
      ...served,
      ...(page ? [fixed(plots), fixed(slow)] : ["", ""]),
    ];
  } finally {
    run.child.kill();
    await pty.close();
  }
}

const browser = chromiumPath && (await launchBrowser());
try {
  const page = await browser?.newPage({ viewport: { width: 1360, height: 1000 } });
  await bigLog(page);
  await page?.goto("about:blank");
  printTable(
    `\`listen --log\` at 10,000 nine-field records a second for ${LIVE_SECONDS} s, all logged and all plotted`,
    [
      "Dashboard",
      "Listener, cores",
      "Server, cores",
      "Server's peak MB",
      "Plots a second",
      "Frame time, 95th percentile, ms",
    ],
    [
      await live("none", false),
      await live("`--web`, no browser", true),
      page
        ? await live("`--web`, eight charts open", true, page)
        : ["`--web`, eight charts open", ...Array(5).fill("skipped")],
    ],
  );
} finally {
  await browser?.close();
}
