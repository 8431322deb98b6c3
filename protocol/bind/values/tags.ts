/** The CBOR tags that stand for JavaScript values: dates, bignums, UUIDs and typed arrays (RFC 8746). */

import { halfToNumber } from "../../schema/numbers.ts";
import type { Type } from "../../schema/types.ts";
import { parseIsoDate } from "./atom-text.ts";
import { fromHex, toHex, uuidBytes, uuidText } from "./base64.ts";
import { Tagged } from "./plain.ts";

export const DATE_TEXT = 0;
export const DATE_SECONDS = 1;
export const BIGNUM = 2;
export const NEGATIVE_BIGNUM = 3;
export const UUID = 37;
export const ROW_MAJOR = 40;
export const HOMOGENEOUS = 41;
export const BYTE_BLOCK = 64;
export const COLUMN_MAJOR = 1040;
export const SELF_DESCRIBED = 55799;

/** Encoding hints, URI, homogeneous array, set and map: tags that change nothing for a reader that has a type. */
export const TRANSPARENT_TAGS: ReadonlySet<unknown> = new Set([21, 22, 23, 32, HOMOGENEOUS, 258, 259, SELF_DESCRIBED]);

interface BlockClass {
  new (buffer: ArrayBuffer): ArrayBufferView;
  readonly BYTES_PER_ELEMENT: number;
}

const LITTLE = 4;
const HALF_FLOATS = 80;
/** By the tag of the big-endian array. Adding LITTLE gives that of the little-endian one. */
const BLOCKS = new Map<number, BlockClass>([
  [64, Uint8Array],
  [65, Uint16Array],
  [66, Uint32Array],
  [67, BigUint64Array],
  [68, Uint8ClampedArray],
  [72, Int8Array],
  [73, Int16Array],
  [74, Int32Array],
  [75, BigInt64Array],
  [81, Float32Array],
  [82, Float64Array],
]);
const HOST_IS_LITTLE = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

function blockClass(tag: number): BlockClass | undefined {
  if ((tag & ~LITTLE) === HALF_FLOATS) return Uint16Array;
  return tag < 64 || tag > 86 || tag === 76 ? undefined : (BLOCKS.get(tag) ?? BLOCKS.get(tag - LITTLE));
}

/** What the content of a known tag must be. */
export function contentOf(tag: number | bigint): "text" | "a number" | "bytes" | undefined {
  if (typeof tag === "bigint" || tag > 86) return undefined;
  if (tag === DATE_TEXT) return "text";
  if (tag === DATE_SECONDS) return "a number";
  return tag === BIGNUM || tag === NEGATIVE_BIGNUM || tag === UUID || blockClass(tag) ? "bytes" : undefined;
}

/** The value of a known tag, or undefined if its content is invalid. Bytes must be a copy that starts its buffer. */
export function valueOfTag(tag: number, content: unknown): unknown {
  if (tag === DATE_TEXT) return parseIsoDate(content as string);
  if (tag === DATE_SECONDS) return dateOfSeconds(Number(content));
  const bytes = content as Uint8Array<ArrayBuffer>;
  if (tag === UUID) return bytes.length === 16 ? uuidText(bytes) : undefined;
  if (tag === BIGNUM) return BigInt(`0x0${toHex(bytes)}`);
  if (tag === NEGATIVE_BIGNUM) return -1n - BigInt(`0x0${toHex(bytes)}`);
  const Block = blockClass(tag) as BlockClass;
  if (bytes.length % Block.BYTES_PER_ELEMENT !== 0) return undefined;
  if (((tag & LITTLE) !== 0) !== HOST_IS_LITTLE) swapBytes(bytes, Block.BYTES_PER_ELEMENT);
  const block = new Block(bytes.buffer);
  return (tag & ~LITTLE) === HALF_FLOATS ? Float32Array.from(block as Uint16Array, halfToNumber) : block;
}

export function dateOfSeconds(seconds: number): Date | undefined {
  const whole = Math.floor(seconds);
  const date = new Date(whole * 1000 + Math.round((seconds - whole) * 1000));
  return Number.isNaN(date.getTime()) ? undefined : date;
}

function swapBytes(bytes: Uint8Array, width: number): void {
  for (let at = 0; width > 1 && at < bytes.length; at += width) bytes.subarray(at, at + width).reverse();
}

/** The tag and content of an atom that needs a tag. `declared` is a tag that its type has put before it. */
export function taggedForm(value: unknown, type?: Type, declared?: number | bigint): Tagged | undefined {
  if (typeof value === "string") return type?.kind === "uuid" ? new Tagged(UUID, uuidBytes(value)) : undefined;
  if (typeof value === "bigint") {
    const magnitude = value < 0n ? -1n - value : value;
    if (magnitude < 2n ** 64n) return undefined;
    const hex = magnitude.toString(16);
    return new Tagged(value < 0n ? NEGATIVE_BIGNUM : BIGNUM, fromHex(hex.length % 2 ? `0${hex}` : hex));
  }
  if (value instanceof Date) {
    if (declared === DATE_TEXT) return new Tagged(DATE_TEXT, value.toISOString().replace(".000Z", "Z"));
    return new Tagged(DATE_SECONDS, value.getTime() / 1000);
  }
  if (!ArrayBuffer.isView(value) || value instanceof Uint8Array) return undefined;
  const [tag, Block] = [...BLOCKS].find(([, candidate]) => value instanceof candidate) as [number, BlockClass];
  const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return new Tagged(Block.BYTES_PER_ELEMENT > 1 && HOST_IS_LITTLE ? tag + LITTLE : tag, bytes);
}

/** Whether CBOR holds this number as an integer. */
export function isWhole(value: number, type?: Type): boolean {
  return Number.isSafeInteger(value) && !Object.is(value, -0) && type?.kind !== "f32" && type?.kind !== "f64";
}
