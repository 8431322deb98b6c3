// Compiles the sources into dist/. Runs on `npm ci`, before `npm pack` and before the tests.
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildBrowser } from "./browser/build.js";
import { buildBrowserScript, buildPage } from "./build-page.js";
import { bundleCommands } from "./bundle-commands.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin", "tsc");

rmSync(join(root, "dist"), { recursive: true, force: true });
try {
  // Each further thread would check again the types that the files share.
  execFileSync(process.execPath, [tsc, "--singleThreaded"], { cwd: root, stdio: "inherit" });
} catch {
  process.exit(1); // tsc has printed its errors
}
// Lets a bundler leave out the formats when a page imports only types from "wirebind".
writeFileSync(join(root, "dist/protocol/package.json"), '{ "type": "module", "sideEffects": false }\n');
buildPage(root);
await buildBrowser(root);
buildBrowserScript(root);
await bundleCommands(root);
