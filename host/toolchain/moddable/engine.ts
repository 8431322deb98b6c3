/** Bundles an app for XS, as two modules: the app with its generated writers, and the runtime, with the parts that the app uses. */
import { isAbsolute, resolve } from "node:path";
import type { BuildOptions, Plugin } from "esbuild";
import { packagePath } from "../../io/package-root.ts";
import { type App, type Bundle, bundleApp } from "../compile/bundle.ts";
import { literal } from "../compile/expressions.ts";
import type { Engine } from "../compile/target.ts";
import { flatType } from "./flat.ts";
import { packedOpen } from "./packed.ts";

export const RUNTIME_MODULE = "wirebind/runtime";

export interface XsBundle extends Bundle {
  readonly runtime: string;
  /** What the app imports and the manifest must supply, such as "timer" or "embedded:io/i2c". */
  readonly sdkModules: string[];
  /** Whether the runtime needs the board's storage. */
  readonly saves: boolean;
}

const PORT = packagePath("device", "moddable", "port.ts");
const PACKED = packagePath("device", "moddable", "packed.ts");

/** The files that device/moddable/runtime.ts exports, apart from the port. */
const IN_RUNTIME = new Set([
  PACKED,
  ...["link.ts", "uuid.ts", "variable-stream.ts", "writer.ts"].map((file) => packagePath("device", file)),
]);

/** The XS compiler drops names and white space itself, so the code is left legible. */
const OPTIONS: BuildOptions = {
  format: "esm",
  target: "es2022",
  charset: "utf8",
  // The SDK loads the app in one step, and would stop at boot with "async module".
  supported: { "top-level-await": false },
};

/** The runtime depends only on its flags, so the apps that one process builds share it. */
const runtimes = new Map<string, string>();

export async function bundleForXs(app: App): Promise<XsBundle> {
  const sdkModules = new Set<string>();
  const main = await bundleApp(app, engineWith(runtimeApart, leaveToManifest(sdkModules)));
  const { APP_HAS_SETTINGS, APP_HAS_COMMANDS } = main.flags;
  const APP_HAS_ITEMS = APP_HAS_SETTINGS || APP_HAS_COMMANDS;
  const APP_RESENDS = main.words.has("resendBytes");
  const APP_SAVES = APP_HAS_SETTINGS && main.words.has("save");
  const APP_RECEIVES = APP_HAS_ITEMS || APP_RESENDS;
  const flags = { ...main.flags, APP_HAS_ITEMS, APP_RESENDS, APP_SAVES, APP_RECEIVES };
  const key = JSON.stringify(flags);
  const runtime = runtimes.get(key) ?? (await bundleRuntime(flags));
  runtimes.set(key, runtime);
  return { ...main, runtime, sdkModules: [...sdkModules].sort(), saves: APP_SAVES };
}

/** The SDK links only the C functions that the byte code names, so what is left out here takes its C code along. */
async function bundleRuntime(flags: Readonly<Record<string, boolean>>): Promise<string> {
  const engine = engineWith(leaveToManifest(new Set(), false));
  const define = Object.fromEntries(Object.entries(flags).map(([name, value]) => [name, String(value)]));
  const { code } = await bundleApp(
    packagePath("device", "moddable", flags.APP_RECEIVES ? "two-way-runtime.ts" : "runtime.ts"),
    // Without this, esbuild keeps the branches that a flag has turned off.
    { ...engine, esbuild: { ...engine.esbuild, define, minifySyntax: true } },
  );
  return restoreConstants(code);
}

/** esbuild turns each top-level `const` into a `var`, for which a preloaded module would need a copy in RAM. */
function restoreConstants(code: string): string {
  return code.replace(/^var /gm, "const ");
}

function engineWith(...plugins: Plugin[]): Engine {
  return {
    port: PORT,
    // The encoder is named here and not in the runtime, so that the SDK links it only into an app that calls it.
    prelude: `import { fromHex, openPacked } from ${literal(PACKED)};
      const compressStream = /* @__PURE__ */ native("wirebind_stream_compress");`,
    // An array literal would briefly take a slot of 16 bytes for each byte; a string stays in flash.
    bytes: (data) => `fromHex(${literal(Buffer.from(data).toString("hex"))})`,
    packed: packedOpen,
    flat: flatType,
    esbuild: { ...OPTIONS, plugins },
  };
}

const runtimeApart: Plugin = {
  name: "wirebind-runtime",
  setup(plugin) {
    const external = { path: RUNTIME_MODULE, external: true, sideEffects: false };
    plugin.onResolve({ filter: /^wirebind\/runtime$/ }, () => external);
    plugin.onResolve({ filter: /\.ts$/ }, ({ path, resolveDir }) =>
      IN_RUNTIME.has(resolve(resolveDir, path)) ? external : undefined,
    );
    // A line each, since an import costs RAM and only an unused line is dropped.
    const lines = ["alarm", "every", "isNumber", "putText"].map(
      (name) => `export { ${name} } from "${RUNTIME_MODULE}";`,
    );
    plugin.onLoad({ filter: /port\.ts$/ }, ({ path }) => (path === PORT ? { contents: lines.join("\n") } : undefined));
  },
};

/** A name that is neither a path nor an installed package is one of the SDK's modules. */
function leaveToManifest(found: Set<string>, sideEffects = true): Plugin {
  const asking = Symbol();
  return {
    name: "wirebind-sdk-modules",
    setup(plugin) {
      plugin.onResolve({ filter: /^[^.]/ }, async ({ path, kind, resolveDir, pluginData }) => {
        if (pluginData === asking || isAbsolute(path) || path.startsWith("wirebind/")) return undefined;
        const { errors } = await plugin.resolve(path, { kind, resolveDir, pluginData: asking });
        if (!errors.length) return undefined;
        found.add(path);
        return { path, external: true, sideEffects };
      });
    },
  };
}
