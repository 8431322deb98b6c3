/** The envelope of a frame: reading its head, and putting one around a body. */
import {
  AT_BODY,
  AT_FINGERPRINT,
  AT_KIND,
  AT_RUN,
  AT_SEQ,
  AT_SIZE,
  AT_SIZE_CHECK,
  AT_TICKS,
  CRC_HEAD,
  MARK_0,
  MARK_1,
  MARK_2,
  MAX_FRAME_BYTES,
  MIN_FRAME_BYTES,
  SIZE_CHECK,
  TRAILER_BYTES,
} from "./constants.ts";
import { crc32 } from "./crc32.ts";

export interface FrameHead {
  readonly kind: number;
  readonly run?: number;
  readonly fingerprint?: number;
  readonly seq?: number;
  readonly ticks?: number;
}

export function readU16(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8);
}

export function readU32(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

export function sizeCheck(size: number): number {
  return (size ^ (size >> 8) ^ SIZE_CHECK) & 0xff;
}

/** The size that a frame at `at` states, or 0 if these bytes cannot start a frame. Reads the first seven bytes. */
export function statedSize(bytes: Uint8Array, at: number): number {
  if (bytes[at] !== MARK_0 || bytes[at + 1] !== MARK_1 || bytes[at + 2] !== MARK_2) return 0;
  const size = readU16(bytes, at + AT_SIZE);
  return size >= MIN_FRAME_BYTES && size <= MAX_FRAME_BYTES && bytes[at + AT_SIZE_CHECK] === sizeCheck(size) ? size : 0;
}

/** A whole frame around `body`, which must be one CBOR item. */
export function buildFrame(head: FrameHead, body: Uint8Array): Uint8Array {
  const size = AT_BODY + body.length + TRAILER_BYTES;
  if (size > MAX_FRAME_BYTES) throw new RangeError(`a frame of ${size} bytes is over the limit of ${MAX_FRAME_BYTES}`);
  const frame = new Uint8Array(size);
  const view = new DataView(frame.buffer);
  frame.set([MARK_0, MARK_1, MARK_2]);
  frame[AT_KIND] = head.kind;
  view.setUint16(AT_SIZE, size, true);
  frame[AT_SIZE_CHECK] = sizeCheck(size);
  view.setUint16(AT_RUN, head.run ?? 0, true);
  view.setUint32(AT_FINGERPRINT, head.fingerprint ?? 0, true);
  view.setUint32(AT_SEQ, head.seq ?? 0, true);
  view.setUint32(AT_TICKS, head.ticks ?? 0, true);
  frame.set(body, AT_BODY);
  frame[size - TRAILER_BYTES] = CRC_HEAD;
  view.setUint32(size - 4, crc32(frame, 0, size - 4), true);
  return frame;
}
