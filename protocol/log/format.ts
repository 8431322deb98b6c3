/** The bytes of a log file. See "Format" in docs/logs.md. */

import { concat, fromLatin1, indexOf, startsWith, toLatin1 } from "../bind/values/bytes.ts";
import type { SavedState } from "../receiver/saved-state.ts";
import { crc32 } from "../wire/crc32.ts";

export const LOG_VERSION = 2;

/** A reader of version 1 would pass over lines of text, and take frames that were sent again for a reboot. */
export function versionOf({ text, resend }: SavedState): number {
  return text || resend ? 2 : 1;
}

/** The self-described CBOR tag around the text "wirebind log". */
export const SIGNATURE = Uint8Array.of(0xd9, 0xd9, 0xf7, 0x6c, ...fromLatin1("wirebind log"));

/** An entry is the array [64599, kind, source, time, check, payload], with heads of fixed width. */
export const ENTRY_MARK = Uint8Array.of(0x86, 0x19, 0xfc, 0x57);
export const HEAD_BYTES = 27;
export const MAX_PAYLOAD_BYTES = 8 << 20;

export const ENTRY = { session: 0, checkpoint: 1, open: 2, data: 3, step: 4, text: 7 } as const;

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
  /** Only in the entry that opens a file, and only if `listen` was running when the file before it ended. */
  readonly follows?: Follows;
  /** How many bytes back the one before it starts; null for the first in a file. */
  readonly back: number | null;
  /** The earliest and latest record time between the two; null if there was no record. */
  readonly times: readonly [number, number] | null;
  readonly state: SavedState;
}

/** The file that comes before. The entries after this one repeat its bytes from `start` to `end`, where it ended. */
export interface Follows {
  readonly id: string;
  readonly start: number;
  readonly end: number;
}

/** What a file's first bytes say of it. They stay the same when it grows, or is renamed or copied. */
export interface LogHead {
  /** The time and check of the first entry, in hex. Of two files, the one that was started later has the greater id. */
  readonly id: string;
  readonly follows: Follows | undefined;
  /** Where the second entry starts. */
  readonly headBytes: number;
}

/** Heads are read and written in this copy, since a new DataView for each would cost more than the rest. */
const head = new Uint8Array(HEAD_BYTES);
const view = new DataView(head.buffer);

function loadHead(bytes: Uint8Array, at: number): void {
  for (let i = 0; i < HEAD_BYTES; i++) head[i] = bytes[at + i];
}

export function encodeEntry({ kind, source, time, payload }: Entry): Uint8Array {
  head.set(ENTRY_MARK);
  head[AT_KIND] = kind;
  head[AT_SOURCE - 1] = 0x19;
  view.setUint16(AT_SOURCE, source);
  head[AT_TIME - 1] = 0xfb;
  view.setFloat64(AT_TIME, time);
  head[AT_CHECK - 1] = 0x1a;
  head[AT_LENGTH - 1] = 0x5a;
  view.setUint32(AT_LENGTH, payload.length);
  view.setUint32(AT_CHECK, checkOf(payload, 0, payload.length));
  return concat(head, payload);
}

/** Frames carry their own checksums, so for data this covers the head alone: a bad byte then costs one frame. */
function checkOf(payload: Uint8Array, start: number, end: number): number {
  const ofHead = crc32(head, 0, AT_CHECK) ^ crc32(head, AT_LENGTH - 1, HEAD_BYTES);
  return (head[AT_KIND] === ENTRY.data ? ofHead : ofHead ^ crc32(payload, start, end)) >>> 0;
}

/**
 * The size of the entry at `at`; 0 if there is none; or undefined if more bytes are needed to tell. A data entry is
 * known by its head, so its size may reach past the bytes given.
 */
export function entrySize(bytes: Uint8Array, at: number): number | undefined {
  const left = bytes.length - at;
  for (let i = 0; i < ENTRY_MARK.length && i < left; i++) if (bytes[at + i] !== ENTRY_MARK[i]) return 0;
  if (left < HEAD_BYTES) return undefined;
  loadHead(bytes, at);
  const length = view.getUint32(AT_LENGTH);
  if (length > MAX_PAYLOAD_BYTES || head[AT_CHECK - 1] !== 0x1a || head[AT_LENGTH - 1] !== 0x5a) return 0;
  const size = HEAD_BYTES + length;
  if (head[AT_KIND] !== ENTRY.data && size > left) return undefined;
  return checkOf(bytes, at + HEAD_BYTES, at + size) === view.getUint32(AT_CHECK) ? size : 0;
}

export function entryAt(bytes: Uint8Array, start: number, end: number): Entry {
  loadHead(bytes, start);
  const payload = bytes.subarray(start + HEAD_BYTES, end);
  return { kind: head[AT_KIND], source: view.getUint16(AT_SOURCE), time: view.getFloat64(AT_TIME), payload };
}

/** All the JSON that a log holds: of a checkpoint, of a port's opening, and of a step of the host's clock. */
export type JsonPayload = Checkpoint | { readonly label: string } | { readonly by: number };

export function jsonPayload(value: JsonPayload): Uint8Array {
  return new TextEncoder().encode(JSON.stringify(value));
}

export function payloadJson<T extends JsonPayload>({ payload }: Entry): T {
  return JSON.parse(new TextDecoder().decode(payload));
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

/** Undefined if the bytes are too few. The first entry can be large, so it need not be whole, and is not checked. */
export function headOf(bytes: Uint8Array): LogHead | undefined {
  const payload = SIGNATURE.length + HEAD_BYTES;
  if (bytes.length < payload) return undefined;
  loadHead(bytes, SIGNATURE.length);
  const id = [AT_TIME, AT_TIME + 4, AT_CHECK].map((at) => view.getUint32(at).toString(16).padStart(8, "0")).join("");
  const text = toLatin1(bytes.subarray(payload, payload + 128));
  const found = /^\{"version":\d+,"follows":\{"id":"(\w+)","start":(\d+),"end":(\d+)\}/.exec(text);
  const follows = found ? { id: found[1], start: Number(found[2]), end: Number(found[3]) } : undefined;
  return { id, follows, headBytes: payload + view.getUint32(AT_LENGTH) };
}

export function hasSignature(bytes: Uint8Array): boolean {
  return startsWith(bytes, SIGNATURE);
}

/** Tells a log from a raw capture by its first bytes, even if those at the very start are damaged or missing. */
export function looksLikeLog(bytes: Uint8Array): boolean {
  if (startsWith(bytes, SIGNATURE.subarray(0, bytes.length))) return true;
  for (let at = indexOf(bytes, ENTRY_MARK); at >= 0; at = indexOf(bytes, ENTRY_MARK, at + 1)) {
    const size = entrySize(bytes, at);
    if (size && (at + size === bytes.length || entrySize(bytes, at + size))) return true;
  }
  return false;
}
