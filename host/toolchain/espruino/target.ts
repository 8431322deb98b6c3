/** The Espruino target: one minified file. */
import { SourceMap, type SourceMapping } from "node:module";
import { type Plugin, transform } from "esbuild";
import { SchemaError } from "../../../protocol/schema/error.ts";
import type { RecordShape } from "../../../protocol/schema/types.ts";
import { walk } from "../../../protocol/schema/walk.ts";
import { AT_BODY, TRAILER_BYTES } from "../../../protocol/wire/constants.ts";
import { writeFolder } from "../../io/output-file.ts";
import { packagePath } from "../../io/package-root.ts";
import { type App, type Bundle, bundleApp } from "../compile/bundle.ts";
import { literal } from "../compile/expressions.ts";
import type { Engine, Target } from "../compile/target.ts";
import { markedBytes } from "./bytes.ts";
import { lowerClasses } from "./classes.ts";
import { checkDialect, DialectError, toDialect } from "./dialect.ts";
import { packedOpen } from "./packed.ts";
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

const SOURCE_MAP = "//# sourceMappingURL=data:application/json;base64,";

/** `require("Storage")` names a module of the firmware, or one in the board's Storage, unless a package has the name. */
const boardModules: Plugin = {
  name: "espruino-modules",
  setup(plugin) {
    plugin.onResolve({ filter: /^\w[\w.-]*$/ }, async ({ path, kind, resolveDir }) => {
      if (kind !== "require-call") return undefined;
      const { errors } = await plugin.resolve(path, { kind: "import-statement", resolveDir });
      return errors.length ? { path, external: true } : undefined;
    });
  },
};

function engine(): Engine {
  const port = packagePath("device", "espruino", "port.ts");
  return {
    port,
    link: packagePath("device", "espruino", "link.ts"),
    prelude: `import { clock, noteRefusal, sharedPort } from ${literal(port)};
      import { Bytes, crc32, tagged, Words } from ${literal(packagePath("device", "espruino", "frames.ts"))};`,
    bytes: (frame) => `new Bytes(E.toArrayBuffer(${markedBytes(frame.subarray(AT_BODY, -TRAILER_BYTES))}))`,
    packed: packedOpen,
    adapt: (open) => `function (port, batch, maxDelayMs) { return (${open})(sharedPort(port), batch, maxDelayMs); }`,
    buildsOptionsIn: true,
    privateNames: "origin prepare post bytes head sum parts send row schema id open".split(" "),
    check: refuseMaps,
    flags: { APP_SETS_TIME: "setTime", APP_NAMES_PORT: "port", APP_WRITES_SAMPLES: "writeSamples" },
    esbuild: {
      ...OUTPUT,
      supported: { ...OUTPUT.supported, arrow: true },
      format: "iife",
      sourcemap: "inline",
      sourcesContent: false,
      plugins: [boardModules],
    },
  };
}

function refuseMaps(record: RecordShape): void {
  const map = [...walk(record, record.name)].find(({ type }) => type.kind === "map");
  if (map)
    throw new SchemaError(map.path, "Espruino has no Map. Use a sequence of records that hold a key and a value.");
}

/** The program for a board, real or simulated. */
export async function compileEspruino(app: App): Promise<Bundle> {
  const bundle = await bundleApp(app, engine());
  const at = bundle.code.lastIndexOf(SOURCE_MAP);
  const code = bundle.code.slice(0, at);
  try {
    checkDialect(code);
  } catch (error) {
    if (!(error instanceof DialectError)) throw error;
    const map = Buffer.from(bundle.code.slice(at + SOURCE_MAP.length), "base64").toString();
    throw new Error(`${placeOf(code.slice(0, error.offset), map)}: ${error.message}`);
  }
  // Arrows go after classes: esbuild would lose the `this` of one in a field, and the `super` of one in a method.
  const lowered = await transform(lowerClasses(code), OUTPUT);
  return { ...bundle, code: trim(toDialect(lowered.code), bundle.words) };
}

/** Where in the app's own files the code after `before` came from. */
function placeOf(before: string, map: string): string {
  const lines = before.split("\n");
  const entry = new SourceMap(JSON.parse(map)).findEntry(lines.length - 1, (lines.at(-1) as string).length);
  const { originalSource, originalLine, originalColumn } = entry as SourceMapping;
  return `${originalSource}:${originalLine + 1}:${originalColumn + 1}`;
}

export const espruino: Target = {
  async build(app, outDir) {
    const { code, records } = await compileEspruino(app);
    const files = await writeFolder(outDir, { "main.js": code }, [app]);
    return { files, codeBytes: Buffer.byteLength(code), records };
  },
};
