/** Saves the RAM and the time that the bundle's wrapper would cost on the board. */
import { type AnyNode, type BlockStatement, parse } from "acorn";
import { fullAncestor } from "acorn-walk";

/** An app with one of these words may use global names that the minifier cannot see. */
const REACHES_GLOBALS = ["global", "globalThis", "eval", "require"];

/** Names of the firmware that are short enough for the minifier to hit on. */
const BUILT_IN = /^(E|[A-H]\d)$/;

/**
 * Frees what only the app's startup uses, such as `openLink` and a type's `create`, once the startup is over.
 * The function around the bundle goes too where it can: each scope adds to every call, and a cell to every function.
 */
export function trim(code: string, words: ReadonlySet<string>, runsText: boolean): string {
  const declared: string[] = [];
  const needed = new Set<string>();
  let body: BlockStatement | undefined;
  fullAncestor(parse(code, { ecmaVersion: "latest" }), (node, _, ancestors) => {
    const [wrapper, ...inner] = (ancestors as AnyNode[]).filter(({ type }) => /Function|Class/.test(type));
    if (wrapper?.type !== "FunctionExpression") return;
    body ??= wrapper.body;
    const parent = ancestors.at(-2) as AnyNode;
    const declares =
      (parent.type === "VariableDeclarator" || parent.type === "FunctionDeclaration") && parent.id === node;
    if (node.type !== "Identifier") return;
    if (declares && ancestors.at(parent.type === "VariableDeclarator" ? -4 : -3) === body) declared.push(node.name);
    else if (inner.length > 0) needed.add(node.name);
  });
  if (!body) return code;
  const spent = words.has("eval") ? [] : [...new Set(declared)].filter((name) => !needed.has(name));
  const statements = code.slice(body.start + 1, body.end - 1) + (spent.length ? `;${spent.join("=")}=0` : "");
  const wrapped =
    runsText || declared.some((name) => BUILT_IN.test(name)) || REACHES_GLOBALS.some((word) => words.has(word));
  return wrapped ? `(function(){${statements}})()\n` : `${statements}\n`;
}
