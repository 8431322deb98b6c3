/** The shapes of the built-in classes that are stored as another type: Set, URL and the typed arrays. */
import type { AdapterShape, Shape, Type } from "../schema/types.ts";
import { describe } from "./problems.ts";

export type BlockClass = new (length: number) => ArrayBufferView;

function instance<T>(value: unknown, Class: abstract new (...args: never[]) => T): T {
  if (!(value instanceof Class)) throw new TypeError(`expected a ${Class.name}, found ${describe(value)}`);
  return value;
}

export function setShape(list: Type): AdapterShape {
  return {
    kind: "adapter",
    item: list,
    read: (items) => new Set(items as unknown[]),
    write: (value) => [...instance(value, Set)],
  };
}

export function urlShape(text: Type): AdapterShape {
  const read = (href: unknown): URL => {
    if (!URL.canParse(href as string)) throw new TypeError(`expected a URL, found ${describe(href)}`);
    return new URL(href as string);
  };
  return { kind: "adapter", item: text, read, write: (value) => instance(value, URL).href };
}

/** The kind of the elements of each class of typed array. Each kind's usual class comes first. */
export const ELEMENT_KINDS: ReadonlyMap<BlockClass, Shape["kind"]> = new Map<BlockClass, Shape["kind"]>([
  [Uint8Array, "u8"],
  [Uint8ClampedArray, "u8"],
  [Uint16Array, "u16"],
  [Uint32Array, "u32"],
  [BigUint64Array, "u64"],
  [Int8Array, "i8"],
  [Int16Array, "i16"],
  [Int32Array, "i32"],
  [BigInt64Array, "i64"],
  [Float32Array, "f32"],
  [Float64Array, "f64"],
]);

export function blockShape(block: BlockClass, list: Type): AdapterShape {
  return {
    kind: "adapter",
    item: list,
    block,
    // The constructor also takes a list of elements.
    read: (items) => new block(items as never),
    write: (value) => [...(instance(value, block) as Float64Array)],
  };
}
