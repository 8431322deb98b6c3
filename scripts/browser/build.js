// Makes wirebind/browser one module, from which a page's bundler gets a file of under 100 KB.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { fixedNames } from "./fixed-names.js";
import { withPrivateNames, withSharedNames } from "./private-names.js";
import { withArrows, withConstants, withSelf, withShortProperties } from "./shorten.js";
import { withLiteralsInPlace, withoutBareFields, withoutUnused } from "./unused.js";

const plugin = {
  name: "for-a-page",
  setup({ onLoad, onResolve }) {
    onLoad({ filter: /on-host\.js$/ }, () => ({ contents: "export const ON_HOST = false;" }));
    // Types from "wirebind" throw this class too, so it must exist once for `instanceof` to work.
    onLoad({ filter: /schema.error\.js$/ }, () => ({ contents: 'export { SchemaError } from "shared:";' }));
    onResolve({ filter: /^shared:/ }, () => ({ path: "../schema/error.js", external: true }));
    onLoad({ filter: /\.js$/ }, ({ path }) => ({
      contents: withPrivateNames(readFileSync(path, "utf8"), readFileSync(path.replace(/js$/, "d.ts"), "utf8")),
    }));
  },
};

export async function buildBrowser(root) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ["dist/protocol/browser/index.js"],
    bundle: true,
    format: "esm",
    minifySyntax: true,
    write: false,
    plugins: [plugin],
  });
  const fixed = fixedNames(root);
  const steps = [
    withLiteralsInPlace,
    withoutUnused,
    withoutBareFields,
    withSharedNames,
    withShortProperties,
    withSelf,
    withArrows,
    withConstants,
  ];
  const code = steps.reduce((text, step) => step(text, fixed), outputFiles[0].text);
  writeFileSync(join(root, "dist/protocol/browser/bundle.js"), code);
}
