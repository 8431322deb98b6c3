import { execFileSync } from "node:child_process";
import { request } from "node:http";
import { bool, enumeration, f32, record, text } from "wirebind";
import { Board } from "./board.js";
import { startCli, until } from "./cli.js";

export const Tank = record("tank", {
  inlet: f32({ unit: "Cel", label: "Inlet" }),
  outlet: f32({ unit: "Cel", label: "Outlet" }),
  level: f32({ unit: "m", label: "Level" }),
  mode: enumeration(["idle", "filling", "draining"]),
  alarm: bool(),
});
export const Message = record("message", { text: text({ max: 200 }) });

export const tank = (changes) => ({ inlet: 20.1, outlet: 30, level: 1, mode: "idle", alarm: false, ...changes });

/** Arrivals for `writeLog`: `count` tank records a millisecond apart, in frames of 100. `skip` loses a frame. */
export function* tankRun(count, { board = new Board(), at = 0, value = () => tank(), skip = () => false } = {}) {
  yield [at + board.uptime, board.announce(Tank)];
  for (let seq = 0; seq < count; seq += 100) {
    board.uptime += 100;
    const values = Array.from({ length: 100 }, (_, i) => value(seq + i));
    const frame = board.batch(Tank, values, 1);
    if (!skip(seq)) yield [at + board.uptime, frame];
  }
  yield [at + board.uptime, board.heartbeat()];
}

/** A client of the dashboard that a command has started. */
export async function dashboardOf(run) {
  await until(() => /dashboard at (\S+)/.test(run.stderr) || run.status !== undefined);
  const url = /dashboard at (\S+)/.exec(run.stderr)?.[1];
  if (!url) throw new Error(`no dashboard was started: ${run.stderr}`);
  return { run, ...clientOf(url) };
}

/** It sends headers as given, which `fetch` does not. */
export function clientOf(url) {
  const send = (path, { body, ...options } = {}) =>
    new Promise((resolve, reject) => {
      const sent = request(url, { path, agent: false, ...options }, async (response) => {
        const bytes = Buffer.concat(await response.toArray().catch(() => []));
        resolve({ status: response.statusCode, headers: response.headers, text: bytes.toString() });
      });
      sent.on("error", reject).end(body);
    });
  const get = async (path, params = {}) => {
    const { status, text } = await send(`${path}?${new URLSearchParams(params)}`);
    if (status !== 200) throw new Error(`${status}: ${text}`);
    return path.startsWith("/api") ? JSON.parse(text) : text;
  };
  const state = async (wanted = ({ loading }) => loading === null) => {
    let last;
    await until(async () => {
      last = await get("/api/state");
      return wanted(last);
    });
    return last;
  };
  return { url, send, get, state };
}

/** Runs `wirebind view`, and resolves once the files are read. `later` is given what ends it. */
export async function view(args, later, options) {
  const run = startCli(["view", "--port", "0", ...args], options);
  later(() => run.child.kill("SIGKILL"));
  const dashboard = await dashboardOf(run);
  await dashboard.state();
  return dashboard;
}

export function recordsIn({ devices }) {
  return sum(devices.flatMap(({ streams }) => streams.map(({ records }) => records)));
}

export function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}

/** The id of the one process that this one has started. */
export function childOf(pid) {
  const lines = execFileSync("ps", ["-A", "-o", "pid=,ppid="], { encoding: "utf8" }).trim().split("\n");
  const [child] = lines.map((line) => line.trim().split(/\s+/).map(Number)).find(([, parent]) => parent === pid);
  return child;
}
