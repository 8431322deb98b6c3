/** Facts about types that both reading and writing need. */

import { isAtomShape } from "../schema/kinds.ts";
import type { Field, Metadata, OptionalShape, Type } from "../schema/types.ts";
import { caseNamesOf, partsOf } from "../schema/walk.ts";
import type { Naming } from "./format.ts";

/** Types are frozen, so whatever follows from one is worked out once. `aid` must not affect the result. */
export function cached<K extends object, V, Aid = void>(compute: (key: K, aid: Aid) => V): (key: K, aid: Aid) => V {
  const known = new WeakMap<K, V>();
  return (key, aid) => {
    let value = known.get(key);
    if (value === undefined) {
      value = compute(key, aid);
      known.set(key, value);
    }
    return value;
  };
}

/** A type without the indirection of `recursive`. */
export function resolved(type: Type): Type {
  return type.kind === "recursive" ? resolved(type.resolve()) : type;
}

/** The type of what is stored for a value that is present. */
export function storedType(type: Type): Type {
  if (type.kind === "recursive") return storedType(type.resolve());
  return type.kind === "optional" || type.kind === "adapter" ? storedType(type.item) : type;
}

export function isAtom(type: Type): boolean {
  return isAtomShape(storedType(type));
}

/** Whether a map's keys can be the names of a record. Otherwise most formats write it as a sequence of pairs. */
export function isNameable(key: Type): boolean {
  const type = resolved(key);
  return type.kind === "adapter" ? isNameable(type.item) : type.kind !== "optional" && isAtom(type);
}

/** A field's type, with the metadata of the type inside an `optional`, and the `meta` inside any wrapper, moved up to it. */
export function withMetadata(type: Type): Type {
  if (type.kind === "optional") return mergedMetadata(type);
  if (type.kind !== "adapter" && type.kind !== "recursive") return type;
  const { meta } = withMetadata(type.kind === "adapter" ? type.item : type.resolve());
  return meta ? { ...type, meta: { ...meta, ...type.meta } } : type;
}

const mergedMetadata = cached((type: OptionalShape): Type => {
  const { unit, label, aliases, column, xml, cbor, meta } = withMetadata(type.item);
  const key = type.cbor?.key ?? cbor?.key;
  const merged = { unit, label, aliases, column, xml, ...type, cbor: { tag: type.cbor?.tag, key } };
  return meta ? { ...merged, meta: { ...meta, ...type.meta } } : merged;
});

export const caseNames = cached(caseNamesOf);

/** Whether reading or writing the type calls a user's function, which must then not be tried twice. */
export const runsUserCode = cached((root: Type): boolean => {
  const types = new Set([root]);
  for (const type of types) {
    if (type.kind === "binding" || type.kind === "adapter") return true;
    for (const part of partsOf(type)) types.add(part.type);
  }
  return false;
});

export const BY_NAME: Naming = { keyOf: (name) => name };

/** The keys under which a field is read: first the one that is written. */
export function keysOf(name: string, field: Metadata, naming: Naming): (string | number)[] {
  const key = naming.keyOf(name, field);
  if (field.aliases) return [key, name, ...field.aliases];
  return key === name ? [name] : [key, name];
}

/** Makes a function from a key to the position of its field, or -1. */
export const fieldIndex = cached((naming: Naming) =>
  cached((fields: readonly Field[]): ((key: unknown) => number) => {
    const exact = new Map<unknown, number>();
    const loose = new Map<string, number>();
    const keys = fields.map((field) => keysOf(field.name, withMetadata(field.type), naming));
    // Every field's own key comes before any field's former name.
    for (let rank = 0; keys.some((list) => rank < list.length); rank++) {
      keys.forEach((list, index) => {
        if (rank >= list.length) return;
        if (!exact.has(list[rank])) exact.set(list[rank], index);
        const spelling = naming.loosen?.(String(list[rank]));
        if (spelling && !loose.has(spelling)) loose.set(spelling, index);
      });
    }
    return (key) => exact.get(key) ?? (naming.loosen && loose.get(naming.loosen(String(key)))) ?? -1;
  }),
);

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Whether a value can have a record's fields. Instances of classes can. */
export function isRecordLike(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
