/**
 * Takes esbuild's output the rest of the way to the language that Espruino has. Each rule mends or refuses something
 * that the interpreter rejects or, worse, runs differently from other engines and so from the simulated board.
 */
import { type AnyNode, type Function as FunctionNode, type Node, parse } from "acorn";
import { full, fullAncestor } from "acorn-walk";
import { literal } from "../compile/expressions.ts";
import { BYTES_MARK, byteString, CHAR_MARK } from "./bytes.ts";
import { Edits } from "./edits.ts";
import { lowerPatterns, spreads } from "./patterns.ts";
import { globalName, stringOf } from "./scope.ts";

/** Something that cannot be mended, at an offset in the bundle. */
export class DialectError extends Error {
  readonly offset: number;

  constructor(node: Node, missing: string, advice = "write it another way") {
    super(`this engine has no ${missing}; ${advice}`);
    this.offset = node.start;
  }
}

const NATIVE_CODE =
  "write the function in JavaScript, or paste the `E.nativeCall(...)` that Espruino's IDE makes of it";

const NON_ASCII = /[^\0-\x7f]/;

/** Checks the bundle before any rewriting, while its offsets still map to the app's own lines. */
export function checkDialect(bundle: string): void {
  const hasOwnSave = /(?<![\w$.])(global\.)?save=(?!=)/.test(bundle);
  fullAncestor(parse(bundle, { ecmaVersion: "latest" }), (node, _, ancestors) => {
    refuse(node, ancestors as AnyNode[]);
    refuseCall(node, ancestors as AnyNode[], hasOwnSave);
  });
}

/** Takes code that has no classes, methods or arrows left. */
export function toDialect(bundle: string): string {
  const code = lowerPatterns(bundle);
  const edits = new Edits(code);
  fullAncestor(parse(code, { ecmaVersion: "latest" }), (node, _, ancestors) => {
    const path = ancestors.slice(0, -1) as AnyNode[];
    respell(node, path, edits);
    if (node.type === "FunctionExpression") keepLoopVariables(node, path, edits);
    if (node.type === "BlockStatement" || node.type === "Program") hoist(node, path.at(-1), edits);
  });
  return edits.result();
}

function refuseCall(node: AnyNode, path: AnyNode[], hasOwnSave: boolean): void {
  const called = node.type === "CallExpression" && globalName(node.callee, path);
  if (called === "E.compiledC" || called === "E.asm") throw new DialectError(node, `${called} of its own`, NATIVE_CODE);
  // A saved image would take up the link's run again at each boot, with numbers that the host has already seen.
  if (called === "save" && !hasOwnSave) {
    const advice = 'remove it, as `wirebind flash` saves the app, and keep values with `require("Storage").writeJSON`';
    throw new DialectError(node, "save() for an app with a link", advice);
  }
}

function refuse(node: AnyNode, path: AnyNode[]): void {
  if (node.type === "LabeledStatement") throw new DialectError(node, "labels");
  if (node.type === "Property" && node.computed) throw new DialectError(node, "computed keys in object literals");
  if (node.type === "CatchClause" && node.param?.type !== "Identifier")
    throw new DialectError(node, "pattern in `catch`");
  if ((node.type === "ForOfStatement" || node.type === "ForInStatement") && /Pattern/.test(node.left.type)) {
    throw new DialectError(node, "pattern in a loop's head without `const`");
  }
  if (node.type === "NewExpression" && spreads(node.arguments)) throw new DialectError(node, "spread after `new`");
  if (node.type === "MemberExpression" && node.object.type === "Super") {
    const parent = path.at(-2);
    const method = path.findLast((outer) => outer.type === "MethodDefinition" || ("method" in outer && outer.method));
    if (!(parent?.type === "CallExpression" && parent.callee === node && method?.type === "MethodDefinition")) {
      throw new DialectError(node, "`super` but in a class's call of a constructor or method");
    }
  }
  // esbuild keeps private members in these.
  if (node.type === "NewExpression" && node.callee.type === "Identifier" && /^Weak(Map|Set)$/.test(node.callee.name)) {
    throw new DialectError(node, `#private members or ${node.callee.name}`);
  }
  if (node.type === "Literal" && node.bigint !== undefined) throw new DialectError(node, "BigInt");
  if (node.type === "SwitchStatement" && node.cases.slice(0, -1).some((branch) => !branch.test)) {
    throw new DialectError(node, "`case` after `default`");
  }
}

