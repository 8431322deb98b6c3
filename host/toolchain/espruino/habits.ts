/** Reads each file of an app as the build loads it, and notes what it expects of Espruino's global scope. */
import { readFileSync } from "node:fs";
import { relative, sep } from "node:path";
import type { AnyNode, Program } from "acorn";
import type { Plugin } from "esbuild";
import { packagePath } from "../../io/package-root.ts";
import { transform } from "../compile/esbuild.ts";
import {
  declaredIn,
  globalName,
  isScope,
  isTopThis,
  ownerOf,
  parseFile,
  requiredBy,
  stringOf,
  visit,
} from "./scope.ts";
import { rewriteScript } from "./scripts.ts";

/** Each takes code as a string for its first argument. */
const TIMERS = ["setTimeout", "setInterval", "setWatch"];
const BYTE_ESCAPE = /(?<=(?:^|[^\\])(?:\\\\)*)\\x([89a-f][\da-f])/gi;

/** An import that only a string uses must stay. */
const TO_JAVASCRIPT = {
  loader: "ts",
  target: "es2022",
  tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
} as const;

function isText(node: AnyNode | null | undefined): boolean {
  if (node?.type === "BinaryExpression") return node.operator === "+" && (isText(node.left) || isText(node.right));
  return node?.type === "TemplateLiteral" || (node?.type === "Literal" && typeof node.value === "string");
}

export class Habits {
  /** What the main file declares at its top level. On Espruino these would be globals. */
  declared: ReadonlySet<string> = new Set();
  /** Those of them that it imports. */
  imported: string[] = [];
  /** Names that code in a string, another file or the firmware may look for among the globals. */
  readonly sought = new Set<string>();
  /** The app makes up names or code as it runs, so it may look for any. */
  seeksAny = false;
  runsText = false;
  /** The app reaches modules in a way that the bundler cannot follow. */
  usesModuleCache = false;
  listensForInit = false;
  /** The app leaves it to the firmware to call its `onInit`. */
  awaitsOnInit = false;
  readonly warnings = new Set<string>();

  /** `ending` is added to the main file. */
  plugin(main: string | undefined, ending = ""): Plugin {
    const load = async ({ path }: { path: string }) => {
      if (["device", "protocol"].some((folder) => path.startsWith(packagePath(folder) + sep))) return undefined;
      const isTyped = path.endsWith("ts");
      const code = await this.read(readFileSync(path, "utf8"), relative(".", path), isTyped, path === main);
      return { contents: path === main ? code + ending : code, loader: isTyped ? "ts" : "js" } as const;
    };
    return {
      name: "espruino-habits",
      setup: (plugin) => plugin.onLoad({ filter: /\.[cm]?[jt]s$/, namespace: "file" }, load),
    };
  }

