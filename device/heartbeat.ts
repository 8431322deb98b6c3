/** Heartbeats that allocate nothing: the frame is made when a stream opens, and only its counters change. */
import {
  AT_BODY,
  KIND_HEARTBEAT,
  KIND_SCHEMA,
  MAX_FRAME_BYTES,
  REFUSAL_BYTES,
  TRAILER_BYTES,
} from "../protocol/wire/constants.ts";
import { putText } from "./port.ts";
import type { Heartbeat, LinkedStream, Port } from "./types.ts";

/**
 * The body: array(3), text(name), uint16 wraps, tag 70, bytes(rows). Every head has a width that never changes. Once a
 * record has been refused it is an array(4), which ends with array(refusals).
 */
const AT_NAME = AT_BODY + 4;
const BYTES_AFTER_NAME = 8;
const ROW_BYTES = 16;
const REFUSED = 3;
const REFUSALS_HEAD_BYTES = 3;
/** The most bytes of UTF-8 for each unit of a string's length. */
const UTF8_GROWTH = 3;

export function heartbeatOf(port: Port, given: string, streams: readonly LinkedStream[]): Heartbeat {
  const name = String(given);
  const row = new Uint32Array((ROW_BYTES + REFUSAL_BYTES) / 4);
  const rowBytes = new Uint8Array(row.buffer, 0, ROW_BYTES);
  const refusalBytes = new Uint8Array(row.buffer, ROW_BYTES);
  let frame = new Uint8Array(AT_NAME + name.length * UTF8_GROWTH + BYTES_AFTER_NAME + TRAILER_BYTES);
  const nameBytes = putText(name, frame, AT_NAME, name.length * UTF8_GROWTH);
  const atRows = AT_NAME + nameBytes + BYTES_AFTER_NAME;
  frame.set([0x83, 0x79, nameBytes >> 8, nameBytes], AT_BODY);
  frame.set([0x19, 0, 0, 0xd8, 70, 0x59, 0, 0], atRows - BYTES_AFTER_NAME);
  port.reserve?.(atRows + TRAILER_BYTES, KIND_HEARTBEAT);

  let beats = 0;

  const send: Heartbeat = () => {
    const now = port.now();
    const atRefusals = atRows + streams.length * ROW_BYTES;
    let end = atRefusals + REFUSALS_HEAD_BYTES;
    let refused = false;
    frame[atRows - 7] = now / 2 ** 40;
    frame[atRows - 6] = now / 2 ** 32;
    for (let i = 0; i < streams.length; i++) {
      row[0] = streams[i].type.id;
      streams[i].count(row);
      frame.set(rowBytes, atRows + i * ROW_BYTES);
      frame[end++] = row[REFUSED] ? 0x40 + REFUSAL_BYTES : 0xf6;
      if (row[REFUSED]) {
        frame.set(refusalBytes, end);
        end += REFUSAL_BYTES;
        refused = true;
      }
    }
    // With hundreds of streams the reasons may not fit in a frame, and the counts matter more.
    const explains = refused && end + TRAILER_BYTES <= MAX_FRAME_BYTES;
    frame[AT_BODY] = explains ? 0x84 : 0x83;
    const size = (explains ? end : atRefusals) + TRAILER_BYTES;
    port.send(frame, size, KIND_HEARTBEAT, 0, beats++, now);
    return size;
  };

  send.add = (type) => {
    const bytes = streams.length * ROW_BYTES;
    const grown = new Uint8Array(
      atRows + bytes + REFUSALS_HEAD_BYTES + streams.length * (1 + REFUSAL_BYTES) + TRAILER_BYTES,
    );
    grown.set(frame.subarray(0, atRows));
    frame = grown;
    frame[atRows - 2] = bytes >> 8;
    frame[atRows - 1] = bytes;
    frame.set([0x99, streams.length >> 8, streams.length], atRows + bytes);
    port.reserve?.(frame.length, KIND_HEARTBEAT);
    port.reserve?.(type.schema.length, KIND_SCHEMA);
  };
  return send;
}
