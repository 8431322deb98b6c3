import { crc32 as nativeCrc32 } from "node:zlib";
import { crc32 } from "../../protocol/wire/crc32.ts";

/** Below this size the call into zlib costs more than the table loop does. */
const NATIVE_FROM_BYTES = 256;

/** The CRC-32 that the host gives to its scanners and receivers. */
export function fastCrc32(bytes: Uint8Array, start: number, end: number): number {
  return end - start < NATIVE_FROM_BYTES ? crc32(bytes, start, end) : nativeCrc32(bytes.subarray(start, end));
}
