import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { root, tempDir } from "./paths.js";

let program;

function compiled() {
  if (!program) {
    program = join(tempDir(), "pty");
    execFileSync(process.env.CC ?? "cc", ["-O1", "-o", program, join(root, "test/support/pty.c")]);
  }
  return program;
}

/**
 * A real pty. `path` is the serial port; the caller plays the board, writing to `toHost` and reading `fromHost`.
 * `close()` unplugs it.
 */
export async function openPty({ cooked = false } = {}) {
  const child = spawn(compiled(), cooked ? ["cooked"] : []);
  const exited = once(child, "exit");
  child.stdin.on("error", () => {}); // a board may go on writing after it is unplugged
  const [line] = await once(child.stderr, "data");
  return {
    path: line.toString().trim(),
    toHost: child.stdin,
    fromHost: child.stdout,
    async close() {
      child.kill();
      await exited;
    },
  };
}
