/** The bytes of a log file. See "Format" in docs/logs.md. */
import { crc32 } from "node:zlib";
import type { ReceiverState } from "../receiver/receiver.ts";
import { crc32 as tableCrc32 } from "../wire/crc32.ts";

export const LOG_VERSION = 1;

/** The self-described CBOR tag around the text "wirebind log". */
export const SIGNATURE = Buffer.concat([Buffer.of(0xd9, 0xd9, 0xf7, 0x6c), Buffer.from("wirebind log")]);

/** An entry is the array [64599, kind, source, time, check, payload], with heads of fixed width. */
export const ENTRY_MARK = Buffer.of(0x86, 0x19, 0xfc, 0x57);
export const HEAD_BYTES = 27;
export const MAX_PAYLOAD_BYTES = 8 << 20;

export const ENTRY = { session: 0, checkpoint: 1, open: 2, data: 3, step: 4 } as const;

const [AT_KIND, AT_SOURCE, AT_TIME, AT_CHECK, AT_LENGTH] = [4, 6, 9, 18, 23];

export interface Entry {
  readonly kind: number;
  readonly source: number;
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly payload: Uint8Array;
}

/** The payload of a session or checkpoint entry: reading can start at either. */
export interface Checkpoint {
  readonly version: number;
  /** How many bytes back the one before it starts; null for the first in a file. */
  readonly back: number | null;
  /** The earliest and latest record time between the two; null if there was no record. */
  readonly times: readonly [number, number] | null;
  readonly state: ReceiverState;
}

export function encodeEntry({ kind, source, time, payload }: Entry): Buffer {
  const bytes = Buffer.allocUnsafe(HEAD_BYTES + payload.length);
  bytes.set(ENTRY_MARK);
  bytes[AT_KIND] = kind;
  bytes[AT_SOURCE - 1] = 0x19;
  bytes.writeUInt16BE(source, AT_SOURCE);
  bytes[AT_TIME - 1] = 0xfb;
  bytes.writeDoubleBE(time, AT_TIME);
  bytes[AT_CHECK - 1] = 0x1a;
  bytes[AT_LENGTH - 1] = 0x5a;
  bytes.writeUInt32BE(payload.length, AT_LENGTH);
  bytes.set(payload, HEAD_BYTES);
  bytes.writeUInt32BE(checkOf(bytes, 0, payload.length), AT_CHECK);
  return bytes;
}

/** Frames carry their own checksums, so for data this covers the head alone: a bad byte then costs one frame. */
function checkOf(bytes: Buffer, at: number, length: number): number {
  const head = tableCrc32(bytes, at, at + AT_CHECK) ^ tableCrc32(bytes, at + AT_LENGTH - 1, at + HEAD_BYTES);
  const payload =
    bytes[at + AT_KIND] === ENTRY.data ? 0 : crc32(bytes.subarray(at + HEAD_BYTES, at + HEAD_BYTES + length));
  return (head ^ payload) >>> 0;
}

/**
 * The size of the entry at `at`; 0 if there is none; or undefined if more bytes are needed to tell. A data entry is
 * known by its head, so its size may reach past the bytes given.
 */
export function entrySize(bytes: Buffer, at: number): number | undefined {
  const left = bytes.length - at;
  for (let i = 0; i < ENTRY_MARK.length && i < left; i++) if (bytes[at + i] !== ENTRY_MARK[i]) return 0;
  if (left < HEAD_BYTES) return undefined;
  const length = bytes.readUInt32BE(at + AT_LENGTH);
  if (length > MAX_PAYLOAD_BYTES || bytes[at + AT_CHECK - 1] !== 0x1a || bytes[at + AT_LENGTH - 1] !== 0x5a) return 0;
  if (bytes[at + AT_KIND] !== ENTRY.data && HEAD_BYTES + length > left) return undefined;
  return checkOf(bytes, at, length) === bytes.readUInt32BE(at + AT_CHECK) ? HEAD_BYTES + length : 0;
}

export function entryAt(bytes: Buffer, start: number, end: number): Entry {
  return {
    kind: bytes[start + AT_KIND],
    source: bytes.readUInt16BE(start + AT_SOURCE),
    time: bytes.readDoubleBE(start + AT_TIME),
    payload: bytes.subarray(start + HEAD_BYTES, end),
  };
}

export function jsonPayload(value: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(value));
}

export function payloadJson<T>({ payload }: Entry): T {
  return JSON.parse(Buffer.from(payload).toString());
}

export function isCheckpoint(kind: number): boolean {
  return kind === ENTRY.session || kind === ENTRY.checkpoint;
}

export function checkpointOf(entry: Entry): Checkpoint {
  const checkpoint = payloadJson<Checkpoint>(entry);
  if (checkpoint.version > LOG_VERSION) {
    throw new Error(`it is in version ${checkpoint.version} of the log format: upgrade Wirebind to read it`);
  }
  return checkpoint;
}

export function hasSignature(bytes: Uint8Array): boolean {
  return SIGNATURE.equals(bytes.subarray(0, SIGNATURE.length));
}

/** Tells a log from a raw capture by its first bytes, even if those at the very start are damaged or missing. */
export function looksLikeLog(bytes: Buffer): boolean {
  if (bytes.subarray(0, SIGNATURE.length).equals(SIGNATURE.subarray(0, bytes.length))) return true;
  for (let at = bytes.indexOf(ENTRY_MARK); at >= 0; at = bytes.indexOf(ENTRY_MARK, at + 1)) {
    const size = entrySize(bytes, at);
    if (size && (at + size === bytes.length || entrySize(bytes, at + size))) return true;
  }
  return false;
}
