/**
 * On Espruino, what a program declares at its top level is global. The bundler hides and renames all of that, so this
 * gives back the names that something will look for, and starts the app as the firmware would.
 */
import { type AnyNode, parse } from "acorn";
import type { Plugin } from "esbuild";
import { literal } from "../compile/expressions.ts";
import { Edits } from "./edits.ts";
import type { Habits } from "./habits.ts";
import { declaredIn, globalName, isScope, namesOf, ownerOf, stringOf, visit } from "./scope.ts";

/** A call of the first ends the main file, and shows what the minifier made of each name. */
const GLOBALS_MARK = "WIREBIND_GLOBALS";
/** A call of the second uses the names as globals, so that the minifier gives them to nothing else. */
const RESERVED_MARK = "WIREBIND_RESERVED";
/** The minifier makes no names of this form. */
const SPARE = "$global_";

export const OPENING = "wirebind:opening";

export function globalsOf({ declared, imported, sought, seeksAny, awaitsOnInit }: Habits): string[] {
  const isSought = (name: string): boolean => sought.has(name) || (awaitsOnInit && name === "onInit");
  return [...declared].filter((name) => isSought(name) || (seeksAny && !imported.includes(name)));
}

/** The end of the main file. It also keeps these declarations from being dropped as unused. */
export function markGlobals(names: readonly string[]): string {
  return names.length ? `\n;${GLOBALS_MARK}(${names.map((name) => `${literal(name)},${name}`)});` : "";
}

/** Supplies OPENING, which runs before the app. It puts `modules` into the firmware's cache, as the IDE does. */
export function openingPlugin(names: readonly string[], modules: ReadonlyMap<string, string>): Plugin {
  const cached = [...modules].map(
    ([name, path]) =>
      `global.${SPARE}=require(${literal(path)});Modules.addCached(${literal(name)},"exports=${SPARE}");delete global.${SPARE};`,
  );
  const contents = `${RESERVED_MARK}(${names});${cached.join("")}`;
  return {
    name: "espruino-opening",
    setup(plugin) {
      plugin.onResolve({ filter: new RegExp(`^${OPENING}$`) }, () => ({ path: "opening", namespace: "wirebind" }));
      plugin.onLoad({ filter: /./, namespace: "wirebind" }, () => ({ contents, resolveDir: "." }));
    },
  };
}

/** Turns the marked variables into globals. Returns the code, and the names that must be declared before it. */
export function exposeGlobals(code: string, { sought }: Habits): { code: string; names: string[] } {
  if (!code.includes(RESERVED_MARK)) return { code, names: [] };
  const program = parse(code, { ecmaVersion: "latest" });
  const edits = new Edits(code);
  const builtIn = new Set<string>();
  let mark: { values: AnyNode[]; path: AnyNode[] } | undefined;
  visit(program, (node, path) => {
    if (node.type === "CallExpression" && globalName(node.callee, path) === GLOBALS_MARK) {
      mark = { values: node.arguments, path };
    }
    const isGlobal = node.type === "Identifier" && !isMark(path.at(-1)) && globalName(node, path);
    if (isGlobal && !sought.has(isGlobal)) builtIn.add(isGlobal);
  });

  // The main file is the body of a function: the bundle's own, or one that esbuild made for it.
  const scope = mark?.path.findLast(isScope) as AnyNode & { body: AnyNode };
  const renamed = new Map<string, string>();
  const copies = new Map<string, AnyNode>();
  for (let i = 0; mark && i < mark.values.length; i += 2) {
    const [name, value] = [stringOf(mark.values[i]) as string, mark.values[i + 1]];
    // The link must still find the firmware's `echo`, though the app has its own.
    if (builtIn.has(name)) continue;
    const isOwn = value.type === "Identifier" && declaredIn(scope).has(value.name) && !renamed.has(value.name);
    if (isOwn) renamed.set(value.name, name);
    else copies.set(name, value);
  }

  const first = [...copies].flatMap(([name, value]) => (value.type === "Literal" ? [`${name}=${value.raw};`] : []));
  const globalOf = (name: string, path: AnyNode[]): string | undefined =>
    ownerOf(name, path) === scope ? renamed.get(name) : undefined;
  visit(program, (node, path) => {
    const parent = path.at(-1) as AnyNode;
    const spare = SPARE + node.start;
    const name = node.type === "Identifier" && globalOf(node.name, path);
    if (name && parent.type === "FunctionDeclaration" && parent.id === node) {
      first.push(`${name}=${spare};`);
      edits.replace(node, () => spare);
    } else if (name) edits.replace(node, () => name);

    if (node.type === "Property" && node.shorthand && node.key.type === "Identifier" && globalOf(node.key.name, path)) {
      const key = node.key.name;
      edits.replace(node, (textOf) => `${key}:${textOf(node.value)}`);
    }
    if (node.type === "ClassDeclaration" && node.id && globalOf(node.id.name, path)) {
      const { id } = node;
      edits.replace(node, (textOf) => `${textOf(id)}=${textOf(node)};`);
    }
    if (node.type === "VariableDeclarator" && namesOf(node.id).some((declared) => globalOf(declared, path))) {
      const loop = path.at(-2) as AnyNode;
      if ("left" in loop && loop.left === parent) edits.replace(parent, (textOf) => textOf(node));
      else edits.replace(node, (textOf) => (node.init ? ` ${spare}=(${textOf(node)},0)` : spare));
    }
    if (node.type === "CallExpression" && isMark(node)) {
      const last = node.arguments === mark?.values ? [...copies].filter(([, { type }]) => type !== "Literal") : [];
      edits.replace(node, (textOf) => `void(${[...last.map(([name, value]) => `${name}=${textOf(value)}`), 0]})`);
    }
    if (node === scope?.body) edits.replace(node, (textOf) => `{${first.join("")}${textOf(node).slice(1)}`);
  });
  return { code: edits.result(), names: [...renamed.values(), ...copies.keys()] };
}

function isMark(node: AnyNode | undefined): boolean {
  const name = node?.type === "CallExpression" && node.callee.type === "Identifier" && node.callee.name;
  return name === GLOBALS_MARK || name === RESERVED_MARK;
}

/**
 * The end of the program. If that is the board's boot code, the firmware sends "init" and calls `onInit` as soon as it
 * has run. Otherwise, as after `flash`, the timer finds that nothing has been sent, and does both.
 */
export function startUp({ listensForInit, awaitsOnInit }: Habits): string {
  if (!listensForInit && !awaitsOnInit) return "";
  const call = awaitsOnInit ? "t==1&&global.onInit&&onInit();" : "";
  return `;(function(s){E.on("init",function(){var t=s;s=2;${call}});setTimeout(function(){s||(s=1,E.emit("init"))},0)})()\n`;
}
