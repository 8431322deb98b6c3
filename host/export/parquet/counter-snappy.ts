/**
 * Snappy for 8-byte numbers that grow slowly, as seq and the times do. Each shares most bytes with the one before, so
 * looking only there finds what a full search would, in a fraction of the time.
 */
import { ByteWriter } from "hyparquet-writer";

const WIDTH = 8;
/** What one tag can say: a copy of 4 to 11 bytes from close by, or a literal of up to 60. */
const [MIN_COPY, MAX_COPY, MAX_LITERAL] = [4, 11, 60];

export function compressCounters(input: Uint8Array): Uint8Array {
  const head = new ByteWriter(input.length + Math.ceil(input.length / MAX_LITERAL) + 8);
  head.appendVarInt(input.length);
  const output = new Uint8Array(head.buffer);
  return output.subarray(0, writeTags(input, output, head.index));
}

/** Returns where the output ends. */
function writeTags(input: Uint8Array, output: Uint8Array, start: number): number {
  let to = start;
  let tag = 0;
  let literal = 0;
  for (let at = 0; at < input.length; ) {
    const limit = at < WIDTH ? at : Math.min(input.length, at + MAX_COPY);
    let end = at;
    while (end < limit && input[end] === input[end - WIDTH]) end++;
    if (end - at >= MIN_COPY) {
      output[to++] = 1 | ((end - at - MIN_COPY) << 2);
      output[to++] = WIDTH;
      literal = 0;
      at = end;
    } else {
      if (literal === 0) tag = to++;
      output[tag] = literal << 2;
      output[to++] = input[at++];
      if (++literal === MAX_LITERAL) literal = 0;
    }
  }
  return to;
}