function isFunction(node: AnyNode | undefined): node is AnyNode & FunctionNode {
  return node?.type === "FunctionExpression" || node?.type === "FunctionDeclaration";
}

function isCompiled(node: AnyNode): boolean {
  return node.type === "BlockStatement" && node.body.some((first) => "directive" in first && first.directive === "jit");
}

/** esbuild writes a template as `"a".concat(b, "c").concat(d)`, a method that small boards lack. */
function isTemplate(node: AnyNode): boolean {
  if (node.type === "Literal") return typeof node.value === "string";
  if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression" || node.callee.computed) return false;
  const { object, property } = node.callee;
  return property.type === "Identifier" && property.name === "concat" && isTemplate(object);
}

/** Other spellings of the same thing, for small boards and for a lexer that reads only ASCII names. */
function respell(node: AnyNode, path: AnyNode[], edits: Edits): void {
  if (node.type === "CallExpression" && node.callee.type === "Identifier" && node.callee.name === BYTES_MARK) {
    edits.replace(node, (textOf) => byteString(Buffer.from(textOf(node.arguments[0]).slice(1, -1), "base64")));
  }
  if (node.type === "Identifier" && node.name === CHAR_MARK) edits.replace(node, () => "String.fromCharCode");
  const key = node.type === "Property" && stringOf(node.key);
  if (node.type === "Property" && key && key.startsWith(BYTES_MARK)) {
    edits.replace(node.key, () => byteString(Buffer.from(key.slice(BYTES_MARK.length), "base64")));
  }
  // This asks the IDE for native code. The firmware would print a warning, and run the function as it is.
  if (node.type === "ExpressionStatement" && node.directive === "compiled") edits.replace(node, () => "");
  if (isTemplate(node) && node.type === "CallExpression" && node.callee.type === "MemberExpression") {
    const parts = [node.callee.object, ...node.arguments];
    edits.replace(node, (textOf) => `(${parts.map((part) => `(${textOf(part)})`).join("+")})`);
  }
  // Most boards keep only the low byte of a \u escape, and a control character as it is would upset a REPL.
  if (node.type === "Literal" && typeof node.value === "string" && /\\u|\p{Cc}/u.test(node.raw ?? "")) {
    edits.replace(node, () => literal(node.value));
  }
  // `void 0`, which the minifier writes for `undefined`, crashes the board in "jit" code.
  if (node.type === "UnaryExpression" && node.operator === "void" && path.some(isCompiled)) {
    edits.replace(node, (textOf) => `(${textOf(node.argument)},undefined)`);
  }
  if (node.type === "DoWhileStatement" && node.body.type !== "BlockStatement") {
    edits.replace(node.body, (textOf) => `{${textOf(node.body)}}`);
  }
  if (node.type === "MemberExpression" && !node.computed && node.property.type === "Identifier") {
    const { name, start, end } = node.property;
    if (NON_ASCII.test(name)) edits.replace({ start: start - 1, end }, () => `[${literal(name)}]`);
  }
  if (node.type === "Property" && node.kind === "init") {
    const { key, value } = node;
    const wide = key.type === "Identifier" && NON_ASCII.test(key.name);
    if (wide || node.shorthand) {
      edits.replace(node, (textOf) => `${wide ? literal(key.name) : textOf(key)}:${textOf(value)}`);
    }
  }
  // In a function's own body the three kinds of declaration mean the same, and `var` is the one that all boards have.
  if (node.type === "VariableDeclaration" && node.kind !== "var" && isFunction(path.at(-2))) {
    const { start, kind } = node;
    if (path.at(-1)?.type === "BlockStatement") edits.replace({ start, end: start + kind.length }, () => "var");
  }
}

