/**
 * The link: its streams, and the pace of the heartbeats and schemas that describe them. What runs on the timer must
 * not allocate. Espruino has its own, in espruino/link.ts.
 */
import type { RecordType } from "../protocol/schema/types.ts";
import { KIND_SCHEMA, MAX_FRAME_BYTES } from "../protocol/wire/constants.ts";
import { heartbeatOf } from "./heartbeat.ts";
import { BUDGET, HEARTBEAT_BUDGET, OPENING_CREDIT, ROUND_COST } from "./pacing.ts";
import { every, openPort } from "./port.ts";
import type { DeviceType, LinkedStream, LinkOptions, SettingsOptions, Stream, StreamOptions } from "./types.ts";

export interface Link {
  /** The stream of a record type. A link has one for each type: asking again gives the same one, as first opened. */
  stream<T>(type: RecordType<T>, options?: StreamOptions): Stream<T>;
  /** Lets the host read and change these values. The result is one object, whose fields change in place. */
  settings<T>(type: RecordType<T>, options?: SettingsOptions<T>): T;
  /** Lets the host run `handler`. The request is one object that every call reuses. What it throws is the answer. */
  command<T>(type: RecordType<T>, handler: (request: T) => void): void;
  /** The same, with an answer: the handler fills in `reply`, which starts each call with its first values. */
  command<T, R>(type: RecordType<T>, reply: RecordType<R>, handler: (request: T, reply: R) => void): void;
  /** Sends every partial batch and a last heartbeat, and stops the link's timers. Later writes return false. */
  close(): void;
}

export function openLink(options?: LinkOptions): Link {
  const streams: LinkedStream[] = [];
  let open = true;
  let seconds = 0;
  let credit = OPENING_CREDIT;
  let turn = 0;

  /** Sends a schema if it costs no more than `allowed`. One that finds no room keeps its turn. */
  const describe = (type: DeviceType, allowed: number): void => {
    const bytes = type.schema.length;
    if (bytes <= allowed && port.send(type.schema, bytes, KIND_SCHEMA, type.id, 0, port.now())) {
      credit -= Math.max(bytes, ROUND_COST / streams.length);
      turn++;
    }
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

  options = options || {};
  const port = openPort(options, close);
  const stop = every(1000, () => {
    // A repeat waits until its credit has been earned.
    if (streams.length) {
      credit += BUDGET - Math.min(size, HEARTBEAT_BUDGET);
      describe(streams[turn % streams.length].type, credit);
    }
    // After the schema, whose room in a full queue it would otherwise take.
    if (!(++seconds % Math.ceil(size / HEARTBEAT_BUDGET))) size = heartbeat();
  });
  const heartbeat = heartbeatOf(port, options.name || "device", streams);
  let size = heartbeat();

  return {
    stream: ((type: DeviceType, settings?: StreamOptions): LinkedStream => {
      for (const stream of streams) if (stream.type.id === type.id) return stream;
      const stream = type.open(port, settings) as LinkedStream;
      stream.type = type;
      streams.push(stream);
      if (open) {
        heartbeat.add(type);
        describe(type, MAX_FRAME_BYTES);
      } else stream.end();
      return stream;
    }) as unknown as Link["stream"],
    close,
    // In an app that has settings or commands, moddable/two-way.ts adds the rest.
  } as Link;
}
