/** The frames of the two-way link, and the armour of those that the host sends. See "Control" in docs/wire-format.md. */
import { toLatin1 } from "../bind/values/bytes.ts";
import { AT_REVISION, AT_VALUES, KIND_RESEND, PAYLOAD_HEAD } from "./constants.ts";
import { buildFrame, type FrameHead, readU32 } from "./frame.ts";
import { MalformedFrame } from "./item-reader.ts";

/** Empties the input line of Espruino's REPL, in every release. Ctrl-U does so only before 2v25. */
const ERASE_LINE = "\x1b[2H";

export function controlFrame(head: FrameHead, payload: ArrayLike<number> = []): Uint8Array {
  const body = new Uint8Array(3 + payload.length);
  body.set([PAYLOAD_HEAD, payload.length >> 8, payload.length]);
  body.set(payload, 3);
  return buildFrame(head, body);
}

/**
 * A request as it is sent. It may reach a live REPL, so it is a comment with no line end, which is erased at once. It has
 * no `+`, so it never holds `+++repl`, and none of the bytes that interrupt a program or pause a link.
 */
export function encodeRequest(head: FrameHead, payload?: ArrayLike<number>): Uint8Array {
  const text = btoa(toLatin1(controlFrame(head, payload)))
    .replaceAll("+", "_")
    .replaceAll("=", "");
  return new TextEncoder().encode(`${ERASE_LINE}//${text}${ERASE_LINE}`);
}

export interface OfferPayload {
  readonly resendBytes: number;
  /** The revision of each item, by its id. */
  readonly revisions: ReadonlyMap<number, number>;
}

export function readOffer(payload: Uint8Array): OfferPayload {
  if (payload.length % 8 !== 4) throw new MalformedFrame("it does not hold whole items");
  const revisions = new Map<number, number>();
  for (let at = 4; at < payload.length; at += 8) revisions.set(readU32(payload, at), readU32(payload, at + 4));
  return { resendBytes: readU32(payload, 0), revisions };
}

export interface SettingsState {
  /** The board's uptime when these values came into force. */
  readonly sinceMs: number;
  readonly revision: number;
  readonly values: Uint8Array;
}

export function readState(payload: Uint8Array): SettingsState {
  const view = new DataView(payload.buffer, payload.byteOffset, payload.length);
  const sinceMs = payload.length < AT_VALUES ? Number.NaN : view.getFloat64(0, true);
  if (!(sinceMs >= 0 && sinceMs <= Number.MAX_SAFE_INTEGER)) throw new MalformedFrame("it has no time of change");
  return { sinceMs, revision: readU32(payload, AT_REVISION), values: payload.subarray(AT_VALUES) };
}

export function encodeResend(run: number, fingerprint: number, first: number, count: number): Uint8Array {
  return encodeRequest({ kind: KIND_RESEND, run, fingerprint, seq: first }, [
    count,
    count >> 8,
    count >> 16,
    count >> 24,
  ]);
}

/** The numbers that a board has dealt with, and how many frames it sent for them. */
export function readResent(payload: Uint8Array): Record<"first" | "count" | "frames", number> {
  if (payload.length < 12) throw new MalformedFrame("it is too short");
  return { first: readU32(payload, 0), count: readU32(payload, 4), frames: readU32(payload, 8) };
}
