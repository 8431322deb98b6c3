/** The Espruino target: one minified file. */
import { realpath } from "node:fs/promises";
import { SourceMap, type SourceMapping } from "node:module";
import type { Plugin } from "esbuild";
import { SchemaError } from "../../../protocol/schema/error.ts";
import type { RecordShape } from "../../../protocol/schema/types.ts";
import { walk } from "../../../protocol/schema/walk.ts";
import { AT_BODY, TRAILER_BYTES } from "../../../protocol/wire/constants.ts";
import { writeFolder } from "../../io/output-file.ts";
import { packagePath } from "../../io/package-root.ts";
import { type App, type Bundle, bundleApp } from "../compile/bundle.ts";
import { transform } from "../compile/esbuild.ts";
import { literal } from "../compile/expressions.ts";
import type { Engine, Target } from "../compile/target.ts";
import { CHAR_MARK, markedBytes } from "./bytes.ts";
import { lowerClasses } from "./classes.ts";
import { checkDialect, DialectError, toDialect } from "./dialect.ts";
import { flatOf } from "./flat.ts";
import { exposeGlobals, globalsOf, markGlobals, OPENING, openingPlugin, startUp } from "./globals.ts";
import { Habits } from "./habits.ts";
import { boardModulesOf, FIRMWARE_MODULES, modulesPlugin, notFound, unmarkModules } from "./modules.ts";
import { Packer } from "./packer.ts";
import { retagPlaces, showPlaces, tagPlaces } from "./places.ts";
import { trim } from "./trim.ts";

/** What esbuild is to leave as it is: Espruino has it, or the passes after esbuild lower it. */
const BEYOND_ES5 = `const-and-let for-of class object-extensions nullish-coalescing unicode-escapes
  destructuring default-argument rest-argument array-spread nested-rest-binding`.split(/\s+/);

const OUTPUT = {
  target: "es5",
  supported: Object.fromEntries(BEYOND_ES5.map((feature) => [feature, true])),
  minify: true,
  // Espruino reads "\xe9" as one byte, and the letter itself as UTF-8.
  charset: "utf8",
  legalComments: "none",
} as const;

