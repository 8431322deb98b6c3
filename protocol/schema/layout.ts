/** Where each value of a fixed-size record sits in a packed frame. See "Packed records" in docs/wire-format.md. */
import { isFloat } from "./kinds.ts";
import { isInteger, isRanged } from "./numbers.ts";
import type { FloatKind, IntegerKind, Type } from "./types.ts";
import { leavesOf } from "./walk.ts";

export type ElementKind = IntegerKind | FloatKind;

export interface Element {
  readonly kind: ElementKind;
  readonly bytes: number;
  /** The RFC 8746 tag of a little-endian array of these. */
  readonly tag: number;
  /** The stem of the JavaScript names: `Float32Array`, `getFloat32`. */
  readonly name: string;
}

/** In the order that their arrays take in a frame. */
export const ELEMENTS: readonly Element[] = [
  { kind: "f64", bytes: 8, tag: 86, name: "Float64" },
  { kind: "f32", bytes: 4, tag: 85, name: "Float32" },
  { kind: "u32", bytes: 4, tag: 70, name: "Uint32" },
  { kind: "i32", bytes: 4, tag: 78, name: "Int32" },
  { kind: "u16", bytes: 2, tag: 69, name: "Uint16" },
  { kind: "i16", bytes: 2, tag: 77, name: "Int16" },
  { kind: "u8", bytes: 1, tag: 64, name: "Uint8" },
  { kind: "i8", bytes: 1, tag: 72, name: "Int8" },
];

/** One number, boolean or enumeration of a record. */
export interface Leaf {
  /** Field names and array positions, from the record down. */
  readonly path: readonly (string | number)[];
  readonly type: Type;
  /** Which of the layout's groups holds it, and its place among one record's elements there. */
  readonly group: number;
  readonly index: number;
}

/** One typed array of a frame, which holds `count` elements for each record. */
export interface Group {
  readonly element: Element;
  readonly count: number;
}

export interface Layout {
  readonly groups: readonly Group[];
  /** Depth first, in the order of declaration. */
  readonly leaves: readonly Leaf[];
  readonly recordBytes: number;
}

export function elementOf(type: Type): Element | undefined {
  let kind: string = type.kind;
  if (type.kind === "bool") kind = "u8";
  if (type.kind === "enumeration") kind = type.values.length <= 0x100 ? "u8" : "u16";
  return ELEMENTS.find((element) => element.kind === kind);
}

/** The bytes that a value takes when packed, or NaN if its size varies. It does not visit each item of an array. */
export function packedBytes(type: Type): number {
  if (type.kind === "array") return type.length * packedBytes(type.item);
  if (type.kind === "record") return type.fields.reduce((sum, field) => sum + packedBytes(field.type), 0);
  return elementOf(type)?.bytes ?? Number.NaN;
}

/** The packed layout, or undefined for a record whose size varies. Check the type with `checkForWire` first. */
export function layoutOf(record: Type): Layout | undefined {
  const recordBytes = packedBytes(record);
  if (!(recordBytes > 0)) return undefined;

  const counts = new Map<Element, number>();
  const found = leavesOf(record).map(({ path, type }) => {
    const element = elementOf(type) as Element;
    const index = counts.get(element) ?? 0;
    counts.set(element, index + 1);
    return { path, type, element, index };
  });
  const used = ELEMENTS.filter((element) => counts.has(element));
  return {
    groups: used.map((element) => ({ element, count: counts.get(element) as number })),
    leaves: found.map(({ element, ...leaf }) => ({ ...leaf, group: used.indexOf(element) })),
    recordBytes,
  };
}

/** Whether any block of raw elements makes valid records, so that `writeSamples` can copy it unchecked. */
export function takesSamples(layout: Layout): boolean {
  const unchecked = ({ type }: Leaf): boolean => (isInteger(type) || isFloat(type)) && !isRanged(type);
  return layout.groups.length === 1 && layout.leaves.every(unchecked);
}
