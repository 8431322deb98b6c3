import {
  AT_BODY,
  AT_FINGERPRINT,
  AT_KIND,
  AT_RUN,
  AT_SEQ,
  AT_TICKS,
  KIND_HEARTBEAT,
  KIND_SCHEMA,
  TRAILER_BYTES,
} from "../wire/constants.ts";
import { ItemReader } from "../wire/item-reader.ts";
import type { Heartbeat } from "./heartbeat.ts";

/** Each frame that is held in memory is charged this much on top of its bytes. */
export const HELD_FRAME_BYTES = 64;

const NO_BODY = new ItemReader(new Uint8Array(0));

/** A frame that has passed its checksum. A source reads all its frames into one of these, so only a `copy` may be kept. */
export class Frame {
  kind = 0;
  run = 0;
  /** Not 0: V8 would compile for small integers, and start over at the first fingerprint that is none. */
  fingerprint = Number.NaN;
  /** Modulo 2^32, as sent. */
  seq = 0;
  ticks = 0;
  crc = 0;
  bytes = 0;
  /** By the host's clock; null in a capture, and where damage to a log has put it in doubt. */
  arrival: number | null = null;
  /** Where it starts among the bytes of its source. */
  offset = 0;
  /** In `body.bytes`, where the frames end that follow it without a break and have passed their checksums too. */
  wholeUntil = 0;
  /** How many of those have been taken along with it. They are all of its size. */
  followers = 0;
  /** If they did not all arrive with it: when each frame of their series did, and which of those this one is. */
  arrivals: Float64Array | undefined;
  index = 0;
  body = NO_BODY;
  heartbeat: Heartbeat | undefined;

  read(bytes: Uint8Array, start: number, end: number, wholeUntil = end): void {
    if (this.body.bytes !== bytes) this.body = new ItemReader(bytes);
    const { view } = this.body;
    this.kind = bytes[start + AT_KIND];
    this.run = view.getUint16(start + AT_RUN, true);
    this.fingerprint = view.getUint32(start + AT_FINGERPRINT, true);
    this.seq = view.getUint32(start + AT_SEQ, true);
    this.ticks = view.getUint32(start + AT_TICKS, true);
    this.crc = view.getUint32(end - 4, true);
    this.bytes = end - start;
    this.body.at = start + AT_BODY;
    this.body.end = end - TRAILER_BYTES;
    this.wholeUntil = wholeUntil;
    this.followers = 0;
    this.heartbeat = undefined;
  }

  copy(): Frame {
    const { bytes, at, end } = this.body;
    return Object.assign(new Frame(), this, { body: new ItemReader(bytes.slice(at, end)) });
  }

  get holdsRecords(): boolean {
    return this.kind !== KIND_HEARTBEAT && this.kind !== KIND_SCHEMA;
  }

  /** Whether it is heartbeat 0, with which each run begins. */
  get opensRun(): boolean {
    return this.kind === KIND_HEARTBEAT && this.seq === 0;
  }
}
