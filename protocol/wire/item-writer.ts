/**
 * Writes the few CBOR items that frames are made of. Fingerprints are taken over these bytes, so this stays apart from
 * the general CBOR format, which is free to choose other widths.
 */
export type Item = number | string | boolean | null | Uint8Array | readonly Item[] | ReadonlyMap<number, Item>;

const utf8 = new TextEncoder();

/** The shortest head for a major type and an argument below 2^32. */
export function itemHead(major: number, argument: number): number[] {
  const first = major << 5;
  if (argument < 24) return [first | argument];
  if (argument < 0x100) return [first | 24, argument];
  if (argument < 0x10000) return [first | 25, argument >> 8, argument & 0xff];
  return [first | 26, argument >>> 24, (argument >>> 16) & 0xff, (argument >>> 8) & 0xff, argument & 0xff];
}

/** Integers of up to 32 bits and lengths take their shortest form; every other number is a float64. */
export function encodeItem(item: Item): Uint8Array {
  return Uint8Array.from(bytesOf(item));
}

function bytesOf(item: Item): number[] {
  if (item === null) return [0xf6];
  if (typeof item === "boolean") return [item ? 0xf5 : 0xf4];
  if (typeof item === "number") return numberBytes(item);
  if (typeof item === "string") return stringBytes(3, utf8.encode(item));
  if (item instanceof Uint8Array) return stringBytes(2, item);
  if ("size" in item) return [...itemHead(5, item.size), ...[...item].flat().flatMap(bytesOf)];
  return [...itemHead(4, item.length), ...item.flatMap(bytesOf)];
}

function stringBytes(major: number, content: Uint8Array): number[] {
  return [...itemHead(major, content.length), ...content];
}

function numberBytes(value: number): number[] {
  if (Number.isInteger(value) && Math.abs(value) <= 0xffffffff) {
    return value >= 0 ? itemHead(0, value) : itemHead(1, -1 - value);
  }
  const view = new DataView(new ArrayBuffer(8));
  view.setFloat64(0, value);
  return [0xfb, ...new Uint8Array(view.buffer)];
}
