/**
 * Espruino's side of device/link.ts. Here each function and variable costs RAM and each byte of source is paid for on
 * the board, so link and port are one closure. Temporary values are freed as soon as they are dropped, so a frame that
 * is built anew leaves nothing for the collector.
 */
import {
  AT_BODY,
  AT_FINGERPRINT,
  AT_SIZE,
  CRC_HEAD,
  ENVELOPE_BYTES,
  KIND_HEARTBEAT,
  KIND_SCHEMA,
  KIND_VARIABLE,
  MARK_0,
  MARK_1,
  MARK_2,
  REFUSAL_BYTES,
  SIZE_CHECK,
} from "../../protocol/wire/constants.ts";
import { BUDGET, HEARTBEAT_BUDGET, OPENING_CREDIT, ROUND_COST } from "../pacing.ts";
import type { LinkOptions, SettingsOptions, StreamOptions } from "../types.ts";
import { guardConsole, portOfConsole, releaseConsole } from "./console.ts";
import { addCommand, addControl, listen } from "./control.ts";
import type { FlatType } from "./flat.ts";
import { Bytes, bytesOf, crc32, Words } from "./frames.ts";
import type { EspruinoStream, EspruinoType, Serial, Utilities } from "./globals.ts";
import { compressed } from "./packer.ts";
import { clock } from "./port.ts";
import { addRing, type RingPort } from "./ring.ts";
import { addSettings } from "./settings.ts";
import { spared } from "./timers.ts";

declare const E: Utilities;
/** Set by the build: whether the app can choose a port, send samples, and have frames compressed. */
declare const APP_NAMES_PORT: boolean;
declare const APP_WRITES_SAMPLES: boolean;
declare const APP_COMPRESSES: boolean;
/** Likewise, the parts of the two-way link that it uses. */
declare const APP_HAS_SETTINGS: boolean;
declare const APP_HAS_COMMANDS: boolean;
declare const APP_RESENDS: boolean;

type ControlType = { readonly flat: FlatType };
type Handler = Parameters<typeof addCommand>[3];

