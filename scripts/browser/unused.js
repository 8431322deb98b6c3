// Leaves out what only the host uses. A bundler keeps every method of a class, and every constant that a call makes.
import { transformSync } from "esbuild";
import { edited, propertyOf, stringOf, treeOf, walk } from "./syntax.js";

const CALLED_BY_THE_LANGUAGE = ["toString", "toJSON", "valueOf", "then", "next", "return", "throw"];

const isPropertyName = (node, parent) =>
  propertyOf(parent) && !parent.shorthand && (node === parent.property || node === parent.key);

/**
 * Keeps a declaration only if kept code names it, and a class's member only if kept code, or a page, has a property of its
 * name. Making a constant has no other effect, as the package's `sideEffects` promises.
 */
export function withoutUnused(code, { boundary }) {
  const tree = treeOf(code);
  /** What is needed once a name is: `name` for a declaration, and `.name` for members. */
  const waiting = new Map();
  const [needed, kept] = [new Set(), new Set()];
  const need = (name) => {
    if (needed.has(name)) return;
    needed.add(name);
    for (const node of waiting.get(name) ?? []) keep(node);
  };
  const keepFor = (name, node) => {
    waiting.set(name, [...(waiting.get(name) ?? []), node]);
    if (needed.has(name)) keep(node);
  };
  const keep = (top) => {
    kept.add(top);
    walk(top, (node, parent) => {
      const property = propertyOf(node);
      if (node !== top && parent.type === "ClassBody" && property && property !== "constructor") {
        keepFor(`.${property}`, node);
        return false;
      }
      if (node.type === "Identifier") need(isPropertyName(node, parent) ? "" : node.name);
      else if (node.type === "MemberExpression" || parent?.type === "ObjectPattern") need(`.${property}`);
      else if (stringOf(node)) need(`.${node.value}`);
      return true;
    });
  };
  for (const name of [...boundary, ...CALLED_BY_THE_LANGUAGE]) need(`.${name}`);
  for (const node of tree.body) {
    const { id } = node.declarations?.length === 1 ? node.declarations[0] : node;
    if (id?.name) keepFor(id.name, node);
    else keep(node);
  }
  const unused = [...waiting.values()].flat().filter((node) => !kept.has(node));
  return edited(
    code,
    unused.map(({ start, end }) => [start, end, ""]),
  );
}

/** Leaves out each field that is only declared. It reads as undefined all the same, unless a base class sets it. */
export function withoutBareFields(code) {
  const edits = [];
  walk(treeOf(code), ({ type, value, start, end }) => {
    if (type === "PropertyDefinition" && !value) edits.push([start, end, ""]);
  });
  return edited(code, edits);
}

/** Puts each number or string that has a name in capitals where it is used, and folds what then is constant. */
export function withLiteralsInPlace(code) {
  const define = {};
  const isLiteral = (id, init) =>
    /^[A-Z][A-Z\d_]+$/.test(id.name) && /^(number|string|boolean)$/.test(typeof init.value);
  const rest = withOneNameEach(code, (id, init) => {
    if (isLiteral(id, init)) define[id.name] = JSON.stringify(init.value);
    return !isLiteral(id, init);
  });
  return withOneNameEach(transformSync(rest, { define, minifySyntax: true }).code, () => true);
}

/** Gives each of the module's variables a statement of its own, if it is `wanted`. */
function withOneNameEach(code, wanted) {
  const textOf = (node) => (node ? code.slice(node.start, node.end) : "void 0");
  const edits = treeOf(code).body.flatMap(({ declarations, start, end }) => {
    const lines = declarations
      ?.flatMap(({ id, init }) =>
        id.elements && init.elements ? id.elements.map((name, i) => [name, init.elements[i]]) : [[id, init]],
      )
      .flatMap(([id, init]) => (wanted(id, init) ? `var ${textOf(id)} = ${textOf(init)};` : []));
    return lines ? [[start, end, lines.join("\n")]] : [];
  });
  return edited(code, edits);
}
