/** The values of settings, requests and replies, each at a fixed offset. See "Flat values" in docs/wire-format.md. */

import { accept, choicesOf, Refusal, stepsOf, storedInteger } from "../bind/atoms.ts";
import { SchemaError } from "../schema/error.ts";
import type { AtomShape } from "../schema/kinds.ts";
import { type Element, elementOf } from "../schema/layout.ts";
import { isInteger } from "../schema/numbers.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { Type } from "../schema/types.ts";
import { setOwn } from "../schema/values.ts";
import { type Leaf, leavesOf, walk } from "../schema/walk.ts";
import { MAX_TYPE_DEPTH } from "./constants.ts";
import { MalformedFrame } from "./item-reader.ts";

/** A board holds a whole request, and a change of settings is twice this. */
export const MAX_FLAT_BYTES = 1024;
const MAX_TEXT_BYTES = 255;

export interface FlatLeaf extends Leaf {
  readonly at: number;
  readonly bytes: number;
  /** Undefined for text, which is a length byte and `max` bytes. */
  readonly element: Element | undefined;
}

export interface FlatLayout {
  readonly bytes: number;
  readonly leaves: readonly FlatLeaf[];
}

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Throws a SchemaError with the path of the first field that has no flat form. */
export function checkForControl(root: Type): void {
  const name = root.kind === "record" ? root.name : "";
  for (const { type, path, depth } of walk(root, name)) {
    const refuse = (problem: string): never => {
      throw new SchemaError(path, problem);
    };
    if (ON_HOST && depth > MAX_TYPE_DEPTH) refuse(`types on a device nest at most ${MAX_TYPE_DEPTH} deep.`);
    if (type.kind === "record") {
      if (depth > 0 && type.fields.length === 0) refuse("a record inside another needs at least one field.");
    } else if (type.kind === "text") {
      if (type.max === undefined || type.max > MAX_TEXT_BYTES) {
        refuse(`text in settings and commands needs a max of at most ${MAX_TEXT_BYTES}, such as { max: 32 }.`);
      }
    } else if (type.kind !== "array" && !elementOf(type)) {
      refuse(
        `settings and commands cannot hold the kind "${type.kind}". ` +
          "Use bool, numbers of up to 32 bits, f64, enumeration, text, array and record; a default lets a caller leave a field out.",
      );
    }
  }
  if (flatBytes(root) > MAX_FLAT_BYTES) {
    const size = `its values take ${flatBytes(root)} bytes, and the limit for settings and commands is ${MAX_FLAT_BYTES}`;
    throw new SchemaError(name, `${size}. Lower a max or a length, or split the record.`);
  }
}

function flatBytes(type: Type): number {
  if (type.kind === "array") return type.length * flatBytes(type.item);
  if (type.kind === "record") return type.fields.reduce((sum, field) => sum + flatBytes(field.type), 0);
  return elementOf(type)?.bytes ?? 1 + (type.max as number);
}

/** Throws as `checkForControl` does. */
export function flatLayout(type: Type): FlatLayout {
  checkForControl(type);
  let at = 0;
  const leaves = leavesOf(type).map((leaf) => {
    const bytes = flatBytes(leaf.type);
    at += bytes;
    return { ...leaf, at: at - bytes, bytes, element: elementOf(leaf.type) };
  });
  return { bytes: at, leaves };
}

/** The value must fit the type. A part that is undefined is left as zeros. */
export function packFlat(root: Type, value: unknown): Uint8Array {
  const layout = flatLayout(root);
  const bytes = new Uint8Array(layout.bytes);
  const view = new DataView(bytes.buffer);
  for (const { type, read, at, element } of layout.leaves) {
    const part = read(value);
    if (part === undefined) continue;
    if (element) view[`set${element.name}` as "setFloat64"](at, storedOf(type, part), true);
    else bytes[at] = encoder.encodeInto(part as string, bytes.subarray(at + 1, at + 1 + (type.max as number))).written;
  }
  return bytes;
}

function storedOf(type: Type, value: unknown): number {
  if (type.kind === "enumeration") return choicesOf(type).get(value as string) as number;
  return isInteger(type) ? storedInteger(type, value as number) : Number(value);
}

/** `ff` for each byte of the parts that `value` has, and 0 for the others. */
export function maskOf(type: Type, value: unknown): Uint8Array {
  const layout = flatLayout(type);
  const mask = new Uint8Array(layout.bytes);
  for (const { read, at, bytes } of layout.leaves) if (read(value) !== undefined) mask.fill(0xff, at, at + bytes);
  return mask;
}

/** Reads untrusted bytes. Throws a MalformedFrame or a SchemaError. */
export function unpackFlat(root: Type, bytes: Uint8Array): unknown {
  const layout = flatLayout(root);
  if (bytes.length !== layout.bytes) throw new MalformedFrame("its values are not of the size that their type states");
  let next = 0;
  const read = (type: Type): unknown => {
    if (type.kind === "array") return Array.from({ length: type.length }, () => read(type.item));
    if (type.kind !== "record") {
      const value = readLeaf(layout.leaves[next++], bytes);
      if (value === undefined) throw new MalformedFrame("a value is outside the range that its type states");
      return value;
    }
    const value: Record<string, unknown> = {};
    for (const field of type.fields) setOwn(value, field.name, read(field.type));
    return value;
  };
  return read(root);
}

function readLeaf({ type, at, bytes: size, element }: FlatLeaf, bytes: Uint8Array): unknown {
  if (!element) return bytes[at] < size ? decoder.decode(bytes.subarray(at + 1, at + 1 + bytes[at])) : undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset + at);
  const stored = view[`get${element.name}` as "getFloat64"](0, true);
  if (type.kind === "bool") return [false, true][stored];
  if (type.kind === "enumeration") return type.values[stored];
  if (!isInteger(type)) return accept(type as AtomShape, stored) instanceof Refusal ? undefined : stored;
  const { low, high, times, plus, over } = stepsOf(type);
  return stored >= low && stored <= high ? (stored * times + plus) / over + 0 : undefined;
}
