/** Gives a compressed body its plain form again. See "Compressed records" in docs/wire-format.md. */
import { KIND_COMPRESSED_BATCH, KIND_COMPRESSED_SAMPLES, MAX_FRAME_BYTES } from "./constants.ts";
import { ItemReader, MalformedFrame } from "./item-reader.ts";

/** The most values that share one width. */
export const RUN_LENGTH = 8;

/** The width of the number of records, and of the bytes in a row. */
export const COUNT_BITS = 13;

/** Stamps or timing, and one for each element type. */
const MAX_ARRAYS = 9;

/** Scratch space. Its size bounds what a body can grow to, and so the work that one can cause. */
const plain = new ItemReader(new Uint8Array(MAX_FRAME_BYTES));
const out = plain.view;

/** A copy of the compressed bits, with room after them for one run of values to read too far. */
const packedBytes = new Uint8Array(MAX_FRAME_BYTES + 64);
const packed = new DataView(packedBytes.buffer);

/** The bytes of a column in a typed array, by its tag: an element's, or half of an f64. */
export function columnBytes(tag: number): number {
  return tag & 16 ? 4 : 1 << (tag & 3);
}

export function isCompressed(kind: number): boolean {
  return kind === KIND_COMPRESSED_BATCH || kind === KIND_COMPRESSED_SAMPLES;
}

/** The kind of the frame that this one is, or stands for. */
export function plainKind(kind: number): number {
  return isCompressed(kind) ? kind - 0x10 : kind;
}

/** The body of a frame of records, expanded if it is compressed. That is good until the next call. Throws a MalformedFrame. */
export function plainBody(body: ItemReader, kind: number): ItemReader {
  return isCompressed(kind) ? expand(body, kind === KIND_COMPRESSED_BATCH) : body;
}

function expand(body: ItemReader, batch: boolean): ItemReader {
  check(body.head(2) === body.end - body.at);
  packedBytes.set(body.bytes.subarray(body.at, body.end));
  const end = 8 * (body.end - body.at);
  const records = bitsAt(0, COUNT_BITS);
  let bit = COUNT_BITS;
  let at = 1;
  let arrays = 0;
  for (; end - bit >= 8; arrays++) {
    const tag = bitsAt(bit, 8);
    const stride = bitsAt(bit + 8, COUNT_BITS);
    bit += 8 + COUNT_BITS;
    const size = columnBytes(tag);
    const stamps = arrays === 0 && batch;
    const rows = arrays > 0 || stamps ? records : 1;
    const length = rows * stride;
    const start = at + 5;
    check(length > 0 && size <= 4 && stride % size === 0 && start + length <= MAX_FRAME_BYTES && arrays < MAX_ARRAYS);
    out.setUint32(at, 0xd8005900 | (tag << 16));
    out.setUint16(at + 3, length);
    at = start + length;
    for (let column = start; column < start + stride; column += size) {
      bit = expandColumn(bit, end, column, rows, stride, size, stamps);
    }
  }
  check(bit <= end && bitsAt(bit, end - bit) === 0);
  out.setUint8(0, 0x80 + arrays);
  plain.at = 0;
  plain.end = at;
  return plain;
}

/** Reads from the bit `from` and writes from the byte `start`. Returns the bit after the column. */
function expandColumn(
  from: number,
  end: number,
  start: number,
  rows: number,
  stride: number,
  size: number,
  stamps: boolean,
): number {
  const widthBits = 4 + (size >> 1);
  let bit = from | 0;
  for (let row = 0, to = start | 0, value = 0, slope = 0; row < rows; ) {
    const width = bitsAt(bit, widthBits);
    bit += widthBits;
    check(width <= 8 * size && bit <= end);
    for (const stop = Math.min(rows, row + (row > (stamps ? 1 : 0) ? RUN_LENGTH : 1)); row < stop; row++) {
      const code = bitsAt(bit, width);
      const step = (slope + ((code >>> 1) ^ -(code & 1))) | 0;
      if (stamps && row > 0) slope = step;
      value = (value + step) | 0;
      if (size === 2) out.setInt16(to, value, true);
      else if (size === 4) out.setInt32(to, value, true);
      else out.setInt8(to, value);
      bit = (bit + width) | 0;
      to = (to + stride) | 0;
    }
  }
  return bit;
}

function bitsAt(bit: number, width: number): number {
  const low = packed.getInt32(bit >> 3, true) >>> (bit & 7);
  if (width <= 25) return low & ~(-1 << width);
  return (low | ((packed.getUint8((bit >> 3) + 4) << 24) << (8 - (bit & 7)))) & (-1 >>> (32 - width));
}

function check(holds: boolean): void {
  if (!holds) throw new MalformedFrame("its compressed body is malformed");
}
