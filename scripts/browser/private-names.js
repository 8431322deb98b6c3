// Gives the private members of every class the same few names, which then are the commonest and get the shortest.
import { edited, propertyOf, treeOf, walk } from "./syntax.js";

/** Names each by its rank and its class, as in `$0$Stream`. `declarations` is the module's .d.ts file, which says what is private. */
export function withPrivateNames(code, declarations) {
  const edits = [];
  walk(treeOf(code), (node) => {
    // A subclass shares its objects with its base, whose members have these names already.
    if (node.type !== "ClassDeclaration" || node.superClass) return;
    const [, members = ""] = new RegExp(`class ${node.id.name}\\b[^\\n]*\\n(.*?)^}`, "ms").exec(declarations) ?? [];
    const names = members.match(/(?<=^ {4}private (?:readonly |get )?)(?!constructor)\w+(?=[;(?])/gm) ?? [];
    const uses = usesIn(node.body, names).sort((a, b) => b.length - a.length);
    for (const [rank, places] of uses.entries()) {
      edits.push(...places.map(({ start, end, rest = "" }) => [start, end, `$${rank}$${node.id.name}${rest}`]));
    }
  });
  return edited(code, edits);
}

/** Drops the class from those names, once it is known which are used. */
export const withSharedNames = (code) => code.replace(/(\$\d+)\$[A-Z]\w*/g, "$1");

/** Leaves out a name that is also read from something other than `this`, which may be of the same class. */
function usesIn(body, names) {
  const uses = new Map(names.map((name) => [name, []]));
  const note = (node, owner, place) => {
    if (owner?.type === "ThisExpression") uses.get(propertyOf(node))?.push(place);
    else uses.delete(propertyOf(node));
  };
  for (const member of body.body) uses.get(propertyOf(member))?.push(member.key);
  walk(body, (node, parent) => {
    if (node.type === "MemberExpression") note(node, node.object, node.property);
    if (node.type !== "ObjectPattern") return;
    for (const part of node.properties) {
      note(part, parent.init, { ...part.key, rest: part.shorthand ? `: ${part.key.name}` : "" });
    }
  });
  return [...uses.values()];
}
