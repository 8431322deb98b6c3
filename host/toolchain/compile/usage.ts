/** Finds what an app does with the exports of its records modules, so that the rest costs nothing on the board. */
import { type AnyNode, type Expression, parse, type SpreadElement } from "acorn";
import { fullAncestor } from "acorn-walk";
import { delayOf } from "../../../device/options.ts";
import type { Usage } from "./target.ts";

export interface Uses extends Usage {
  readonly create: boolean;
  readonly stream: boolean;
  /** Whether it may be given to `link.settings`, and to `link.command` as a request or a reply. */
  readonly settings: boolean;
  readonly command: boolean;
  /** The app does something with it that the build cannot follow. */
  readonly opaque: boolean;
  /** The batch sizes that the app gives as literals. */
  readonly batches: readonly number[];
}

/** Stands for a use that the analysis cannot follow, such as passing the type to a function. */
const UNKNOWN = Number.NaN;

/** The options of one call that opens a stream. */
interface Opening {
  batch: number;
  maxDelayMs: number;
  /** 0 or 1. */
  compress: number;
}

const OPTIONS = ["batch", "maxDelayMs", "compress"] as const;

const OPAQUE: Opening = { batch: UNKNOWN, maxDelayMs: UNKNOWN, compress: UNKNOWN };

/**
 * `code` is the app alone, with each export of a records module replaced by a variable that holds `marker(index)`.
 * Whatever cannot be followed counts as used, as long as the app names the feature anywhere.
 */
export function findUses(code: string): Map<number, Uses> {
  // Not as a module, which may not declare a function twice as a script may.
  const program = parse(code, {
    ecmaVersion: "latest",
    allowImportExportEverywhere: true,
    allowAwaitOutsideFunction: true,
  });
  const exports = new Map<string, number>();
  const numbers = new Map<string, number>();
  const words = wordsOf(code);
  const declared = new Map<string, number>();
  const written = new Set<string>();
  const noteExport = (name: string, node: AnyNode | null | undefined): void => {
    const value = node?.type === "Literal" && node.value;
    if (typeof value === "string" && value.startsWith(MARK)) exports.set(name, Number(value.slice(MARK.length)));
  };

  fullAncestor(program, (node, _, ancestors) => {
    if (node.type === "Identifier" && isTarget(node, ancestors.at(-2) as AnyNode)) written.add(node.name);
    // A module that is loaded by `require` declares its variables first, and assigns them when it runs.
    const [name, given] = node.type === "AssignmentExpression" ? [node.left, node.right] : [];
    if (name?.type === "Identifier") noteExport(name.name, given);
    if (node.type !== "VariableDeclarator" || node.id.type !== "Identifier") return;
    declared.set(node.id.name, (declared.get(node.id.name) ?? 0) + 1);
    const value = node.init?.type === "Literal" ? node.init.value : undefined;
    noteExport(node.id.name, node.init);
    // Top-level declarations are enough, since esbuild gives their names to nothing else in the bundle.
    if (typeof value === "number" && ancestors.length === 3) numbers.set(node.id.name, value);
  });
  for (const name of numbers.keys()) if (written.has(name) || declared.get(name) !== 1) numbers.delete(name);

  const unused = () => ({ create: false, settings: false, command: false, openings: [] as Opening[] });
  const found = new Map([...exports.values()].map((index) => [index, unused()]));
  const unfollowed = { settings: false, command: false };
  fullAncestor(program, (node, _, ancestors) => {
    const call = declarationOf(node);
    if (call?.types.some((type) => !(type.type === "Identifier" && exports.has(type.name)))) {
      unfollowed[call.role] = true;
    }
    const use = node.type === "Identifier" ? found.get(exports.get(node.name) ?? -1) : undefined;
    const parent = ancestors.at(-2) as AnyNode;
    if (!use || (parent.type === "VariableDeclarator" && parent.id === node)) return;
    const declaration = declarationOf(parent);
    if (parent.type === "MemberExpression" && propertyOf(parent) === "create") use.create = true;
    else if (declaration?.types.includes(node)) use[declaration.role] = true;
    else if (
      parent.type === "CallExpression" &&
      propertyOf(parent.callee) === "stream" &&
      parent.arguments[0] === node
    ) {
      use.openings.push(optionsOf(parent.arguments[1], numbers));
    } else {
      use.create ||= words.has("create");
      use.openings.push(OPAQUE);
    }
  });

  const uses = new Map<number, Uses>();
  for (const [index, { create, settings, command, openings }] of found) {
    const batches = openings.map(({ batch }) => batch);
    // An unknown value is NaN, which equals nothing.
    const [first] = openings;
    const agree = openings.every((one) => OPTIONS.every((name) => one[name] === first[name]));
    const batched = words.has("batch") && batches.some((batch) => batch !== 1);
    const samples = words.has("writeSamples");
    const compress = (batched || samples) && words.has("compress") && openings.some((one) => one.compress !== 0);
    const opaque = openings.includes(OPAQUE);
    uses.set(index, {
      create,
      settings: settings || (opaque && unfollowed.settings),
      command: command || (opaque && unfollowed.command),
      stream: batches.length > 0,
      opaque,
      fixed: agree && first ? { ...first, compress } : undefined,
      single: batches.some((batch) => !(batch > 1)),
      batched,
      resends: words.has("resendBytes"),
      samples,
      compress,
      batches: batches.filter((batch) => !Number.isNaN(batch)),
    });
  }
  return uses;
}

