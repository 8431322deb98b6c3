// Shortens what a page's own minifier cannot, since it does not know which names are private.
import { transformSync } from "esbuild";
import { edited, propertyOf, stringOf, treeOf, walk } from "./syntax.js";

/** Renames each property that the bundle both defines and reads by name, unless it is `fixed` or is also a string. */
export function withShortProperties(code, { fixed }) {
  const [defined, read, strings] = [new Set(), new Set(), new Set()];
  walk(treeOf(code), (node, parent) => {
    strings.add(stringOf(node));
    (node.type === "MemberExpression" || parent?.type === "ObjectPattern" ? read : defined).add(propertyOf(node));
  });
  const ours = [...defined].filter((name) => name && read.has(name) && !strings.has(name) && !fixed.has(name));
  const exactly = (names) => new RegExp(`^(${names.join("|").replaceAll("$", "\\$")})$`);
  // A new name must not be one that an object from outside may have.
  const taken = [...fixed, ...strings].filter((name) => /^\w{1,2}$/.test(name));
  return transformSync(code, { mangleProps: exactly(ours), reserveProps: exactly(taken), minifySyntax: true }).code;
}

const isFunction = ({ type }) => type === "FunctionDeclaration" || type === "FunctionExpression";

/** Has a method that says `this` often say `self`, which a minifier can rename. */
export function withSelf(code) {
  const edits = [];
  walk(treeOf(code), (method) => {
    if (!isFunction(method)) return;
    const uses = [];
    let callsSuper = false;
    walk(method.body, (node) => {
      if (node.type === "ThisExpression") uses.push([node.start, node.end, "$self"]);
      callsSuper ||= node.type === "Super";
      return !isFunction(node) && node.type !== "ClassBody";
    });
    const start = method.body.start + 1;
    if (uses.length >= 4 && !callsSuper) edits.push([start, start, "let $self = this;"], ...uses);
  });
  return edited(code, edits);
}

/** Their functions need no `this`. */
const NAMESPACES = new Set(["Math", "Number", "Object", "Array", "ArrayBuffer", "JSON"]);
const GLOBALS =
  /^((Big)?(Uint|Int|Float)\d+Array|DataView|Number|Object|Map|Set|Promise|(Type)?Error|Text(De|En)coder)$/;

/** Puts long strings, built-ins and property names that come often into constants, which a minifier can rename. */
export function withConstants(code) {
  const constants = new Map();
  const note = (value, { start, end }, saving, text = (name) => name) => {
    constants.set(value, [...(constants.get(value) ?? []), { start, end, saving, text }]);
  };
  walk(treeOf(code), (node, parent) => {
    if (/^(Import|Export)/.test(node.type)) return false;
    const [property, source] = [propertyOf(node), code.slice(node.start, node.end)];
    if (source === "void 0" || (node.type === "MemberExpression" && property && NAMESPACES.has(node.object.name))) {
      note(source, node, source.length - 2);
      return false;
    }
    if (node.type === "MemberExpression" && property) {
      const dot = node.optional ? node.property.start : code.lastIndexOf(".", node.property.start);
      note(`"${property}"`, { start: dot, end: node.end }, property.length - 3, (name) => `[${name}]`);
    } else if (property && !["__proto__", "constructor"].includes(property)) {
      const value = node.shorthand ? `: ${property}` : "";
      note(`"${property}"`, node.key, property.length - 4, (name) => `[${name}]${value}`);
    } else if (
      node !== parent?.key &&
      ((node.type === "Literal" && !node.regex) || (node.type === "Identifier" && GLOBALS.test(node.name)))
    ) {
      note(source, node, source.length - 2);
    }
    return true;
  });
  const [lines, edits] = [[], []];
  for (const [value, all] of constants) {
    const uses = all.filter(({ saving }) => saving > 0);
    if (uses.reduce((sum, { saving }) => sum + saving, 0) < value.length + 12) continue;
    const name = `$${value.replace(/\W/g, "").slice(0, 20)}${lines.length}`;
    lines.push(`var ${name} = ${value};\n`);
    edits.push(...uses.map(({ start, end, text }) => [start, end, text(name)]));
  }
  return lines.join("") + edited(code, edits);
}

/** Writes the module's functions as arrows, which have no `function`, and often no `return`. */
export function withArrows(code) {
  const tree = treeOf(code);
  const keeps = new Set();
  walk(tree, (node) => {
    if (node.type === "NewExpression") keeps.add(node.callee.name);
    if (propertyOf(node) === "prototype") keeps.add(node.object?.name);
  });
  const usesOwn = (body) => /\b(this|arguments)\b/.test(code.slice(body.start, body.end));
  const chosen = tree.body.filter(
    (node) => node.type === "FunctionDeclaration" && !node.generator && !keeps.has(node.id.name) && !usesOwn(node),
  );
  // They go first, as their declarations were hoisted.
  const arrows = chosen.map(({ id, async, params, body }) => {
    const list = params.length > 0 ? code.slice(params[0].start, params.at(-1).end) : "";
    return `var ${id.name} = ${async ? "async " : ""}(${list}) => ${code.slice(body.start, body.end)};\n`;
  });
  return (
    arrows.join("") +
    edited(
      code,
      chosen.map(({ start, end }) => [start, end, ""]),
    )
  );
}
