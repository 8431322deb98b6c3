// Reading and rewriting the bundle's text.
import { parse } from "acorn";

export const treeOf = (code) => parse(code, { ecmaVersion: "latest", sourceType: "module" });

/** Calls `visit(node, parent)` for a node and all within it. If that returns false, the node's parts are skipped. */
export function walk(node, visit, parent) {
  if (visit(node, parent) === false) return;
  for (const key in node) {
    const value = node[key];
    if (typeof value !== "object" || value === null) continue;
    for (const part of Array.isArray(value) ? value : [value]) if (part?.type) walk(part, visit, node);
  }
}

/** The name in `a.name`, `{ name: … }` or a class's `name() {}`. Undefined for any other node. */
export function propertyOf(node) {
  const key = node.type === "MemberExpression" ? node.property : node.key;
  return !node.computed && key?.type === "Identifier" ? key.name : undefined;
}

export const stringOf = (node) => (node.type === "Literal" && typeof node.value === "string" ? node.value : undefined);

/** Applies edits `[start, end, text]`. One that lies within an earlier one is left out. */
export function edited(code, edits) {
  let [result, at] = ["", 0];
  for (const [start, end, text] of edits.toSorted(
    (a, b) => a[0] - b[0] || (a[1] > a[0]) - (b[1] > b[0]) || b[1] - a[1],
  )) {
    if (start < at) continue;
    result += code.slice(at, start) + text;
    at = end;
  }
  return result + code.slice(at);
}