export function openLink(options?: LinkOptions): object {
  options = options || {};
  const name = bytesOf(String(options.name || "device"));
  const streams: EspruinoStream[] = [];
  // Some builds give the same random numbers at every boot.
  const run = Math.random() * 0x10000 + clock();
  let out: Serial;
  let beats = 0;
  let seconds = 0;
  let credit = OPENING_CREDIT;
  let turn = 0;

  const port = {
    // The native packer takes the first property for this.
    send: 0 as unknown,
    origin: clock(),
    prepare(kind, id, body) {
      // The checksum lies apart, so that the rest can be read as a string, which E.CRC32 takes a third faster.
      const bytes = bytesOf(MARK_0, MARK_1, MARK_2, kind, new Bytes(AT_BODY - AT_SIZE), body, CRC_HEAD);
      const sum = new Words(1);
      // Espruino's typed arrays may start at any offset.
      const head = new Words(bytes.buffer, AT_FINGERPRINT, 3);
      const size = bytes.length + 4;
      bytes.set([size, size >> 8, size ^ (size >> 8) ^ SIZE_CHECK, run, run >> 8], AT_SIZE);
      head[0] = id;
      if (APP_RESENDS && port.room && kind > KIND_SCHEMA && kind <= KIND_VARIABLE) {
        return { keep: port.keeper(bytes), bytes, head, sum, parts: [bytes, new Bytes(sum.buffer)] };
      }
      return { bytes, head, sum, parts: [bytes, new Bytes(sum.buffer)] };
    },
    post(frame, seq, ticks, records) {
      frame.head[1] = seq;
      frame.head[2] = ticks;
      if (APP_COMPRESSES && records) frame = compressed(frame, records, port);
      frame.sum[0] = crc32(E.toString(frame.bytes));
      if (APP_RESENDS && frame.keep) {
        const length = frame.bytes.length >> 1;
        if (port.send(frame.parts) === false) return false;
        port.cursor -= length;
        frame.keep(port.cursor < 0 ? port.wrap(length) : port.cursor);
        return true;
      }
      return port.send(frame.parts) !== false;
    },
  } as RingPort;
  if (APP_HAS_SETTINGS || APP_HAS_COMMANDS || APP_RESENDS) addControl(port);
  if (APP_RESENDS && options.resendBytes) addRing(port, streams, options.resendBytes);

  const heartbeat = (): void => {
    const now = clock() - port.origin;
    // biome-ignore format: one line for each CBOR item
    const body = [
      0x84,
      0x79, name.length >> 8, name.length, name,
      0x19, now / 0x10000000000, now / 0x100000000,
      0xd8, 70, 0x59, streams.length >> 4, streams.length << 4, streams.map((stream) => new Bytes(stream.row.buffer, 0, 16)),
      0x99, streams.length >> 8, streams.length,
      streams.map((stream) => (stream.row[3] ? [0x40 + REFUSAL_BYTES, new Bytes(stream.row.buffer, 16, REFUSAL_BYTES)] : 0xf6)),
    ];
    const frame = port.prepare(KIND_HEARTBEAT, 0, body);
    const size = frame.bytes.length + 4;
    port.post(frame, beats++, now);
    // Many streams make a large heartbeat, which then comes less often.
    seconds = size / HEARTBEAT_BUDGET;
    credit -= size;
  };

  /** Sends a schema if it costs no more than `allowed`. */
  const describe = (stream: EspruinoStream, allowed: number): void => {
    const size = stream.schema.length + ENVELOPE_BYTES;
    if (size < allowed) {
      port.post(port.prepare(KIND_SCHEMA, stream.row[0], stream.schema), 0, clock() - port.origin);
      credit -= Math.max(size, ROUND_COST / streams.length);
      turn++;
    }
  };

  const moveTo = (next: Serial): void => {
    // Two links on one port would look like a board that keeps rebooting, so the later one closes the earlier.
    if (next.link) next.link();
    if (out) out.link = undefined;
    next.link = close;
    port.send = next.write.bind(next);
    out = next;
    guardConsole(out);
    if (APP_HAS_SETTINGS || APP_HAS_COMMANDS || APP_RESENDS) listen(out, port);
  };

  let timer: unknown = setInterval(() => {
    const next = (APP_NAMES_PORT && ((options as LinkOptions).port as Serial)) || portOfConsole(out);
    // It leaves alone a port for which the app has opened another link.
    if (next !== out && !(APP_NAMES_PORT && next.link)) moveTo(next);
    else guardConsole(out);
    if (--seconds <= 0) heartbeat();
    // A repeat waits until its credit has been earned.
    credit = turn ? credit + BUDGET : OPENING_CREDIT;
    if (turn) describe(streams[turn % streams.length], credit);
    if (APP_HAS_SETTINGS || APP_HAS_COMMANDS || APP_RESENDS) port.offer();
  }, 1000);
  spared(timer);

  const close = (): void => {
    const open = timer;
    if (open) timer = clearInterval(timer as number);
    for (const stream of streams) {
      if (open) stream.flush();
      stream.write = () => false;
      if (APP_WRITES_SAMPLES) stream.writeSamples = stream.write;
    }
    if (open) {
      heartbeat();
      releaseConsole(out);
      if (APP_HAS_SETTINGS || APP_HAS_COMMANDS || APP_RESENDS) port.deaf = true;
    }
  };

  moveTo((APP_NAMES_PORT && (options.port as Serial)) || portOfConsole());
  heartbeat();
  if (APP_RESENDS) port.offer();
  // The closure would keep them.
  if (!APP_NAMES_PORT) options = 0 as never;

  const link: Record<string, unknown> = {
    stream(type: EspruinoType, settings?: StreamOptions): EspruinoStream {
      for (const stream of streams) if (stream.row[0] === type.id) return stream;
      const stream = type.open(port, settings);
      stream.row[0] = type.id;
      stream.schema = type.schema;
      streams.push(stream);
      if (timer) describe(stream, Infinity);
      else close();
      return stream;
    },
    close,
  };
  if (APP_HAS_SETTINGS) {
    link.settings = (type: ControlType, given?: SettingsOptions<object>) => addSettings(port, type.flat, given);
  }
  if (APP_HAS_COMMANDS) {
    link.command = (type: ControlType, reply: ControlType | Handler, handler?: Handler) =>
      addCommand(port, type.flat, (reply as ControlType).flat, handler || (reply as Handler));
  }
  return link;
}
