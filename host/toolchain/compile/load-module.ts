import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Plugin } from "esbuild";
import { messageOf } from "../../io/errors.ts";
import { packagePath } from "../../io/package-root.ts";
import { bySyntax } from "./by-syntax.ts";
import { buildError, checkReadable } from "./errors.ts";
import { build } from "./esbuild.ts";

/** The user's module shares this package's own copy, so that it needs no install and `instanceof` holds. */
const thisPackage: Plugin = {
  name: "wirebind",
  setup(plugin) {
    plugin.onResolve({ filter: /^wirebind(\/device|\/host)?$/ }, ({ path }) => ({
      path: pathToFileURL(packagePath("dist", path.split("/")[1] ?? "protocol", "index.js")).href,
      external: true,
    }));
  },
};

/** Evaluates a user's TypeScript or JavaScript module, and returns its exports. */
export async function loadModule(path: string): Promise<Record<string, unknown>> {
  checkReadable(path);
  const { outputFiles } = await build({
    entryPoints: [resolve(path)],
    bundle: true,
    write: false,
    format: "esm",
    platform: "node",
    target: "node20",
    logLevel: "silent",
    define: { "import.meta.url": JSON.stringify(pathToFileURL(path).href) },
    // Bundled CommonJS packages may ask for Node's own modules.
    banner: { js: `const require = (await import("node:module")).createRequire(${JSON.stringify(resolve(path))});` },
    plugins: [thisPackage, bySyntax],
  }).catch((error) => Promise.reject(buildError(error)));
  try {
    return {
      ...(await import(`data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString("base64")}`)),
    };
  } catch (cause) {
    throw new Error(`${path}: ${messageOf(cause)}`, { cause });
  }
}
