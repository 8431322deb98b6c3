/** Bundles an app for an engine, with generated writers in place of its *.records.ts modules. */
import { dirname, resolve } from "node:path";
import { inspect } from "node:util";
import type { BuildOptions, Plugin } from "esbuild";
import { SchemaError } from "../../../protocol/schema/error.ts";
import type { RecordType } from "../../../protocol/schema/types.ts";
import { fingerprintOf } from "../../../protocol/wire/schema-codec.ts";
import { packagePath } from "../../io/package-root.ts";
import { bySyntax } from "./by-syntax.ts";
import { buildError, checkReadable } from "./errors.ts";
import { build } from "./esbuild.ts";
import { literal } from "./expressions.ts";
import { loadModule } from "./load-module.ts";
import { isRecordType, possibleUses, RECORDS_FILE, recordsModule } from "./records-module.ts";
import type { Engine } from "./target.ts";
import { findUses, marker, wordsOf } from "./usage.ts";

/** An app's main file; or its code, which imports record types made at run time from "./app.records". */
export type App = string | { readonly source: string; readonly types: Readonly<Record<string, unknown>> };

export interface Bundle {
  readonly code: string;
  /** The types that the app streams. */
  readonly records: RecordType[];
  /** Every word in the app's own code and in its records. */
  readonly words: ReadonlySet<string>;
  /** The constants that the device code was built with. */
  readonly flags: Readonly<Record<string, boolean>>;
}

interface Found {
  readonly path: string;
  readonly name: string;
  readonly value: unknown;
}

const GIVEN_TYPES = "./app.records";

export async function bundleApp(app: App, engine: Engine): Promise<Bundle> {
  if (typeof app === "string") checkReadable(app);
  const found: Found[] = [];

  // A first pass, with a marker for each export, shows what the app does with them.
  const outline = await bundle(
    app,
    {
      format: "esm",
      external: [...(engine.esbuild.external ?? []), "wirebind/device"],
      plugins: engine.esbuild.plugins,
    },
    recordsPlugin(async (path) => {
      const exports = Object.entries(typeof app === "string" ? await loadModule(path) : app.types);
      const lines = exports.map(([name, value]) => {
        const index = found.push({ path, name, value }) - 1;
        return `const export${index} = ${literal(marker(index))}; export { export${index} as ${literal(name)} };`;
      });
      return lines.join("\n");
    }),
  );
  const used = [...findUses(outline)].map(([index, uses]) => ({
    ...found[index],
    uses: possibleUses(found[index].value, uses),
  }));
  const records = distinct(used.flatMap(({ value, uses }) => (isRecordType(value) && uses.stream ? [value] : [])));

  const generate = (path: string): string => {
    const exports = found.filter((item) => item.path === path);
    const needed = used.filter((item) => item.path === path);
    // An export that only unreachable code names must still exist.
    const idle = exports.filter(({ name }) => !needed.some((item) => item.name === name));
    const placeholders = idle.map(({ name }) => `export { unused as ${literal(name)} };`);
    return [recordsModule(needed, engine), "const unused = 0;", ...placeholders].join("\n");
  };
  const words = wordsOf(outline + used.map(({ value }) => inspect(value, { depth: null, maxArrayLength: null })));
  const flags = Object.entries(engine.flags ?? {}).map(([flag, sign]) => {
    if (typeof sign === "function") return [flag, String(used.some(({ uses }) => sign(uses)))];
    return [flag, String(typeof sign === "string" ? words.has(sign) : sign.test(outline))];
  });
  flags.push(["APP_HAS_SETTINGS", String(used.some(({ uses }) => uses.settings))]);
  flags.push(["APP_HAS_COMMANDS", String(used.some(({ uses }) => uses.command))]);
  const shortened = engine.privateNames?.filter((name) => !words.has(name)) ?? [];
  const options = {
    ...engine.esbuild,
    define: { ...Object.fromEntries(flags), ...engine.esbuild.define },
    mangleProps: shortened.length ? new RegExp(`^(${shortened.join("|")})$`) : undefined,
  };
  const code = await bundle(app, options, recordsPlugin(generate), devicePlugin(engine));
  return { code, records, words, flags: Object.fromEntries(flags.map(([flag, value]) => [flag, value === "true"])) };
}

async function bundle(app: App, options: BuildOptions, ...plugins: Plugin[]): Promise<string> {
  try {
    const { outputFiles } = await build({
      ...(typeof app === "string"
        ? { entryPoints: [resolve(app)] }
        : { stdin: { contents: app.source, loader: "ts" } }),
      platform: "neutral",
      mainFields: ["module", "main"],
      // An app's tsconfig.json must not change how the device code compiles, nor add "use strict".
      tsconfigRaw: {},
      ...options,
      bundle: true,
      write: false,
      logLevel: "silent",
      plugins: [...plugins, ...(options.plugins ?? []), bySyntax],
    });
    return outputFiles[0].text;
  } catch (error) {
    throw buildError(error);
  }
}

function recordsPlugin(generate: (path: string) => string | Promise<string>): Plugin {
  return {
    name: "wirebind-records",
    setup(plugin) {
      plugin.onResolve({ filter: /^\.\/app\.records$/, namespace: "" }, ({ importer }) =>
        importer === "<stdin>" ? { path: GIVEN_TYPES, namespace: "given" } : undefined,
      );
      plugin.onResolve({ filter: /^wirebind(\/host)?$/ }, ({ path }) => {
        const advice = path === "wirebind" ? " Declare types in a file named *.records.ts, and import that." : "";
        return { errors: [{ text: `"${path}" does not run on a board.${advice}` }] };
      });
      const load = async ({ path }: { path: string }) => ({
        contents: await generate(path),
        resolveDir: dirname(resolve(path)),
      });
      plugin.onLoad({ filter: RECORDS_FILE }, load);
      plugin.onLoad({ filter: /./, namespace: "given" }, load);
    },
  };
}

/** The device code always comes from this package, so that it matches the generator and needs no install. */
function devicePlugin(engine: Engine): Plugin {
  const swaps = new Map([
    [packagePath("device", "port.ts"), engine.port],
    [packagePath("device", "link.ts"), engine.link],
  ]);
  return {
    name: "wirebind-device",
    setup(plugin) {
      plugin.onResolve({ filter: /^wirebind\/device$/ }, () => ({ path: packagePath("device", "index.ts") }));
      plugin.onResolve({ filter: /(port|link)\.ts$/ }, ({ path, resolveDir }) => {
        const swap = swaps.get(resolve(resolveDir, path));
        return swap ? { path: swap } : undefined;
      });
    },
  };
}

/** The host tells a device's streams apart by name, so one name cannot stand for two types. */
function distinct(types: RecordType[]): RecordType[] {
  const byName = new Map<string, RecordType>();
  for (const type of types) {
    const other = byName.get(type.name) ?? type;
    if (fingerprintOf(other) !== fingerprintOf(type)) {
      throw new SchemaError(type.name, "the app streams two different record types with this name. Rename one.");
    }
    byName.set(type.name, other);
  }
  return [...byName.values()];
}
