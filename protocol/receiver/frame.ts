/** A frame that has passed its checksum, with its head read. */
import { KIND_HEARTBEAT, KIND_SCHEMA } from "../wire/constants.ts";
import { ItemReader } from "../wire/item-reader.ts";
import type { Heartbeat } from "./heartbeat.ts";

export interface Frame {
  readonly kind: number;
  readonly run: number;
  readonly fingerprint: number;
  /** Modulo 2^32, as sent. */
  readonly seq: number;
  readonly ticks: number;
  readonly crc: number;
  readonly bytes: number;
  /** By the host's clock; null in a capture, and where damage to a log has put it in doubt. */
  readonly arrival: number | null;
  /** Where it starts among the bytes of its source. */
  readonly offset: number;
  /** Good only until the next frame is found, unless the frame is a `copyOf` one. */
  readonly body: ItemReader;
  readonly heartbeat: Heartbeat | undefined;
}

/** Each frame that is held in memory is charged this much on top of its bytes. */
export const HELD_FRAME_BYTES = 64;

export function copyOf(frame: Frame): Frame {
  const { body } = frame;
  return { ...frame, body: new ItemReader(body.bytes.slice(body.at, body.end)) };
}

export function holdsRecords({ kind }: Frame): boolean {
  return kind !== KIND_HEARTBEAT && kind !== KIND_SCHEMA;
}

/** Whether it is heartbeat 0, with which each run begins. */
export function opensRun({ kind, seq }: Frame): boolean {
  return kind === KIND_HEARTBEAT && seq === 0;
}
