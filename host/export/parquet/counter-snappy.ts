/**
 * Snappy for 8-byte numbers that grow slowly, as seq and the times do. Each shares most bytes with the one before, so
 * looking only there finds what a full search would, in a fraction of the time.
 */
import { ByteWriter } from "hyparquet-writer";

const WIDTH = 8;
/** A copy of 4 to 11 bytes takes two bytes to say, and one of up to 64 takes three. */
const [MIN_COPY, MAX_SHORT_COPY, MAX_COPY] = [4, 11, 64];

let output = new ByteWriter();

/** Good until the next call. */
export function compressCounters(input: Uint8Array): Uint8Array {
  const most = input.length + (input.length >> 3) + 32;
  if (output.buffer.byteLength < most) output = new ByteWriter(most);
  output.index = 0;
  output.appendVarInt(input.length);
  const first = Math.min(WIDTH, input.length);
  addLiteral(input.subarray(0, first));
  // Literals are moved in whole words, which near the end would reach past it.
  const end = Math.max(first, input.length - WIDTH - (input.length % WIDTH));
  output.index = addChanges(new DataView(input.buffer, input.byteOffset, input.length), end, output.view, output.index);
  addLiteral(input.subarray(end));
  return output.getBytes();
}

/** Of at most 60 bytes. */
function addLiteral(bytes: Uint8Array): void {
  if (bytes.length > 0) output.appendUint8((bytes.length - 1) << 2);
  output.appendBytes(bytes);
}

/** Says each number after the first, up to `end`, as the bytes in which it differs from the last. Returns where it stopped. */
function addChanges(input: DataView, end: number, out: DataView, start: number): number {
  let to = start;
  // The bytes from here on have not been said yet, and equal those a number earlier.
  let same = WIDTH;
  for (let at = WIDTH; at < end; at += WIDTH) {
    const low = input.getInt32(at, true) ^ input.getInt32(at - WIDTH, true);
    const high = input.getInt32(at + 4, true) ^ input.getInt32(at - 4, true);
    if ((low | high) === 0) continue;
    const lowest = low !== 0 ? low & -low : high & -high;
    const from = at + (low !== 0 ? 3 : 7) - (Math.clz32(lowest) >> 3);
    const until = at + (high !== 0 ? 8 : 4) - (Math.clz32(high !== 0 ? high : low) >> 3);
    if (from - same >= MIN_COPY) {
      to = addCopy(from - same, out, to);
      same = from;
    }
    out.setUint8(to, (until - same - 1) << 2);
    for (let i = 0; same + i < until; i += 4) out.setInt32(to + 1 + i, input.getInt32(same + i, true), true);
    to += 1 + until - same;
    same = until;
  }
  return end > same ? addCopy(end - same, out, to) : to;
}

function addCopy(length: number, out: DataView, start: number): number {
  if (length >= MIN_COPY && length <= MAX_SHORT_COPY) {
    out.setUint16(start, (WIDTH << 8) | ((length - MIN_COPY) << 2) | 1, true);
    return start + 2;
  }
  let to = start;
  for (let left = length; left > 0; left -= MAX_COPY, to += 3) {
    out.setInt32(to, (WIDTH << 8) | ((Math.min(left, MAX_COPY) - 1) << 2) | 2, true);
  }
  return to;
}
