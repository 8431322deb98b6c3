/**
 * The link: its streams, and the heartbeats and schemas that describe them. Every byte of this file lands on boards
 * with a few kilobytes of RAM, and what runs on the timer must not allocate.
 */
import type { RecordType } from "../protocol/schema/types.ts";
import { AT_BODY, KIND_HEARTBEAT, KIND_SCHEMA, TRAILER_BYTES } from "../protocol/wire/constants.ts";
import { every, openPort, putText } from "./port.ts";
import type { DeviceStream, DeviceType, LinkOptions, Stream, StreamOptions } from "./types.ts";

export interface Link {
  /** The stream of a record type. A link has one for each type: asking again gives the same one, as first opened. */
  stream<T>(type: RecordType<T>, options?: StreamOptions): Stream<T>;
  /** Sends every partial batch and a last heartbeat, and stops the link's timers. Later writes return false. */
  close(): void;
}

const MAX_NAME_BYTES = 64;
const DEFAULT_DELAY_MS = 1000;
/** Under the 65,535 ms that a stamp can span. */
const MAX_DELAY_MS = 60000;

/** Bytes a second for heartbeats and schemas together; 2% of a 115200-baud link is 230. */
const BUDGET = 210;
/** The most of that which heartbeats take, so that schemas always get their turn. */
const HEARTBEAT_BUDGET = 150;
/** A round of schemas is charged at least this, which keeps small ones about three seconds apart. */
const ROUND_COST = 450;

/** A heartbeat's body: array(3), text(name), uint8 wraps, tag 70, bytes(rows). */
const AT_NAME = AT_BODY + 3;
const BYTES_AFTER_NAME = 7;
const ROW_BYTES = 16;

export function openLink(options?: LinkOptions): Link {
  const given = options || {};
  const types: DeviceType[] = [];
  const streams: DeviceStream[] = [];
  const schemas: Uint8Array[] = [];
  const row = new Uint32Array(4);
  const rowBytes = new Uint8Array(row.buffer);
  let frame = new Uint8Array(AT_NAME + MAX_NAME_BYTES + BYTES_AFTER_NAME + TRAILER_BYTES);
  const nameBytes = putText(given.name || "device", frame, AT_NAME, MAX_NAME_BYTES);
  if (nameBytes < 0) throw new Error("name must be text of at most 64 bytes");
  const atWraps = AT_NAME + nameBytes + 1;
  let size = atWraps + BYTES_AFTER_NAME - 1 + TRAILER_BYTES;
  let beats = 0;
  let seconds = 0;
  let credit = 0;
  let turn = 0;
  let open = true;
  frame.set([0x83, 0x78, nameBytes], AT_BODY);
  frame.set([0x18, 0, 0xd8, 70, 0x59], atWraps - 1);

  const heartbeat = (): void => {
    const now = port.now();
    let at = atWraps + BYTES_AFTER_NAME - 1;
    frame[atWraps] = now / 0x100000000;
    for (let i = 0; i < streams.length; i++, at += ROW_BYTES) {
      row[0] = types[i].fingerprint;
      streams[i].count(row);
      frame.set(rowBytes, at);
    }
    port.send(frame, size, KIND_HEARTBEAT, 0, beats++, now);
    credit -= size;
  };

  const describe = (index: number): void => {
    const schema = schemas[index];
    port.send(schema, schema.length, KIND_SCHEMA, types[index].fingerprint, 0, port.now());
    credit -= Math.max(schema.length, ROUND_COST / schemas.length);
  };

  const close = (): void => {
    if (open) {
      open = false;
      stop();
      for (const stream of streams) stream.end();
      heartbeat();
      port.close();
    }
  };

  const port = openPort(given, close);
  const stop = every(1000, () => {
    if (++seconds % Math.ceil(size / HEARTBEAT_BUDGET) === 0) heartbeat();
    // Credit is earned before it is spent, and is not saved up while there is nothing to describe.
    credit = schemas.length ? credit + BUDGET : 0;
    while (credit > 0 && credit >= schemas[turn].length) {
      describe(turn);
      turn = (turn + 1) % schemas.length;
    }
  });
  if (port.reserve) port.reserve(size, KIND_HEARTBEAT);
  heartbeat();

  return {
    stream<T>(record: RecordType<T>, settings?: StreamOptions): Stream<T> {
      const type = record as unknown as DeviceType;
      let index = 0;
      while (index < types.length && types[index].fingerprint !== type.fingerprint) index++;
      if (!streams[index]) {
        const batch = setting(type, settings, "batch", 1, type.maxBatch);
        const stream = type.open(port, batch, setting(type, settings, "maxDelayMs", DEFAULT_DELAY_MS, MAX_DELAY_MS));
        const grown = new Uint8Array(frame.length + ROW_BYTES);
        grown.set(frame);
        frame = grown;
        size += ROW_BYTES;
        streams.push(stream);
        schemas.push(type.schema());
        frame[atWraps + 5] = types.push(type) * ROW_BYTES;
        frame[atWraps + 4] = types.length / ROW_BYTES;
        if (open) {
          if (port.reserve) {
            port.reserve(size, KIND_HEARTBEAT);
            port.reserve(schemas[index].length, KIND_SCHEMA);
          }
          describe(index);
        } else stream.end();
      }
      return streams[index];
    },
    close,
  };
}

function setting(
  type: DeviceType,
  settings: StreamOptions | undefined,
  name: keyof StreamOptions,
  fallback: number,
  max: number,
): number {
  const value = settings?.[name] === undefined ? fallback : settings[name];
  if (value !== (value | 0) || value < 1 || value > max) throw new Error(`${type.name}: ${name} must be 1 to ${max}`);
  return value;
}
