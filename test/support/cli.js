import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { root } from "./paths.js";

export const bin = join(root, "bin", "wirebind.js");

/** Starts the command. `stdout`, `bytes` and `stderr` grow as it runs; `done` resolves to this object with `status`. */
export function startCli(args, { input, ...options } = {}) {
  const { WIREBIND_RUNTIME_DIR, NODE_OPTIONS } = process.env;
  const env = { WIREBIND_RUNTIME_DIR, NODE_OPTIONS, ...(options.env ?? process.env) };
  const child = spawn(process.execPath, [bin, ...args], { ...options, env });
  const chunks = [];
  const run = {
    child,
    stderr: "",
    get bytes() {
      return Buffer.concat(chunks);
    },
    get stdout() {
      return this.bytes.toString();
    },
  };
  child.stdout?.on("data", (chunk) => chunks.push(chunk));
  child.stderr.setEncoding("utf8").on("data", (text) => {
    run.stderr += text;
  });
  child.stdin?.on("error", () => {}); // the command may end before it has read all its input
  child.stdin?.end(input);
  run.done = once(child, "close").then(([status, signal]) => Object.assign(run, { status, signal }));
  return run;
}

/** Runs the command to its end. */
export function cli(args, options) {
  return startCli(args, options).done;
}

export function ndjson(text) {
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** Polls until the condition holds. The deadline only turns a hang into a failure that names what was awaited. */
export async function until(condition, deadlineMs = 30000) {
  const deadline = Date.now() + deadlineMs;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`never became true: ${condition}`);
    await sleep(10);
  }
}
