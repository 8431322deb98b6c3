// `npm start`: the whole path with no board. It builds the example, runs that very build on the simulated board, and
// listens to it as to a USB port. Arguments go to `wirebind listen`; with --web the demo runs until Ctrl-C.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { onStopSignal } from "#host/cli/signals";
import { packagePath } from "#host/io/package-root";
import { simulate } from "#host/toolchain/simulate/simulate";

const LOG = "demo.wblog";
const OUT = "build/weather-station";
const bin = packagePath("bin/wirebind.js");
const extra = process.argv.slice(2);
const web = extra.includes("--web");

console.error("Building examples/weather-station for Espruino\n");
const app = packagePath("examples/weather-station/main.ts");
execFileSync(process.execPath, [bin, "build", app, "--target", "espruino", "--out", OUT], { stdio: "inherit" });

console.error(`\nRunning it on the simulated board ${web ? "until Ctrl-C" : "for four seconds"}\n`);
// At 100 records a second, the IMU would push the others off the screen. It shows in the status, and is in the log.
const shown = web ? ["--quiet"] : ["--type", "weather", "--type", "event"];
const listen = spawn(process.execPath, [bin, "listen", "-", "--log", LOG, ...shown, ...extra], {
  stdio: ["pipe", "inherit", "inherit"],
});
const stop = new AbortController();
const undo = onStopSignal(() => stop.abort());
const exited = once(listen, "exit").finally(() => stop.abort());
listen.stdin.on("error", () => {}); // each write hears of it

const port = { write: (bytes) => new Promise((resolve) => listen.stdin.write(bytes, (error) => resolve(!error))) };
const durationMs = web ? undefined : 4000;
await simulate(readFileSync(`${OUT}/main.js`, "utf8"), port, { durationMs, paced: true, signal: stop.signal });
listen.stdin.end();
[process.exitCode] = await exited;
undo();

if (process.exitCode === 0) {
  console.error(`
The log is ${LOG}. To decode it:

  npx wirebind decode ${LOG}
  npx wirebind decode ${LOG} --type imu --format csv
  npx wirebind view ${LOG}`);
}