function namesIn(root: Node, keep: (node: Node) => boolean = () => true): Set<string> {
  const names = new Set<string>();
  full(root, (node) => {
    if (node.type === "Identifier" && keep(node)) names.add(node.name);
  });
  return names;
}

/** Espruino has one variable for all turns of `for (let ...)`, so a function made in the loop is given its own copy. */
function keepLoopVariables(node: AnyNode & FunctionNode, path: AnyNode[], edits: Edits): void {
  const parent = path.at(-1);
  const isAccessor = parent?.type === "Property" && parent.kind !== "init";
  const declared = path.slice(path.findLastIndex(isFunction) + 1).flatMap((loop) => {
    const each = loop.type === "ForInStatement" || loop.type === "ForOfStatement";
    const head = loop.type === "ForStatement" ? loop.init : each ? loop.left : undefined;
    if (head?.type !== "VariableDeclaration" || head.kind === "var" || node.start < head.end) return [];
    return head.declarations.flatMap(({ id }) => (id.type === "Identifier" ? [id.name] : []));
  });
  if (isAccessor || declared.length === 0) return;
  const used = namesIn(node);
  // A function that assigns to one needs the variable itself.
  full(node, (inner) => {
    const target =
      inner.type === "AssignmentExpression" ? inner.left : inner.type === "UpdateExpression" && inner.argument;
    if (target && target.type === "Identifier") used.delete(target.name);
  });
  const copies = declared.filter((name) => used.has(name)).join();
  if (copies) edits.replace(node, (textOf) => `(function(${copies}){return ${textOf(node)}}(${copies}))`);
}

/** Espruino hoists nothing: a function or a `var` exists only once its statement has run. */
function hoist(block: AnyNode & { body: AnyNode[] }, parent: AnyNode | undefined, edits: Edits): void {
  const first = block.body.find((statement) => !("directive" in statement));
  if (!first) return;
  const functions = block.body.filter((statement) => statement.type === "FunctionDeclaration");
  const early = isFunction(parent) ? varsUsedEarly(block) : [];
  const rest = block.body.filter((statement) => statement.start >= first.start && !isFunction(statement));
  edits.replace({ start: first.start, end: (block.body.at(-1) as Node).end }, (textOf) => {
    const statements = [...functions, ...rest].map(textOf);
    return joinStatements([...(early.length ? [`var ${early};`] : []), ...statements]);
  });
}

/** Declarations that hoisting and bundling left side by side become one. */
function joinStatements(statements: readonly string[]): string {
  const declares = (index: number): boolean => statements[index]?.startsWith("var ") === true;
  const parts = statements.map((text, i) => (declares(i) && declares(i + 1) ? `${text.slice(0, -1)},` : text));
  return parts.map((text, i) => (declares(i) && declares(i - 1) ? text.slice("var ".length) : text)).join("");
}

/** The `var`s that a function may use before their declaration has run. */
function varsUsedEarly(body: Node): string[] {
  const reach = new Map<string, { from: number; to: number }>();
  const mentions: { name: string; at: number }[] = [];
  fullAncestor(body, (node, _, ancestors) => {
    const path = ancestors as AnyNode[];
    const nested = path.some(isFunction);
    if (node.type === "Identifier" && !nested) mentions.push({ name: node.name, at: node.start });
    const declaration = path.at(-2);
    if (nested || node.type !== "VariableDeclarator" || node.id.type !== "Identifier") return;
    if (declaration?.type !== "VariableDeclaration" || declaration.kind !== "var" || reach.has(node.id.name)) return;
    // The head of a loop always runs, so what it declares reaches as far as the loop's own statement would.
    const owner = path.at(path.at(-3)?.type === "ForStatement" ? -4 : -3) as AnyNode;
    reach.set(node.id.name, { from: node.start, to: owner.type === "BlockStatement" ? owner.end : declaration.end });
  });
  const outside = mentions.filter(({ name, at }) => {
    const range = reach.get(name);
    return range !== undefined && (at < range.from || at > range.to);
  });
  return [...new Set(outside.map(({ name }) => name))];
}
