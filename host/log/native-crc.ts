import { crc32 as nativeCrc32 } from "node:zlib";
import { type Crc32, crc32 } from "../../protocol/wire/crc32.ts";
import { foldedCrc32, MAX_FOLDED_BYTES } from "./folded-crc.ts";

/** Below this size the call into zlib costs more than the table loop does, and below the next, folding does. */
const NATIVE_FROM_BYTES = 256;
const FOLDED_FROM_BYTES = 1536;

const zlibCrc32: Crc32 = (bytes, start, end) => nativeCrc32(bytes.subarray(start, end));

let longCrc32: Crc32 | undefined;

function chooseLongCrc32(): Crc32 {
  try {
    // Other processors have instructions for it, which zlib uses.
    return process.arch === "x64" ? foldedCrc32() : zlibCrc32;
  } catch {
    return zlibCrc32; // as under `node --jitless`, or a limit on virtual memory
  }
}

/** The CRC-32 that the host gives to its scanners and receivers. */
export function fastCrc32(bytes: Uint8Array, start: number, end: number): number {
  const length = end - start;
  if (length < NATIVE_FROM_BYTES) return crc32(bytes, start, end);
  if (length < FOLDED_FROM_BYTES || length > MAX_FOLDED_BYTES) return zlibCrc32(bytes, start, end);
  longCrc32 ??= chooseLongCrc32();
  return longCrc32(bytes, start, end);
}
