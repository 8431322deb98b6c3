/** Rewrites destructuring, default and rest parameters and spread, which Espruino lacks and esbuild leaves as they are. */
import { type AnyNode, type Expression, type Function as FunctionNode, type Node, type Pattern, parse } from "acorn";
import { fullAncestor } from "acorn-walk";
import { literal } from "../compile/expressions.ts";
import { Edits, type TextOf } from "./edits.ts";

/** The items of a list from a position on. Espruino's iterables are all indexed: arrays, typed arrays and strings. */
const ITEMS_FROM = "(function(a,i){for(var r=[];i<a.length;)r.push(a[i++]);return r})";

export function lowerPatterns(code: string): string {
  const lowering = new Lowering(code);
  fullAncestor(parse(code, { ecmaVersion: "latest" }), (node, _, ancestors) => lowering.visit(node, ancestors.at(-2)));
  return lowering.edits.result();
}

function isPattern(node: Node | null | undefined): node is Pattern {
  return /^(ObjectPattern|ArrayPattern|AssignmentPattern|RestElement)$/.test(node?.type ?? "");
}

export function spreads(items: readonly (Node | null)[]): boolean {
  return items.some((item) => item?.type === "SpreadElement");
}

class Lowering {
  readonly edits: Edits;
  /** The minifier makes no name of this form. */
  private temporaries = 0;

  constructor(code: string) {
    this.edits = new Edits(code);
  }

  visit(node: AnyNode, parent: AnyNode | undefined): void {
    const { edits } = this;
    if (node.type === "VariableDeclarator" && isPattern(node.id) && node.init) {
      const { id, init } = node;
      // The minifier leaves no space between `let` and a pattern.
      edits.replace(node, (textOf) => ` ${this.bind(id, textOf(init), textOf)}`);
    } else if (node.type === "AssignmentExpression" && isPattern(node.left)) {
      edits.replace(node, (textOf) => this.assign(node.left, node.right, textOf));
    } else if (node.type === "ForOfStatement" || node.type === "ForInStatement") {
      this.loop(node);
    } else if (node.type === "FunctionDeclaration" || node.type === "FunctionExpression") {
      this.parameters(node);
    } else if (node.type === "ArrayExpression" && spreads(node.elements)) {
      edits.replace(node, (textOf) => listOf(node.elements, textOf));
    } else if (node.type === "CallExpression" && spreads(node.arguments)) {
      const wrapped = parent?.type === "NewExpression";
      edits.replace(node, (textOf) => {
        const call = applied(node.callee, listOf(node.arguments, textOf), textOf);
        return wrapped ? `(${call})` : call;
      });
    }
  }

  private fresh(): string {
    return `$t${this.temporaries++}_`;
  }

  /** Assignments that give each name in the pattern its part of `value`. Temporaries among them go into `made`. */
  private bind(pattern: Pattern, value: string, textOf: TextOf, made: string[] = []): string[] {
    if (!isPattern(pattern)) return [`${textOf(pattern)}=${value}`];
    const whole = this.fresh();
    made.push(whole);
    const part = (inner: Pattern, from: string): string[] => this.bind(inner, from, textOf, made);
    return [`${whole}=(${value})`, ...partsOf(pattern, whole, textOf).flatMap(([inner, from]) => part(inner, from))];
  }

  /** An expression cannot declare variables, so its temporaries are the parameters of a function. */
  private assign(pattern: Pattern, value: Expression, textOf: TextOf): string {
    const [whole, made] = [this.fresh(), [] as string[]];
    const steps = this.bind(pattern, whole, textOf, made);
    return `(function(${[whole, ...made]}){return ${steps},${whole}}.call(this,(${textOf(value)})))`;
  }

  private loop({ left, body }: { left: AnyNode; body: Node }): void {
    const pattern = left.type === "VariableDeclaration" ? left.declarations[0].id : undefined;
    if (left.type !== "VariableDeclaration" || !isPattern(pattern)) return;
    const item = this.fresh();
    this.edits.replace({ start: left.start, end: body.end }, (textOf) => {
      const head = textOf({ start: left.end, end: body.start });
      return `var ${item} ${head}{${left.kind} ${this.bind(pattern, item, textOf)};${textOf(body)}}`;
    });
  }

  private parameters({ params, body }: FunctionNode): void {
    if (!params.some(isPattern)) return;
    this.edits.replace({ start: params[0].start, end: body.end }, (textOf) => {
      const names: string[] = [];
      const steps = params.flatMap((param, index) => {
        if (param.type === "RestElement") return this.bind(param.argument, `${ITEMS_FROM}(arguments,${index})`, textOf);
        names.push(isPattern(param) ? this.fresh() : textOf(param));
        return isPattern(param) ? this.bind(param, names[index], textOf) : [];
      });
      return `${names}){var ${steps};${textOf({ start: body.start + 1, end: body.end })}`;
    });
  }
}

/** The patterns one level down, each with the expression for its value. */
function partsOf(pattern: Pattern, whole: string, textOf: TextOf): [Pattern, string][] {
  if (pattern.type === "AssignmentPattern")
    return [[pattern.left, `${whole}===void 0?(${textOf(pattern.right)}):${whole}`]];
  if (pattern.type === "ArrayPattern") {
    return pattern.elements.flatMap((item, index): [Pattern, string][] => {
      if (item?.type === "RestElement") return [[item.argument, `${ITEMS_FROM}(${whole},${index})`]];
      return item ? [[item, `${whole}[${index}]`]] : [];
    });
  }
  // esbuild has already rewritten the rest of an object.
  return (pattern.type === "ObjectPattern" ? pattern.properties : []).flatMap((property): [Pattern, string][] => {
    if (property.type !== "Property") return [];
    const { key, computed, value } = property;
    return [[value, `${whole}[${key.type === "Identifier" && !computed ? literal(key.name) : textOf(key)}]`]];
  });
}

function listOf(items: readonly (AnyNode | null)[], textOf: TextOf): string {
  const parts = items.map((item) =>
    item?.type === "SpreadElement"
      ? `${ITEMS_FROM}((${textOf(item.argument)}),0)`
      : `[${item ? `(${textOf(item)})` : "void 0"}]`,
  );
  return `[].concat(${parts})`;
}

function applied(callee: AnyNode, list: string, textOf: TextOf): string {
  if (callee.type !== "MemberExpression") return `(${textOf(callee)}).apply(void 0,${list})`;
  const { object, property, computed } = callee;
  const key = property.type === "Identifier" && !computed ? literal(property.name) : textOf(property);
  return `(function(o,k,a){return o[k].apply(o,a)}((${textOf(object)}),(${key}),${list}))`;
}
