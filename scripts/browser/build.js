// Makes wirebind/browser one module, from which a page's bundler gets a file of under 100 KB.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { fixedNames } from "./fixed-names.js";
import { withPrivateNames, withSharedNames } from "./private-names.js";
import { withOneReason } from "./reasons.js";
import { withArrows, withConstants, withSelf, withShortProperties } from "./shorten.js";
import { withLiteralsInPlace, withoutBareFields, withoutUnused } from "./unused.js";

/** One compiled module, with `ON_HOST` left to be defined. */
function load(path) {
  const code = readFileSync(path, "utf8").replace(/^import { ON_HOST } .*/m, "");
  return withPrivateNames(withOneReason(code, path), readFileSync(path.replace(/js$/, "d.ts"), "utf8"));
}

const plugin = {
  name: "for-a-page",
  setup({ onLoad, onResolve }) {
    // Types from "wirebind" throw this class too, so it must exist once for `instanceof` to work.
    onLoad({ filter: /schema.error\.js$/ }, () => ({ contents: 'export { SchemaError } from "shared:";' }));
    onResolve({ filter: /^shared:/ }, () => ({ path: "../schema/error.js", external: true }));
    onLoad({ filter: /\.js$/ }, ({ path }) => ({ contents: load(path) }));
  },
};

export async function buildBrowser(root) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ["dist/protocol/browser/index.js"],
    bundle: true,
    format: "esm",
    define: { ON_HOST: "false" },
    minifySyntax: true,
    write: false,
    plugins: [plugin],
  });
  const names = fixedNames(root);
  const steps = [
    withLiteralsInPlace,
    withoutUnused,
    withSharedNames,
    withShortProperties,
    withoutBareFields,
    withSelf,
    withArrows,
    withConstants,
  ];
  const code = steps.reduce((text, step) => step(text, names), outputFiles[0].text);
  writeFileSync(join(root, "dist/protocol/browser/bundle.js"), code);
}
