// Builds an app for Moddable and runs the result on real XS, on the board of board.js.
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { bundleForXs, RUNTIME_MODULE } from "#host/toolchain/moddable/engine";
import { root, tempDir } from "../paths.js";
import { compileHost } from "./engine.js";

/** The first run on a machine compiles the engine. */
export const COMPILE_TIMEOUT_MS = 300000;

/** Joins a build's modules and the stand-ins for the SDK's into one script. The app may import "board". */
export async function linkScript({ code, runtime }, live = false) {
  const modules = {
    main: code,
    [RUNTIME_MODULE]: runtime,
    timer: 'export { Timer as default } from "board";',
    "wirebind-storage": 'export { Preference as default } from "board";',
    "go-live": 'native("host_go_live")();',
    "embedded:io/serial": 'export { Serial as default } from "board";',
  };
  const plugin = {
    name: "modules",
    setup(plugin) {
      plugin.onResolve({ filter: /^board$/ }, () => ({ path: join(root, "test/support/xs/board.js") }));
      plugin.onResolve({ filter: /./ }, ({ path }) => (path in modules ? { path, namespace: "xs" } : undefined));
      plugin.onLoad({ filter: /./, namespace: "xs" }, ({ path }) => ({ contents: modules[path] }));
    },
  };
  const { outputFiles } = await build({
    stdin: {
      contents: live
        ? 'import "go-live"; import { serve } from "board"; import "main"; serve();'
        : 'import { advance } from "board"; import "main"; advance(Infinity);',
    },
    bundle: true,
    write: false,
    format: "iife",
    charset: "utf8",
    tsconfigRaw: {},
    plugins: [plugin],
  });
  return outputFiles[0].text;
}

/** Writes the script and its input to files, and returns their paths. */
export async function prepareXs(app, input = new Uint8Array(0), live = false) {
  const folder = tempDir();
  const paths = [join(folder, "app.js"), join(folder, "input")];
  writeFileSync(paths[0], await linkScript(await bundleForXs(app), live));
  writeFileSync(paths[1], input);
  return paths;
}

/** What the app passed to `report`, from the host's stderr. */
export function parseReports(stderr) {
  return stderr
    .toString()
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/**
 * Runs an app (a path, or `{ source, types }`) until it has no timers left. Resolves to the `bytes` that it sent and
 * its `reports`.
 */
export async function runOnXs(app, input) {
  const [host, paths] = await Promise.all([compileHost(), prepareXs(app, input)]);
  const { stdout, stderr } = await promisify(execFile)(host, paths, {
    encoding: "buffer",
    maxBuffer: 2 ** 28,
    timeout: 60000,
  }).catch((error) => {
    throw new Error(`XS ended with ${error.signal ?? `status ${error.code}`}: ${error.stderr}`);
  });
  return { bytes: stdout, reports: parseReports(stderr) };
}
