/** Finds the modules that an app requires by name, and tells which ones it expects the board to have. */
import { dirname, join, resolve } from "node:path";
import { type AnyNode, parse } from "acorn";
import type { Plugin } from "esbuild";
import { statOf } from "../../io/files.ts";
import { literal } from "../compile/expressions.ts";
import { isScope, stringOf, visit } from "./scope.ts";

export const MODULES_FOLDER = "modules";
export const MODULE_NAME = /^\w[\w.-]*$/;

/** The modules in C of Espruino 2v29. No board has them all. */
export const FIRMWARE_MODULES: ReadonlySet<string> = new Set(
  `CC3000 ESP8266 Flash NetworkJS Storage TelnetServer WIZnet Wifi crypto dgram fs heatshrink http neopixel net
  tensorflow timer tls tv`.split(/\s+/),
);

/** The one of them for which the site has a lesser module, for boards that lack the real one. */
export const STAND_IN = "crypto";

/** Goes before the name of a module that is left to the board, so that its `require` can be found in the bundle. */
const ON_BOARD = "wirebind board module ";

/** A `require` that the board must answer. */
export interface BoardModule {
  readonly name: string;
  /** Where it stands in the bundle. */
  readonly offset: number;
  /** False if the app may well run without the module. */
  readonly needed: boolean;
}

export function notFound(name: string): string {
  return (
    `there is no ${name}.js beside the app or in ${MODULES_FOLDER}/, so the board must have this module already. ` +
    `To download it, run \`wirebind add ${name}\` in the app's folder.`
  );
}

/** The file of a module in one of these folders, or in its modules/ folder. */
export function findModule(name: string, folders: readonly string[], except?: string): string | undefined {
  return folders
    .flatMap((folder) => [folder, join(folder, MODULES_FOLDER)])
    .flatMap((folder) => [`${name}.js`, `${name}.min.js`].map((file) => resolve(folder, file)))
    .find((path) => path !== except && statOf(path)?.isFile());
}

/** A name is a file of the app if there is one, then a package, and else the board's. `found` gets the files. */
export function modulesPlugin(main: string | undefined, found: Map<string, string>): Plugin {
  const asking = Symbol();
  return {
    name: "espruino-modules",
    setup(plugin) {
      plugin.onResolve({ filter: /^https?:/ }, ({ path }) => {
        const name = /([\w-]+)[\w.]*$/.exec(path)?.[1] ?? "name";
        const cure = `Save it as ${MODULES_FOLDER}/${name}.js beside the app, and write require("${name}").`;
        return { errors: [{ text: `the build downloads nothing. ${cure}` }] };
      });
      plugin.onLoad({ filter: /./, namespace: STAND_IN }, ({ path }) => ({
        contents: `try { module.exports = require("${STAND_IN}") } catch (e) { module.exports = require(${literal(path)}) }`,
        resolveDir: dirname(path),
      }));
      plugin.onResolve({ filter: MODULE_NAME }, async ({ path: name, kind, resolveDir, namespace, pluginData }) => {
        if (pluginData === asking) return undefined;
        const ask = { kind, resolveDir, pluginData: asking };
        const isPackage = (await plugin.resolve(name, ask)).errors.length === 0;
        const inPackage = /\bnode_modules\b/.test(resolveDir) && resolveDir !== dirname(main ?? "");
        if (main && !FIRMWARE_MODULES.has(name) && !(isPackage && inPackage)) {
          const path = findModule(name, [dirname(main), resolveDir], main);
          if (path) return { path: found.set(name, path).get(name) };
        }
        if (isPackage) return undefined;
        const standIn = main && name === STAND_IN && namespace !== STAND_IN && findModule(name, [dirname(main)], main);
        if (standIn) return { path: standIn, namespace: STAND_IN };
        if (kind === "require-call") return { path: ON_BOARD + name, external: true };
        const cure = FIRMWARE_MODULES.has(name)
          ? `It is a module of the firmware: write require("${name}").`
          : `Install the package, or for a module of Espruino run \`wirebind add ${name}\`.`;
        return { errors: [{ text: `Could not resolve "${name}". ${cure}` }] };
      });
    },
  };
}

/** Lists what the bundle requires of the board. Modules that the app itself makes or looks for there are left out. */
export function boardModulesOf(bundle: string): BoardModule[] {
  const modules: BoardModule[] = [];
  const handled = new Set<string | undefined>();
  if (!bundle.includes(ON_BOARD)) return modules;
  visit(parse(bundle, { ecmaVersion: "latest" }), (node, path) => {
    const method = node.type === "CallExpression" && node.callee.type === "MemberExpression" && node.callee.property;
    if (method && method.type === "Identifier" && /^(addCached|write|read|list)$/.test(method.name)) {
      handled.add(stringOf(node.arguments[0]));
    }
    const name = nameIn(node);
    if (name === undefined) return;
    const caught = path.some(
      (outer, i) => outer.type === "TryStatement" && outer.handler && outer.block === path[i + 1],
    );
    // Drivers name `http` and the like in functions that only a board with a network calls.
    const always = path.filter(isScope).length <= 2 && !path.some(({ type }) => /^(If|Logical|Conditional)/.test(type));
    modules.push({ name, offset: node.start, needed: !caught && (always || !FIRMWARE_MODULES.has(name)) });
  });
  const neededFirst = modules.toSorted((a, b) => Number(b.needed) - Number(a.needed));
  return neededFirst.filter(({ name }) => !handled.has(name) && handled.add(name));
}

/** Gives those modules their own names back. */
export function unmarkModules(bundle: string): string {
  return bundle.replaceAll(ON_BOARD, "");
}

function nameIn(node: AnyNode): string | undefined {
  const text = stringOf(node);
  return text?.startsWith(ON_BOARD) ? text.slice(ON_BOARD.length) : undefined;
}