/** Any mention but a call with an argument, or code that the build cannot see. */
const CLEARS_TIMERS = /\bclear(Interval|Timeout)\b(?!\([^).])|\beval\(/;

const PRIVATE_NAMES = `origin prepare post bytes head sum parts send row schema id open
  flat file first visit tell declare hear offer deaf room resend keep keeper serve revision behind`.split(/\s+/);

const SOURCE_MAP = "//# sourceMappingURL=data:application/json;base64,";

function engine(packer: Packer, plugins: Plugin[], inject?: string[]): Engine {
  const port = packagePath("device", "espruino", "port.ts");
  return {
    port,
    link: packagePath("device", "espruino", "link.ts"),
    prelude: `import { clock, noteRefusal, sharedPort } from ${literal(port)};
      import { hasten, hastenVariable, native, wideString } from ${literal(packagePath("device", "espruino", "packer.ts"))};
      import { spared } from ${literal(packagePath("device", "espruino", "timers.ts"))};
      import { Bytes, bytesOf, crc32, tagged, Words } from ${literal(packagePath("device", "espruino", "frames.ts"))};`,
    bytes: (frame) => `new Bytes(E.toArrayBuffer(${markedBytes(frame.subarray(AT_BODY, -TRAILER_BYTES))}))`,
    packed: packer.packed,
    flat: flatOf,
    adapt: packer.adapt,
    buildsOptionsIn: true,
    privateNames: PRIVATE_NAMES,
    check: refuseMaps,
    flags: {
      APP_SETS_TIME: "setTime",
      APP_NAMES_PORT: "port",
      APP_WRITES_SAMPLES: "writeSamples",
      APP_RESENDS: "resendBytes",
      APP_COMPRESSES: (usage) => packer.wanted && usage.compress,
      APP_SAVES: "save",
      APP_CLEARS_TIMERS: CLEARS_TIMERS,
    },
    esbuild: {
      ...OUTPUT,
      supported: { ...OUTPUT.supported, arrow: true },
      define: { "String.fromCharCode": CHAR_MARK },
      format: "iife",
      sourcemap: "inline",
      sourcesContent: false,
      plugins,
      inject,
    },
  };
}

function refuseMaps(record: RecordShape): void {
  const map = [...walk(record, record.name)].find(({ type }) => type.kind === "map");
  if (map)
    throw new SchemaError(map.path, "Espruino has no Map. Use a sequence of records that hold a key and a value.");
}

export interface EspruinoBundle extends Bundle {
  /** Each starts with its file and line. */
  readonly warnings: string[];
  /** The modules that the app cannot do without and that only the board can supply, each with its `require`'s place. */
  readonly boardModules: { readonly name: string; readonly place: string }[];
  /** The smaller program for a board that cannot run the native packer. */
  plainCode(): Promise<string>;
}

/** The program for a board, real or simulated. Without `native` it is smaller, and has only the plain writers. */
export async function compileEspruino(app: App, { native = true } = {}): Promise<EspruinoBundle> {
  const packer = new Packer(native);
  const habits = new Habits();
  const found = new Map<string, string>();
  const bundle = await bundleWithHabits(app, packer, habits, found);
  const at = bundle.code.lastIndexOf(SOURCE_MAP);
  const code = bundle.code.slice(0, at);
  const map = Buffer.from(bundle.code.slice(at + SOURCE_MAP.length), "base64").toString();
  try {
    checkDialect(code);
  } catch (error) {
    if (!(error instanceof DialectError)) throw error;
    throw new Error(`${placeOf(code.slice(0, error.offset), map)}: ${error.message}`);
  }
  const modules = boardModulesOf(code).map((found) => ({ ...found, place: placeOf(code.slice(0, found.offset), map) }));
  const unknown = modules.filter(({ name }) => !FIRMWARE_MODULES.has(name));
  const exposed = exposeGlobals(unmarkModules(tagPlaces(code, map, [...found.values()])), habits);
  // Arrows go after classes: esbuild would lose the `this` of one in a field, and the `super` of one in a method.
  const classless = lowerClasses(exposed.code);
  const lowered = retagPlaces(
    classless,
    await transform(classless, { ...OUTPUT, sourcemap: true, sourcesContent: false }),
  );
  const globals = exposed.names.length ? `var ${exposed.names};` : "";
  return {
    ...bundle,
    code: packer.link(showPlaces(globals + trim(toDialect(lowered), bundle.words, habits.runsText) + startUp(habits))),
    warnings: [...habits.warnings, ...unknown.map(({ name, place }) => `${place}: ${notFound(name)}`)],
    boardModules: modules.filter(({ needed }) => needed),
    plainCode: async () => (await compileEspruino(app, { native: false })).code,
  };
}

/** Only a first bundle shows what the files expect of each other. Few apps need the second. */
async function bundleWithHabits(app: App, packer: Packer, habits: Habits, found: Map<string, string>): Promise<Bundle> {
  const main = typeof app === "string" ? await realpath(app).catch(() => app) : undefined;
  const modules = modulesPlugin(main, found);
  if (typeof app !== "string") await habits.read(app.source, "<stdin>", true, true);
  const first = await bundleApp(app, engine(packer, [modules, habits.plugin(main)]));
  const names = globalsOf(habits);
  const cached = habits.usesModuleCache ? found : new Map();
  if (names.length + cached.size === 0) return first;
  const ending = markGlobals(names);
  return bundleApp(
    typeof app === "string" ? app : { ...app, source: app.source + ending },
    engine(packer, [openingPlugin(names, cached), modules, habits.plugin(main, ending)], [OPENING]),
  );
}

/** Where in the app's own files the code after `before` came from. */
function placeOf(before: string, map: string): string {
  const lines = before.split("\n");
  const entry = new SourceMap(JSON.parse(map)).findEntry(lines.length - 1, (lines.at(-1) as string).length);
  const { originalSource, originalLine, originalColumn } = entry as SourceMapping;
  return `${originalSource}:${originalLine + 1}:${originalColumn + 1}`;
}

export const espruino: Target = {
  async build(app, outDir, options) {
    const { code, records, warnings } = await compileEspruino(app, options);
    const files = await writeFolder(outDir, { "main.js": code }, [app]);
    return { files, codeBytes: Buffer.byteLength(code), records, warnings };
  },
};
