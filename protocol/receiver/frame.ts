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
import { readU16, readU32 } from "../wire/frame.ts";
import { ItemReader } from "../wire/item-reader.ts";
import type { Heartbeat } from "./heartbeat.ts";

/** Each frame that is held in memory is charged this much on top of its bytes. */
export const HELD_FRAME_BYTES = 64;

const NO_BODY = new ItemReader(new Uint8Array(0));

/** A frame that has passed its checksum. A source reads all its frames into one of these, so only a `copy` may be kept. */
export class Frame {
  kind = 0;
  run = 0;
  fingerprint = 0;
  /** Modulo 2^32, as sent. */
  seq = 0;
  ticks = 0;
  crc = 0;
  bytes = 0;
  /** By the host's clock; null in a capture, and where damage to a log has put it in doubt. */
  arrival: number | null = null;
  /** Where it starts among the bytes of its source. */
  offset = 0;
  body = NO_BODY;
  heartbeat: Heartbeat | undefined;

  read(bytes: Uint8Array, start: number, end: number): void {
    this.kind = bytes[start + AT_KIND];
    this.run = readU16(bytes, start + AT_RUN);
    this.fingerprint = readU32(bytes, start + AT_FINGERPRINT);
    this.seq = readU32(bytes, start + AT_SEQ);
    this.ticks = readU32(bytes, start + AT_TICKS);
    this.crc = readU32(bytes, end - 4);
    this.bytes = end - start;
    if (this.body.bytes !== bytes) this.body = new ItemReader(bytes);
    this.body.at = start + AT_BODY;
    this.body.end = end - TRAILER_BYTES;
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