  /** Returns the code to build. What does not parse is left for esbuild to report. */
  async read(code: string, file: string, isTyped: boolean, isMain: boolean): Promise<string> {
    let program: Program;
    try {
      program = parseFile(isTyped ? (await transform(code, TO_JAVASCRIPT)).code : code);
    } catch {
      return code;
    }
    const placeOf = (at: number): string => `${file}:${code.slice(0, Math.max(at, 0)).split("\n").length}`;
    if (isMain) {
      this.declared = declaredIn(program);
      this.imported = program.body.flatMap((node) =>
        node.type === "ImportDeclaration" ? node.specifiers.map(({ local }) => local.name) : [],
      );
    }
    const isModule = isTyped || program.body.some(({ type }) => /^(Import|Export)/.test(type));
    this.noteNames(program, isMain, isModule);
    const strings = this.noteCalls(program, (text) => {
      const own = text.match(/(?<![.\w$'"])[\w$]+/g)?.find((word) => declaredIn(program).has(word));
      if (isMain || !isModule || !own) return;
      const at = Math.max(...['"', "'", "`"].map((quote) => code.indexOf(quote + text)));
      throw new Error(
        `${placeOf(at)}: code in a string sees only the names of the app's main file, and so not ` +
          `${own}. Write a function: () => { ${text} }`,
      );
    });
    if (!isTyped) return rewriteScript(code, program, isMain);
    for (const { 0: written, 1: hex, index } of code.matchAll(BYTE_ESCAPE)) {
      if (!strings.includes(String.fromCharCode(Number.parseInt(hex, 16)))) continue;
      this.warnings.add(
        `${placeOf(index)}: in TypeScript "${written}" is a letter, which is two bytes of UTF-8 on the board. ` +
          `For the one byte, write String.fromCharCode(0x${hex}) or use a Uint8Array.`,
      );
      break;
    }
    return code;
  }

  private noteNames(program: Program, isMain: boolean, isModule: boolean): void {
    const read = new Set<string>();
    const written = new Set<string>();
    let definesOnInit = isMain && declaredIn(program).has("onInit");
    let startsItself = false;
    visit(program, (node, path) => {
      if (isMain && isTopThis(node, path)) this.seeksAny = true;
      if (node.type !== "Identifier") return;
      const parent = path.at(-1) as AnyNode;
      const isGlobalObject = /^global(This)?$/.test(node.name) && !ownerOf(node.name, path);
      const member = isGlobalObject ? globalName(parent, path)?.split(".")[1] : undefined;
      const [use, user] = member ? [parent, path.at(-2) as AnyNode] : [node, parent];
      const name = member ?? node.name;
      const isWritten =
        ("left" in user && user.left === use && /^(Assign|For)/.test(user.type)) || ("id" in user && user.id === use);
      if (member) this.sought.add(member);
      else if (isGlobalObject) this.seeksAny ||= !(parent.type === "UnaryExpression" && parent.operator === "typeof");
      else if (!ownerOf(name, path)) (isWritten ? written : read).add(name);
      if (name === "onInit" && isWritten) definesOnInit ||= member !== undefined || !ownerOf(name, path);
      else if (name === "onInit") startsItself ||= path.filter(isScope).length === 1;
    });
    // A driver that forgot to declare its loop counter is not looking for the app's.
    for (const name of read) if (!isModule && !written.has(name)) this.sought.add(name);
    this.usesModuleCache ||= read.has("Modules");
    this.awaitsOnInit ||= definesOnInit && !startsItself;
  }

  /** Returns all the strings of the file. `timed` hears of each that is a timer's code. */
  private noteCalls(program: Program, timed: (code: string) => void): string {
    let strings = "";
    const seek = (text: string): void => {
      for (const word of text.match(/[\w$]+/g) ?? []) this.sought.add(word);
    };
    const textVariables = new Set<string>();
    visit(program, (node) => {
      const [name, value] =
        node.type === "VariableDeclarator"
          ? [node.id, node.init]
          : node.type === "AssignmentExpression"
            ? [node.left, node.right]
            : [];
      if (name?.type === "Identifier" && isText(value)) textVariables.add(name.name);
    });
    visit(program, (node, path) => {
      const text =
        node.type === "TemplateLiteral" ? node.quasis.map(({ value }) => value.cooked).join(" ") : stringOf(node);
      strings += text ?? "";
      // What looks like a call may reach a timer by way of a parameter.
      if (text && /[\w$](\(.*\)|\+\+|--);?$/.test(text)) seek(text);
      if (node.type !== "CallExpression" && node.type !== "NewExpression") return;
      const called = globalName(node.callee, path)?.replace(/^global(This)?\./, "") ?? "";
      const [first] = node.arguments;
      this.listensForInit ||= called === "E.on" && stringOf(first) === "init";
      this.usesModuleCache ||= called === "require" && requiredBy(node, path) === undefined;
      const isTimer =
        TIMERS.includes(called) && (isText(first) || (first?.type === "Identifier" && textVariables.has(first.name)));
      if (!isTimer && called !== "eval" && called !== "Function") return;
      const code = stringOf(called === "Function" ? node.arguments.at(-1) : first);
      this.runsText = true;
      if (code === undefined) this.seeksAny = true;
      else seek(code);
      if (code !== undefined && isTimer) timed(code);
    });
    return strings;
  }
}