export function wordsOf(code: string): Set<string> {
  return new Set(code.match(/\w+/g));
}

const MARK = "wirebind export ";

export function marker(index: number): string {
  return MARK + index;
}

function isTarget(node: AnyNode, parent: AnyNode): boolean {
  if (parent.type === "AssignmentExpression" || parent.type === "ForOfStatement") return parent.left === node;
  return ["UpdateExpression", "ArrayPattern", "ObjectPattern"].includes(parent.type);
}

function propertyOf(node: AnyNode): string | undefined {
  const named = node.type === "MemberExpression" && !node.computed;
  return named && node.property.type === "Identifier" ? node.property.name : undefined;
}

/** The arguments that are record types, if this may be a call of `link.settings` or `link.command`. */
function declarationOf(node: AnyNode): { role: "settings" | "command"; types: AnyNode[] } | undefined {
  if (node.type !== "CallExpression") return undefined;
  const role = propertyOf(node.callee);
  if (role !== "settings" && role !== "command") return undefined;
  // Drivers have methods of these names too, and mostly give them literals.
  const types = node.arguments.slice(0, role === "settings" ? 1 : -1).filter(({ type }) => type !== "Literal");
  return { role, types };
}

function optionsOf(options: Expression | SpreadElement | undefined, numbers: ReadonlyMap<string, number>): Opening {
  const opening: Opening = { batch: 1, maxDelayMs: delayOf(undefined), compress: 0 };
  if (options === undefined) return opening;
  if (options.type !== "ObjectExpression") return OPAQUE;
  for (const property of options.properties) {
    if (property.type !== "Property" || property.computed) return OPAQUE;
    const { key } = property;
    const name = key.type === "Identifier" ? key.name : key.type === "Literal" && key.value;
    const value = numberOf(property.value, numbers);
    if (name === "batch") opening.batch = value;
    if (name === "maxDelayMs") opening.maxDelayMs = Number.isNaN(value) ? UNKNOWN : delayOf(value);
    if (name === "compress")
      opening.compress = property.value.type === "Literal" ? Number(!!property.value.value) : UNKNOWN;
  }
  return opening;
}

function numberOf(node: AnyNode, numbers: ReadonlyMap<string, number>): number {
  if (node.type === "Literal" && typeof node.value === "number") return node.value;
  if (node.type === "UnaryExpression" && node.operator === "-") return -numberOf(node.argument, numbers);
  return (node.type === "Identifier" ? numbers.get(node.name) : undefined) ?? UNKNOWN;
}
