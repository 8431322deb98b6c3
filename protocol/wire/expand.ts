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
  const { bytes, end } = body;
  const { bytes: out, view } = plain;
  check(body.head(2) === end - body.at);
  let bit = 8 * body.at;
  /** It may read past the end, which shows in `bit`. */
  const take = (width: number): number => {
    const i = bit >> 3;
    const low = bytes[i] | (bytes[i + 1] << 8) | (bytes[i + 2] << 16) | (bytes[i + 3] << 24);
    const word = (low >>> (bit & 7)) | ((bytes[i + 4] << 24) << (8 - (bit & 7)));
    bit += width;
    return width && word & (-1 >>> (32 - width));
  };

  const records = take(COUNT_BITS);
  let at = 1;
  let arrays = 0;
  for (; 8 * end - bit >= 8; arrays++) {
    const tag = take(8);
    const stride = take(COUNT_BITS);
    const size = columnBytes(tag);
    const stamps = arrays === 0 && batch;
    const rows = arrays > 0 || stamps ? records : 1;
    const length = rows * stride;
    const start = at + 5;
    check(length > 0 && size <= 4 && stride % size === 0 && start + length <= out.length && arrays < MAX_ARRAYS);
    view.setUint32(at, 0xd8005900 | (tag << 16));
    view.setUint16(at + 3, length);
    at = start + length;
    for (let column = start; column < start + stride; column += size) {
      for (let row = 0, to = column, value = 0, slope = 0; row < rows; ) {
        const width = take(4 + (size >> 1));
        check(width <= 8 * size);
        for (const stop = Math.min(rows, row + (row > Number(stamps) ? RUN_LENGTH : 1)); row < stop; row++) {
          const code = take(width);
          const step = (slope + ((code >>> 1) ^ -(code & 1))) | 0;
          if (stamps && row > 0) slope = step;
          value = (value + step) | 0;
          if (size === 2) view.setInt16(to, value, true);
          else if (size === 4) view.setInt32(to, value, true);
          else out[to] = value;
          to += stride;
        }
      }
    }
  }
  check(bit <= 8 * end && take(8 * end - bit) === 0);
  out[0] = 0x80 + arrays;
  plain.at = 0;
  plain.end = at;
  return plain;
}

function check(holds: boolean): void {
  if (!holds) throw new MalformedFrame("its compressed body is malformed");
}
