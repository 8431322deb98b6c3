// Bundles what runs in a browser, so that it needs no network and no package at run time.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

const target = ["chrome117", "firefox117", "safari17"];

/** The dashboard's page, uPlot included. */
export function buildPage(root) {
  const licence = readFileSync(fileURLToPath(import.meta.resolve("uplot/LICENSE")), "utf8");
  const notice = `/*! This file includes uPlot, under this licence:\n\n${licence}*/`;
  buildSync({
    absWorkingDir: join(root, "host", "dashboard", "page"),
    entryPoints: ["main.ts", "main.css", "index.html", "icon.svg"],
    loader: { ".html": "copy", ".svg": "copy" },
    outdir: join(root, "dist", "host", "dashboard", "page"),
    bundle: true,
    minify: true,
    format: "esm",
    target,
    banner: { js: notice, css: notice },
  });
}

/** wirebind/browser as a global. It is a classic script, since a page that is opened as a file cannot load modules. */
export function buildBrowserScript(root) {
  buildSync({
    entryPoints: [join(root, "dist", "protocol", "browser", "bundle.js")],
    outfile: join(root, "examples", "browser", "wirebind.js"),
    bundle: true,
    minify: true,
    globalName: "wirebind",
    target,
  });
}
