/**
 * The groups that kinds of type fall into. A switch over kinds rules out whole groups with these and lists the rest, so
 * that a new kind is a type error wherever it needs handling. A `default` may only pass the type on as a narrower one.
 */
import { ON_HOST } from "./on-host.ts";
import type { Shape } from "./types.ts";

const NUMBERS = ["u8", "u16", "u32", "i8", "i16", "i32", "f32", "f64", "u64", "i64"] as const;
const ATOMS = [...NUMBERS, "bool", "enumeration", "text", "bytes", "datetime", "uuid"] as const;
const CONTAINERS = ["record", "variant", "array", "sequence", "map"] as const;
const HOST_ONLY = ["u64", "i64", "binding", "adapter", "recursive", "any"] as const;

type ShapeOf<Kinds extends readonly string[]> = Extract<Shape, { kind: Kinds[number] }>;
export type AtomShape = ShapeOf<typeof ATOMS>;
export type ContainerKind = (typeof CONTAINERS)[number];

function groupOf<Kinds extends readonly Shape["kind"][]>(kinds: Kinds): (type: Shape) => type is ShapeOf<Kinds> {
  const group = new Set(kinds);
  return (type): type is ShapeOf<Kinds> => group.has(type.kind);
}

export const isAtomShape = groupOf(ATOMS);
export const isContainer = groupOf(CONTAINERS);
export const isNumeric = groupOf(NUMBERS);
export const isFloat = groupOf(["f32", "f64"] as const);
/** Whether a type has a `max` that counts bytes or items. */
export const isCounted = groupOf(["text", "bytes", "sequence", "map"] as const);
/** No board sends these, so `checkForWire` and `decodeSchema` refuse them. */
export const isHostOnly = groupOf(HOST_ONLY);

/** For code that handles only what a board sends. */
export function assertFromBoard(type: Shape): asserts type is Exclude<Shape, ShapeOf<typeof HOST_ONLY>> {
  if (ON_HOST && isHostOnly(type)) throw new TypeError(`a type of the kind "${type.kind}" works on the host only`);
}
