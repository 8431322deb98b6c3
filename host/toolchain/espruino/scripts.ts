/** Rewrites a JavaScript file so that it means to esbuild what it means to Espruino. Every line keeps its number. */
import type { AnyNode, Program, VariableDeclarator } from "acorn";
import { literal } from "../compile/expressions.ts";
import { RECORDS_FILE } from "../compile/records-module.ts";
import { bytesOfLiteral, markedBytes, markedKey } from "./bytes.ts";
import { Edits } from "./edits.ts";
import { globalName, isScope, isTopThis, ownerOf, requiredBy, visit } from "./scope.ts";

/** The minifier makes no names of this form. */
const IMPORTED = "$import_";
const SPARE = "$spare_";

const STRICTLY_RESERVED = /^(implements|interface|package|private|protected|public|yield)$/;

/** Replaces a node by `text`, the node's line ends, and `after`. */
type Swap = (node: AnyNode, text: string, after?: string) => void;

export function rewriteScript(code: string, program: Program, isMain: boolean): string {
  const edits = new Edits(code);
  const imports: string[] = [];
  const assigned = new Set<string>();
  visit(program, (node) => {
    if (node.type === "AssignmentExpression" && node.left.type === "Identifier") assigned.add(node.left.name);
  });
  const swap: Swap = (node, text, after = "") =>
    edits.replace(node, () => text + code.slice(node.start, node.end).replace(/[^\n]/g, "") + after);

  visit(program, (node, path) => {
    const parent = path.at(-1) as AnyNode;
    keepBytes(node, parent, swap);
    if (!isMain) keepExports(node, path, edits);
    relax(node, path, edits);
    if (isMain && isTopThis(node, path)) swap(node, "global");
    // Espruino runs the text of this function, not the function.
    if (node.type === "CallExpression" && globalName(node.callee, path) === "Modules.addCached") {
      const made = node.arguments[1];
      if (made?.type === "FunctionExpression") swap(made, literal(code.slice(made.body.start + 1, made.body.end - 1)));
    }
    // As imports, these cost the board only what the app uses of them.
    const from = requiredBy(node, path);
    if (isOurs(from)) {
      const name = IMPORTED + imports.length;
      imports.push(`import * as ${name} from ${literal(from)};`);
      swap(node, name);
    }
    if (node.type === "VariableDeclarator" && path.at(-2) === program) {
      const named = asImport(node, path, assigned);
      if (named) swap(node, `${IMPORTED}${imports.push(named) - 1}=0`);
    }
  });
  return `${edits.result()}\n${imports.join("")}`;
}

function isOurs(name: string | undefined): name is string {
  return name === "wirebind/device" || [name, `${name}.ts`].some((file) => file && RECORDS_FILE.test(file));
}

/** The import that means the same as `a = require(...)`, `a = require(...).b` or `{ a, b } = require(...)`. */
function asImport({ id, init }: VariableDeclarator, path: AnyNode[], assigned: Set<string>): string | undefined {
  const member = init?.type === "MemberExpression" && !init.computed ? init : undefined;
  const from = requiredBy(member?.object ?? init, path);
  if (!isOurs(from)) return undefined;
  const nameOf = (node: AnyNode): string | undefined =>
    node.type === "Identifier" && !assigned.has(node.name) ? node.name : undefined;
  const pairs =
    id.type === "ObjectPattern" && !member
      ? id.properties.map((part) => (part.type === "Property" && !part.computed ? [part.key, part.value] : [part]))
      : [[member?.property ?? id, id]];
  if (!pairs.flat().every(nameOf)) return undefined;
  const list = pairs.map((pair) => pair.map(nameOf).join(" as "));
  return `import ${id.type === "Identifier" && !member ? `* as ${id.name}` : `{ ${list} }`} from ${literal(from)};`;
}

/** On Espruino "\xe9" is one byte. To esbuild it is a letter, which it would write as the two bytes of UTF-8. */
function keepBytes(node: AnyNode, parent: AnyNode, swap: Swap): void {
  if (node.type === "Literal" && typeof node.value === "string") {
    const bytes = bytesOfLiteral((node.raw as string).slice(1, -1));
    if (bytes && !("directive" in parent)) swap(node, markedBytes(bytes));
  }
  if (node.type === "Property" && !node.computed && node.key.type === "Literal" && typeof node.key.value === "string") {
    const bytes = bytesOfLiteral((node.key.raw as string).slice(1, -1));
    if (bytes) swap(node.key, markedKey(bytes));
  }
  if (node.type === "TemplateLiteral" && parent.type !== "TaggedTemplateExpression") {
    for (const part of node.quasis) {
      const bytes = bytesOfLiteral(part.value.raw);
      if (bytes) swap(part, `\${${markedBytes(bytes)}`, "}");
    }
  }
}

/** In a module of Espruino, `module` is the module's own scope. So `exports` and `module.exports` are one variable. */
function keepExports(node: AnyNode, path: AnyNode[], edits: Edits): void {
  const declares = node.type === "VariableDeclarator";
  if (!declares && !(node.type === "AssignmentExpression" && node.operator === "=")) return;
  const [target, value] = declares ? [node.id, node.init] : [node.left, node.right];
  if (!value || ownerOf("module", path)) return;
  const owner = ownerOf("exports", path);
  if (target.type === "Identifier" && target.name === "exports" && (!owner || owner.type === "Program")) {
    edits.replace(node, (textOf) => `exports=module.exports${textOf({ start: target.end, end: node.end })}`);
  } else if (globalName(target, path) === "module.exports" && !owner) {
    edits.replace(node, (textOf) => `exports=${textOf(node)}`);
  }
}

/** What Espruino takes and strict JavaScript does not. */
function relax(node: AnyNode, path: AnyNode[], edits: Edits): void {
  // Of two parameters with one name, Espruino finds the first.
  if (isScope(node) && "params" in node) {
    const names = node.params.map((param) => (param.type === "Identifier" ? param.name : undefined));
    for (const [i, name] of names.entries()) {
      if (name && names.indexOf(name) < i) edits.replace(node.params[i], () => SPARE + i);
    }
  }
  if (node.type === "Identifier" && STRICTLY_RESERVED.test(node.name) && ownerOf(node.name, path)) {
    const parent = path.at(-1) as AnyNode;
    const key = parent.type === "Property" && parent.shorthand ? `${node.name}:` : "";
    edits.replace(node, () => key + SPARE + node.name);
  }
  // Deleting a variable is how a program gives its memory back.
  if (node.type === "UnaryExpression" && node.operator === "delete" && node.argument.type === "Identifier") {
    const { name } = node.argument;
    edits.replace(node, () => (ownerOf(name, path) ? `!void(${name}=void 0)` : `delete global.${name}`));
  }
  if (node.type === "Literal" && typeof node.value === "number" && /^0\d/.test(node.raw as string)) {
    edits.replace(node, () => String(node.value));
  }
}
