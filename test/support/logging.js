import { execFile, spawnSync } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { openListener } from "#host/listen/open";
import { Board } from "./board.js";
import { tempDir } from "./paths.js";
import { Motion, next } from "./receive.js";
import { memoryTransport } from "./transport.js";

/** The path of a program that Debian puts in /usr/sbin; undefined if it is not installed. */
export function installed(name) {
  return [name, `/usr/sbin/${name}`].find((path) => !spawnSync(path, ["--help"]).error);
}

export const LOGROTATE = installed("logrotate");

/** A listener with a log and one board, which says its name and schema only once. `records` has what listening gave. */
export async function startLogging({ folder = tempDir(), board = new Board(), rotation } = {}) {
  const [log, transport] = [join(folder, "run.wblog"), memoryTransport()];
  const listener = await openListener({ transports: [transport], baud: 115200, log, rotation });
  const [records, notices] = [[], []];
  listener.subscribe((events) => {
    for (const event of events) {
      if (event.kind === "records") records.push(...event.records);
      if (event.kind === "log") notices.push(event.message);
    }
  });
  const running = listener.run();
  transport.sink.data(board.announce(Motion));
  return {
    folder,
    log,
    board,
    records,
    notices,
    send(count) {
      for (let i = 0; i < count; i++, board.uptime++) transport.sink.data(next(board, Motion));
    },
    /** The files of the log, as a shell would sort them. */
    files: () =>
      readdirSync(folder)
        .filter((name) => /^run/.test(name) && !name.includes("mqtt"))
        .sort()
        .map((name) => join(folder, name)),
    stop: () => listener.stop() ?? running,
  };
}

/** Runs the real logrotate on this file alone, with a state file of its own. Resolves to what it printed. */
export async function logrotate(log, directives) {
  const folder = tempDir();
  writeFileSync(join(folder, "conf"), `${log} {\n${["rotate 9", ...directives].join("\n")}\n}\n`, { mode: 0o644 });
  const args = ["--force", "--state", join(folder, "state"), join(folder, "conf")];
  const { stdout, stderr } = await promisify(execFile)(LOGROTATE, args);
  return stdout + stderr;
}
