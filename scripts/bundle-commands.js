// Loading some sixty small modules takes `decode` and `check` longer than Node takes to start, so each is bundled with
// what it always needs. What a command loads on demand stays in its own files, of which Parquet's are bundled too.
import { readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { build } from "esbuild";

/** Each entry point in dist/host, and the libraries that go into it. */
const BUNDLES = {
  "cli/decode.js": [],
  "cli/check.js": [],
  "export/per-type.js": [],
  "export/parquet/file.js": ["hyparquet-writer", "hyparquet"],
};

export async function bundleCommands(root) {
  const bundles = Object.entries(BUNDLES).map(([name, libraries]) =>
    bundle(root, join(root, "dist/host", name), libraries),
  );
  await Promise.all(bundles);
}

function bundle(root, entry, libraries) {
  const leaveOut = ({ kind, path, resolveDir }) => {
    if (kind === "entry-point" || libraries.includes(path.split("/")[0])) return undefined;
    if (!path.startsWith(".")) return { path, external: true, sideEffects: false };
    const file = join(resolveDir, path);
    if (!file.startsWith(join(root, "dist"))) return undefined;
    // A class of errors must exist once, or `instanceof` would miss those that the other copy throws.
    if (kind !== "dynamic-import" && !readFileSync(file, "utf8").includes(" extends Error")) return undefined;
    return { path: `./${relative(dirname(entry), file).replaceAll(sep, "/")}`, external: true };
  };
  return build({
    entryPoints: [entry],
    outfile: entry,
    allowOverwrite: true,
    absWorkingDir: root,
    bundle: true,
    platform: "node",
    format: "esm",
    banner: { js: libraries.map(noticeOf).join("") },
    plugins: [{ name: "leave-out", setup: (plugin) => plugin.onResolve({ filter: /./ }, leaveOut) }],
  });
}

function noticeOf(library) {
  const licence = readFileSync(new URL("../LICENSE", import.meta.resolve(library)), "utf8");
  return `/*! This file includes parts of ${library}, under this licence:\n\n${licence}*/\n`;
}
