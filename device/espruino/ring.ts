/**
 * The latest frames of records, without their checksums, in a buffer that is made once. It fills from its end toward its
 * start, so the size in each frame's head leads to the next older one, and a write keeps no list.
 *
 * A copy costs by the element, so frames are kept as u16. An odd last byte is left out: it is always CRC_HEAD.
 */
import {
  AT_FINGERPRINT,
  AT_SEQ,
  AT_SIZE,
  CRC_HEAD,
  KIND_RESENT,
  TRAILER_BYTES,
} from "../../protocol/wire/constants.ts";
import type { ControlPort } from "./control.ts";
import { Bytes, bytesOf, crc32, wordsAsBytes } from "./frames.ts";
import type { EspruinoStream } from "./globals.ts";

declare function print(text: string): void;

export interface RingPort extends ControlPort {
  /** Where the newest frame starts, in u16. To keep a frame, take its length in u16 off this, and `wrap` if that goes below 0. */
  cursor: number;
  wrap(length: number): number;
  /** Where the newest frame from before the last wrap starts. */
  earlier: number;
  /** The native packer knows this, `cursor` and `earlier` by name. */
  ring?: Uint16Array;
  /** A function that copies these bytes to the place that it is given. */
  keeper(bytes: Uint8Array): (at: number) => void;
}

/** A typed array's offsets have 16 bits on Espruino. */
const MOST_BYTES = 0xffff;
/** `write` blocks, so one answer holds no more than this, or else one frame. New records go out between answers. */
const ANSWER_BYTES = 512;
const CRC_BYTES = 4;

export function addRing(port: RingPort, streams: readonly EspruinoStream[], asked: number): void {
  if (!(asked >= 0 && asked === (asked | 0))) throw new Error("resendBytes must be a whole number of bytes");
  if (asked > MOST_BYTES + 1) print("resendBytes is cut to 65535, the most on Espruino");
  port.room = Math.min(asked, MOST_BYTES);
  const room = port.room >> 1;
  const ring = new Uint16Array(room);
  const view = new DataView(ring.buffer);

  port.ring = ring;
  port.cursor = port.earlier = room;
  port.keeper = (bytes) =>
    bytes.length >> 1 > room ? () => {} : ring.set.bind(ring, new Uint16Array(bytes.buffer, 0, bytes.length >> 1));
  port.wrap = (length) => {
    port.cursor += length;
    if (length <= room) {
      port.earlier = port.cursor;
      port.cursor = room - length;
    }
    return port.cursor;
  };

  port.resend = (id, first, count) => {
    const stream = streams.find((each) => each.row[0] === id);
    if (!stream) return;
    const found: number[] = [];
    let oldest = stream.row[1];
    let ahead = 1;
    for (
      let lap = 0, at = 2 * port.cursor, end = 2 * room;
      lap < 2;
      lap++, at = 2 * port.earlier, end = 2 * port.cursor
    ) {
      while (ahead > 0 && at + AT_SEQ < end) {
        const length = (view.getUint16(at + AT_SIZE, true) - CRC_BYTES) & ~1;
        // Its end has been written over.
        if (at + length > end) break;
        if (view.getUint32(at + AT_FINGERPRINT, true) >>> 0 === id) {
          oldest = view.getUint32(at + AT_SEQ, true);
          ahead = (oldest - first) | 0;
          if (ahead >= 0 && ahead < count) found.push(at);
        }
        at += length;
      }
    }
    let sent = 0;
    let frames = 0;
    while (found.length) {
      const at = found.pop() as number;
      const bytes = bytesOf(new Bytes(ring.buffer, at, view.getUint16(at + AT_SIZE, true) - TRAILER_BYTES), CRC_HEAD);
      if (sent && sent + bytes.length > ANSWER_BYTES) {
        count = view.getUint32(at + AT_SEQ, true) - first;
        break;
      }
      sent += bytes.length;
      frames++;
      port.send([bytes, wordsAsBytes([crc32(bytes)])]);
    }
    port.tell(KIND_RESENT, id, ahead > 0 ? oldest : first, wordsAsBytes([first, count, frames]));
  };
}
