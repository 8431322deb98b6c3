/**
 * Carries `meta` to a format. The keys of a step, of a wrapper such as `optional` and of the type inside it are merged,
 * and the outer ones win. Without any `meta`, every function here returns what it was given.
 */
import type { AdapterShape, Meta, Metadata, OptionalShape, RecursiveShape, Type } from "../schema/types.ts";
import { cached } from "./fields.ts";

type Wrapper = OptionalShape | AdapterShape | RecursiveShape;

/** The type of a record or sequence that a traversal opens by hand, which a format may treat as it does any binding. */
const BY_HAND: Type = { kind: "binding", create: () => ({}), traverse: () => undefined };

export function withMeta(type: Type, outer: Meta | undefined): Type {
  return outer ? { ...type, meta: { ...type.meta, ...outer } } : type;
}

const contentOf = (type: Wrapper): Type => (type.kind === "recursive" ? type.resolve() : type.item);
const markedContent = cached((type: Wrapper) => withMeta(contentOf(type), type.meta));

/** The type inside a wrapper. */
export function innerOf(type: Wrapper): Type {
  return type.meta ? markedContent(type) : contentOf(type);
}

/** The type of a step that has none but the binding's own, if that. */
export function stepType(binding: Type | undefined, step: Metadata | undefined): Type | undefined {
  return step?.meta ? withMeta(binding ?? BY_HAND, step.meta) : binding;
}

/** A field's type, with the options of its step. */
export function withOptions(type: Type, options: Metadata | undefined): Type {
  if (!options) return type;
  const field = { ...type, ...options };
  if (type.meta) field.meta = { ...type.meta, ...options.meta };
  if (type.cbor?.matrix) field.cbor = { matrix: true, ...field.cbor };
  return field;
}
