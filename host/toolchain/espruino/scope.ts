/** Which declaration a name in a syntax tree refers to. A block's declarations count as its function's. */
import { type AnyNode, type Pattern, type Program, parse } from "acorn";
import { fullAncestor, recursive } from "acorn-walk";

const declared = new WeakMap<AnyNode, Set<string>>();

/** Takes both an ES module and Espruino's own kind of script, which is not strict. */
export function parseFile(code: string): Program {
  const options = { ecmaVersion: "latest", allowReturnOutsideFunction: true, allowHashBang: true } as const;
  return parse(code, { ...options, allowImportExportEverywhere: true });
}

/** Visits each node after its children, with its ancestors from the outermost to its parent. */
export function visit(root: AnyNode, visitor: (node: AnyNode, path: AnyNode[]) => void): void {
  fullAncestor(root, (node, _, ancestors) => visitor(node, ancestors.slice(0, -1) as AnyNode[]));
}

export function isScope(node: AnyNode): boolean {
  return node.type === "Program" || /Function/.test(node.type);
}

/** Whether this is the `this` of the file itself. */
export function isTopThis(node: AnyNode, path: readonly AnyNode[]): boolean {
  return node.type === "ThisExpression" && !path.some(({ type }) => /^(Function|Class)/.test(type));
}

export function namesOf(pattern: Pattern | null | undefined): string[] {
  if (pattern?.type === "Identifier") return [pattern.name];
  if (pattern?.type === "ArrayPattern") return pattern.elements.flatMap(namesOf);
  if (pattern?.type === "AssignmentPattern") return namesOf(pattern.left);
  if (pattern?.type === "RestElement") return namesOf(pattern.argument);
  if (pattern?.type !== "ObjectPattern") return [];
  return pattern.properties.flatMap((property) => namesOf(property.type === "Property" ? property.value : property));
}

/** The names that a program or a function declares. */
export function declaredIn(scope: AnyNode): ReadonlySet<string> {
  const known = declared.get(scope);
  if (known) return known;
  const names = new Set("params" in scope ? scope.params.flatMap(namesOf) : []);
  const add = (pattern: Pattern | null | undefined): void => {
    for (const name of namesOf(pattern)) names.add(name);
  };
  if (scope.type === "FunctionExpression") add(scope.id);
  recursive("params" in scope ? scope.body : scope, undefined, {
    Function: (node) => add(node.type === "FunctionDeclaration" ? node.id : undefined),
    Class: (node) => add(node.type === "ClassDeclaration" ? node.id : undefined),
    VariableDeclarator: (node) => add(node.id),
    ImportDeclaration: (node) => node.specifiers.map(({ local }) => add(local)),
  });
  declared.set(scope, names);
  return names;
}

/** The program, function or `catch` that declares a name; undefined for a global. */
export function ownerOf(name: string, path: readonly AnyNode[]): AnyNode | undefined {
  return path.findLast((outer) =>
    outer.type === "CatchClause" ? namesOf(outer.param).includes(name) : isScope(outer) && declaredIn(outer).has(name),
  );
}

/** "save" or "E.on", if the node is a global or a member of one. */
export function globalName(node: AnyNode | undefined, path: readonly AnyNode[]): string | undefined {
  if (node?.type === "Identifier") return ownerOf(node.name, path) ? undefined : node.name;
  if (node?.type !== "MemberExpression" || node.object.type !== "Identifier") return undefined;
  const member = node.computed ? stringOf(node.property) : node.property.type === "Identifier" && node.property.name;
  return member && globalName(node.object, path) ? `${node.object.name}.${member}` : undefined;
}

/** The value of a string literal, or of a template with nothing to fill in. */
export function stringOf(node: AnyNode | undefined): string | undefined {
  if (node?.type === "Literal") return typeof node.value === "string" ? node.value : undefined;
  return (node?.type === "TemplateLiteral" && node.quasis.length === 1 && node.quasis[0].value.cooked) || undefined;
}

/** The name in `require("name")`. */
export function requiredBy(node: AnyNode | null | undefined, path: readonly AnyNode[]): string | undefined {
  const requires = node?.type === "CallExpression" && globalName(node.callee, path) === "require";
  return requires ? stringOf(node.arguments[0]) : undefined;
}
