/**
 * Rewrites classes and methods as plain functions. Small boards have no classes. The others take no method whose name is
 * a keyword, drop the arguments of an inherited constructor, and lose track of `super` below the second level.
 */
import { type AnyNode, type Class, type MethodDefinition, parse } from "acorn";
import { fullAncestor } from "acorn-walk";
import { literal } from "../compile/expressions.ts";
import { Edits, type TextOf } from "./edits.ts";

/** The minifier makes no names of this form. */
const BASE = "$base_";
const KEY = "$key_";
const UNNAMED = "$class_";

const ERRORS = /^(Type|Reference|Syntax)?Error$/;

export function lowerClasses(code: string): string {
  const edits = new Edits(code);
  fullAncestor(parse(code, { ecmaVersion: "latest" }), (node, _, ancestors) => {
    const path = ancestors as AnyNode[];
    if (isClass(node)) {
      edits.replace(node, (textOf) => {
        const made = plainClass(node, textOf) ?? anyClass(node, textOf);
        return node.type === "ClassDeclaration" ? `var ${node.id?.name}=${made};` : made;
      });
    }
    if (node.type === "Property" && node.method) {
      edits.replace(node, (textOf) => `${textOf(node.key)}:function${textOf(node.value)}`);
    }
    if (node.type !== "CallExpression") return;
    const { callee } = node;
    const list = (textOf: TextOf): string => `[${node.arguments.map(textOf)}]`;
    if (callee.type === "Super") {
      const owner = path.findLast(isClass) as Class;
      edits.replace(node, (textOf) => construct(owner, list(textOf)));
    } else if (callee.type === "MemberExpression" && callee.object.type === "Super") {
      const owner = path.findLast((outer) => outer.type === "MethodDefinition")?.static ? BASE : `${BASE}.prototype`;
      const member = { start: callee.object.end, end: callee.end };
      edits.replace(node, (textOf) => `${owner}${textOf(member)}.apply(this,${list(textOf)})`);
    }
  });
  return edits.result();
}

function isClass(node: AnyNode): node is AnyNode & Class {
  return node.type === "ClassExpression" || node.type === "ClassDeclaration";
}

/** esbuild has already moved fields and static blocks out. */
function membersOf(node: Class): { make?: MethodDefinition; rest: MethodDefinition[] } {
  const members = node.body.body as MethodDefinition[];
  const make = members.find(({ kind }) => kind === "constructor");
  return { make, rest: members.filter((member) => member !== make) };
}

/** A class with only ordinary methods needs no scope of its own, which would add to each of their calls. */
function plainClass(node: AnyNode & Class, textOf: TextOf): string | undefined {
  const { make, rest } = membersOf(node);
  const namesItself = node.type === "ClassExpression" && node.id;
  if (node.superClass || namesItself || rest.some((m) => m.static || m.computed || m.kind !== "method")) return;
  const methods = rest.map(({ key, value }) => `${textOf(key)}:function${textOf(value)}`);
  return `(function(c,p){for(var k in p)c.prototype[k]=p[k];return c}(function${make ? textOf(make.value) : "(){}"},{${methods}}))`;
}

function anyClass(node: Class, textOf: TextOf): string {
  const { make, rest } = membersOf(node);
  const { superClass } = node;
  const name = node.id?.name ?? UNNAMED;
  const inherited = `(){${superClass ? construct(node, "arguments") : ""}}`;
  const steps = [`var ${name}=function${make ? textOf(make.value) : inherited}`];
  if (superClass) {
    // Statics are copied, since a function there inherits from no other.
    steps.push(`Object.keys(${BASE}).forEach(function(${KEY}){${name}[${KEY}]=${BASE}[${KEY}]})`);
    steps.push(`${name}.prototype=Object.create(${BASE}.prototype)`, `${name}.prototype.constructor=${name}`);
  }
  const accessors = new Map<string, string[]>();
  for (const { key, value, kind, computed, static: isStatic } of rest) {
    const owner = isStatic ? name : `${name}.prototype`;
    const named = key.type === "Identifier" && !computed ? literal(key.name) : `(${textOf(key)})`;
    const place = `${owner},${named}`;
    if (kind === "method") steps.push(`${owner}[${named}]=function${textOf(value)}`);
    else accessors.set(place, [...(accessors.get(place) ?? []), `${kind}:function${textOf(value)}`]);
  }
  for (const [place, pair] of accessors) steps.push(`Object.defineProperty(${place},{${pair}})`);
  return `(function(${BASE}){${steps.join(";")};return ${name}}(${superClass ? `(${textOf(superClass)})` : ""}))`;
}

/** Calls the base's constructor. That of an error makes a new object, and leaves `this` as it is. */
function construct({ superClass }: Class, list: string): string {
  const call = `${BASE}.apply(this,${list})`;
  const isError = superClass?.type === "Identifier" && ERRORS.test(superClass.name);
  return isError ? `(this.message=${call}.message)` : call;
}
