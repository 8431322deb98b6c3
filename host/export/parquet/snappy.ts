/** Pages in Snappy's format, without a full search where that would find nothing or nothing more. */
import { ByteWriter } from "hyparquet-writer";
import { snappyCompress } from "hyparquet-writer/src/snappy.js";

const WIDTH = 8;
/** A copy of 4 to 11 bytes takes two bytes to say, and one of up to this many takes three. */
const MAX_COPY = 64;
const SHORT_COPY = (WIDTH << 8) | 1;
/** A literal whose length, less one, follows in four bytes. */
const LONG_LITERAL = 63 << 2;

let output = new ByteWriter();

const SAMPLES = 8;
const SAMPLE_BYTES = 256;
const sample = new Uint8Array(SAMPLES * SAMPLE_BYTES);

/** Starts `output` afresh. */
function begin({ length }: Uint8Array): void {
  const most = length + (length >> 3) + 32;
  if (output.buffer.byteLength < most) output = new ByteWriter(most);
  output.index = 0;
  output.appendVarInt(length);
}

/** Noisy measurements do not shrink, so a long page stays as it is unless samples of it do. Good until the next call. */
export function compress(input: Uint8Array): Uint8Array {
  if (input.length < 4 * sample.length) return snappyCompress(input);
  for (let i = 0; i < SAMPLES; i++) {
    const at = Math.floor((i * (input.length - SAMPLE_BYTES)) / (SAMPLES - 1));
    sample.set(input.subarray(at, at + SAMPLE_BYTES), i * SAMPLE_BYTES);
  }
  if (snappyCompress(sample).length < 0.95 * sample.length) return snappyCompress(input);
  begin(input);
  output.appendUint8(LONG_LITERAL);
  output.appendUint32(input.length - 1);
  output.appendBytes(input);
  return output.getBytes();
}

/**
 * For 8-byte numbers that grow slowly, as seq and the times do. Each shares most bytes with the one before, so looking only
 * there finds what a full search would, in a fraction of the time. Good until the next call.
 */
export function compressCounters(input: Uint8Array): Uint8Array {
  begin(input);
  const first = Math.min(WIDTH, input.length);
  addLiteral(input.subarray(0, first));
  // Literals are moved in whole words, which near the end would reach past it.
  const end = Math.max(first, input.length - WIDTH - (input.length % WIDTH));
  const view = new DataView(input.buffer, input.byteOffset, input.length);
  if (end > first) output.index = addChanges(view, end, output.view, output.index);
  addLiteral(input.subarray(end));
  return output.getBytes();
}

/** Of at most 60 bytes. */
function addLiteral(bytes: Uint8Array): void {
  if (bytes.length > 0) output.appendUint8((bytes.length - 1) << 2);
  output.appendBytes(bytes);
}

/**
 * Says each number after the first, up to `end`, as the bytes in which it differs from the last. Returns where it stopped.
 * `| 0` saves checks for overflow, which would take half of the time.
 */
function addChanges(input: DataView, end: number, out: DataView, start: number): number {
  let to = start | 0;
  // The bytes from here on have not been said yet, and equal those a number earlier.
  let same = 8;
  let lastLow = input.getInt32(0, true);
  let lastHigh = input.getInt32(4, true);
  for (let at = 8; at < end; at = (at + 8) | 0) {
    const low = lastLow ^ input.getInt32(at, true);
    const high = lastHigh ^ input.getInt32((at + 4) | 0, true);
    lastLow ^= low;
    lastHigh ^= high;
    if ((low | high) === 0) continue;
    const first = low !== 0 ? low : high;
    const from = (at + (low !== 0 ? 3 : 7) - (Math.clz32(first & ((0 - first) | 0)) >> 3)) | 0;
    const until = (at + (high !== 0 ? 8 : 4) - (Math.clz32(high !== 0 ? high : low) >> 3)) | 0;
    const copied = (from - same) | 0;
    if (copied >= 4) {
      if (copied > 11) to = addLongCopy(copied, out, to);
      else {
        out.setUint16(to, SHORT_COPY | ((copied - 4) << 2), true);
        to = (to + 2) | 0;
      }
      same = from;
    }
    out.setUint8(to, (until - same - 1) << 2);
    out.setInt32((to + 1) | 0, input.getInt32(same, true), true);
    for (let i = 4; same + i < until; i += 4) out.setInt32(to + 1 + i, input.getInt32(same + i, true), true);
    to = (to + 1 + until - same) | 0;
    same = until;
  }
  return addLongCopy(end - same, out, to);
}

function addLongCopy(length: number, out: DataView, start: number): number {
  let to = start;
  for (let left = length; left > 0; left -= MAX_COPY, to += 3) {
    out.setInt32(to, (WIDTH << 8) | ((Math.min(left, MAX_COPY) - 1) << 2) | 2, true);
  }
  return to;
}
