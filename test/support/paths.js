import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** Where tests keep what they compile or download between runs. */
export const cacheDir = join(root, ".cache");

/** The path of a public test file, or undefined where the shared folder is absent. */
export function sharedData(...parts) {
  const path = join(root, "..", "shared", "data", ...parts);
  return existsSync(path) ? path : undefined;
}

let scratch;

/** A new empty folder, removed when the process ends. */
export function tempDir() {
  if (!scratch) {
    scratch = mkdtempSync(join(tmpdir(), "wirebind-test-"));
    process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));
  }
  return mkdtempSync(join(scratch, "t"));
}

// Listeners that tests start must never meet those of the person who runs the tests, or of another test process.
process.env.WIREBIND_RUNTIME_DIR = tempDir();

// esbuild and tsc are written in Go. The test processes keep the cores busy, so threads and early collections are waste.
process.env.GOMAXPROCS ??= "1";
process.env.GOGC ??= "400";

// Extra certificates, where a machine names some, double the time that Node takes to start. Only npm may need them.
export const npmEnv = { ...process.env };
delete process.env.NODE_EXTRA_CA_CERTS;
