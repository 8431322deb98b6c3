/** What the link and generated code make frames with. */
import type { Utilities } from "./globals.ts";

declare const E: Utilities;

// The minifier can shorten these names, and the interpreter finds them sooner than built-in ones.
export const Bytes = Uint8Array;
export const Words = Uint32Array;
export const bytesOf = E.toUint8Array;

export function wordsAsBytes(words: number[]): Uint8Array {
  return new Bytes(new Words(words).buffer);
}

/** The smallest boards have no native CRC. A table would cost them a kilobyte, so this goes bit by bit. */
export const crc32 =
  E.CRC32 ||
  ((data: Uint8Array | string): number => {
    const bytes = bytesOf(data);
    let crc = -1;
    for (let i = 0; i < bytes.length; i++) {
      crc ^= bytes[i];
      for (let bit = 8; bit--; ) crc = (crc >>> 1) ^ ((crc & 1) * 0xedb88320);
    }
    return ~crc;
  });

/** A typed array of RFC 8746 that holds these bytes of a buffer, or zeros if there is none, for the body of a frame. */
export function tagged(tag: number, buffer: ArrayBuffer | undefined, at: number, bytes: number): unknown {
  return [0xd8, tag, 0x59, bytes >> 8, bytes, new Bytes((buffer || bytes) as ArrayBuffer, at, bytes)];
}
