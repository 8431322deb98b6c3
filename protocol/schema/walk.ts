/**
 * The one walk over a type: its parts, its leaves and their units.
 *
 * A unit on a container holds for every value inside it that states none of its own, except for the keys of a map.
 */

import { isAtomShape } from "./kinds.ts";
import { ON_HOST } from "./on-host.ts";
import type { Type, VariantShape } from "./types.ts";
import { propertyOf } from "./values.ts";

/** A type directly inside another. */
export interface Part {
  readonly type: Type;
  /** What it adds to a path such as `probes[].name`. */
  readonly step: string;
  /** The name of a record's field or of a variant's case. */
  readonly name?: string;
}

export function partsOf(type: Type): Part[] {
  if (isAtomShape(type)) return [];
  switch (type.kind) {
    case "record":
    case "variant":
      return (type.kind === "record" ? type.fields : type.cases).map((field) => ({ ...field, step: `.${field.name}` }));
    case "map":
      return [type.key, type.item].map((part, i) => ({ type: part, step: i === 0 ? "[key]" : "[]" }));
    case "array":
    case "sequence":
      return [{ type: type.item, step: "[]" }];
    case "optional":
    case "adapter":
    case "recursive":
      return [{ type: type.kind === "recursive" ? type.resolve() : type.item, step: "" }];
    case "binding":
    case "any":
      return [];
  }
}

export interface Place {
  readonly type: Type;
  readonly path: string;
  readonly depth: number;
  readonly unit: string | undefined;
}

/** A type and all that it contains, depth first. A recursive type is entered once. */
export function* walk(root: Type, rootPath = "", outerUnit?: string): Generator<Place> {
  const entered = new Set<unknown>();
  const stack: Place[] = [{ type: root, path: rootPath, depth: 0, unit: root.unit ?? outerUnit }];
  for (let place = stack.pop(); place; place = stack.pop()) {
    yield place;
    if (place.type.kind === "recursive" && entered.size === entered.add(place.type.resolve).size) continue;
    for (const { type, step } of partsOf(place.type).reverse()) {
      const unit = type.unit ?? (step === "[key]" ? undefined : place.unit);
      stack.push({ type, path: place.path + step, depth: place.depth + 1, unit });
    }
  }
}

/** The unit of a value, or of the items that it holds. `outer` is that of the container around it. */
export function unitOf(type: Type, outer?: string): string | undefined {
  return "item" in type ? unitOf(type.item, type.unit ?? outer) : (type.unit ?? outer);
}

/** By the path of a value inside a type, such as `[].x`. */
export type Units = Readonly<Record<string, string>>;

/** The unit of each value in a type that has one. */
export function unitsOf(type: Type, outer?: string): Units {
  const atoms = [...walk(type, "", outer)].filter((place) => place.unit && partsOf(place.type).length === 0);
  return Object.fromEntries(atoms.map(({ path, unit }) => [path, unit as string]));
}

/** The first path that has a unit in both, and not the same one. */
export function changedUnit(before: Units = {}, after: Units = {}): string | undefined {
  return Object.keys(after).find((path) => (before[path] ?? after[path]) !== after[path]);
}

/** One cell of a flattened value. */
export interface Leaf {
  /** Never `optional`: an absent value reads as undefined. */
  readonly type: Type;
  /** Field names, case names and array positions, from the root down. */
  readonly path: readonly (string | number)[];
  /** The label that each step of the path has, if any. */
  readonly labels: readonly (string | undefined)[];
  readonly unit: string | undefined;
  /** Takes the leaf's value out of the root's. Undefined inside an absent part, or in another case of a variant. */
  readonly read: (root: unknown) => unknown;
}

/** The type of a variant's `kind`. */
export function caseNamesOf(type: VariantShape): Type {
  return { kind: "enumeration", values: type.cases.map((field) => field.name) };
}

/**
 * Flattens records, and the other containers that are asked for, depth first. A variant gives a leaf for its `kind`, and
 * then those of every case. Any other container is one leaf.
 */
export function leavesOf(root: Type, { arrays = true, variants = false } = {}): Leaf[] {
  const leaves: Leaf[] = [];
  const visit = (leaf: Leaf): void => {
    const { type, path, labels, unit } = leaf;
    const then = (next: Leaf["read"]): Leaf["read"] => (path.length === 0 ? next : chain(leaf.read, next));
    const enter = (part: Type, step: string | number, read: Leaf["read"]): void =>
      visit({ type: part, path: [...path, step], labels: [...labels, part.label], unit: part.unit ?? unit, read });
    if (type.kind === "optional") {
      const { item } = type;
      visit({
        ...leaf,
        type: item,
        labels: [...labels.slice(0, -1), item.label ?? labels.at(-1)],
        unit: item.unit ?? unit,
      });
    } else if (type.kind === "record") {
      for (const field of type.fields) enter(field.type, field.name, then(fieldReader(field.name)));
    } else if (type.kind === "array" && arrays) {
      for (let i = 0; i < type.length; i++) enter(type.item, i, then(fieldReader(i)));
    } else if (ON_HOST && type.kind === "variant" && variants) {
      leaves.push({ ...leaf, type: caseNamesOf(type), read: then(fieldReader("kind")) });
      for (const each of type.cases) enter(each.type, each.name, then(caseReader(each.name)));
    } else leaves.push({ ...leaf, unit: unitOf(type, unit) });
  };
  visit({ type: root, path: [], labels: [], unit: root.unit, read: (value) => value });
  return leaves;
}

export function fieldReader(key: string | number): Leaf["read"] {
  if (key in Object.prototype) return (owner) => propertyOf(owner as object, key as string);
  return (owner) => (owner as Record<string, unknown>)[key];
}

/** Reads the value of a variant if it has this case. */
export function caseReader(name: string): Leaf["read"] {
  return (variant) => ((variant as { kind: string }).kind === name ? (variant as { value: unknown }).value : undefined);
}

export function chain(outer: Leaf["read"], inner: Leaf["read"]): Leaf["read"] {
  return (root) => {
    const part = outer(root);
    return part === undefined ? undefined : inner(part);
  };
}
