// Loading some sixty small modules takes `decode` and `check` longer than Node takes to start, so each is bundled with
// what it always needs. What a command loads on demand stays in its own files.
import { readFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { build } from "esbuild";

const COMMANDS = ["decode", "check"];

export async function bundleCommands(root) {
  const folder = join(root, "dist/host/cli");
  const leaveOut = ({ kind, path, resolveDir }) => {
    if (kind === "entry-point") return undefined;
    const file = join(resolveDir, path);
    // A class of errors must exist once, or `instanceof` would miss those that the other copy throws.
    if (kind !== "dynamic-import" && !readFileSync(file, "utf8").includes(" extends Error")) return undefined;
    return { path: `./${relative(folder, file).replaceAll(sep, "/")}`, external: true };
  };
  await build({
    entryPoints: COMMANDS.map((name) => join(folder, `${name}.js`)),
    outdir: folder,
    allowOverwrite: true,
    absWorkingDir: root,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    plugins: [{ name: "leave-out", setup: (plugin) => plugin.onResolve({ filter: /^\./ }, leaveOut) }],
  });
}
