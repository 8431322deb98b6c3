import { startCli } from "../../test/support/cli.js";

// On Linux, maxRSS starts at the size of the process that forked this one; VmHWM does not.
export const PROBE = `import { existsSync, readFileSync, writeSync } from "node:fs";
process.on("exit", () => {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  const usage = process.resourceUsage();
  writeSync(3, JSON.stringify({ ...usage, maxRSS: Number(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? usage.maxRSS) }));
});`;

/** Starts the command and throws its stdout away. `done` also gives its `seconds`, `cpuSeconds` and `peakMb`. */
export function startMeasured(args, stdin = "pipe") {
  const began = performance.now();
  const env = { ...process.env, NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(PROBE)}` };
  const run = startCli(args, { env, stdio: [stdin, "ignore", "pipe", "pipe"] });
  let text = "";
  run.child.stdio[3].on("data", (chunk) => {
    text += chunk;
  });
  run.done = run.done.then(() => {
    const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(text);
    const seconds = (performance.now() - began) / 1000;
    return Object.assign(run, {
      seconds,
      cpuSeconds: (userCPUTime + systemCPUTime) / 1e6,
      peakMb: (maxRSS * 1024) / 1e6,
    });
  });
  return run;
}
