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
  MARK_0,
  MARK_1,
  MARK_2,
  SIZE_CHECK,
} from "../../protocol/wire/constants.ts";
import { BUDGET, HEARTBEAT_BUDGET, OPENING_CREDIT, ROUND_COST } from "../pacing.ts";
import type { LinkOptions, StreamOptions } from "../types.ts";
import { Bytes, bytesOf, crc32, Words } from "./frames.ts";
import type { EspruinoPort, EspruinoStream, EspruinoType, Global, Serial, Utilities } from "./globals.ts";
import { clock } from "./port.ts";
import { WAY_BACK, WAY_BACK_PREFIX } from "./repl.ts";

declare const E: Utilities;
declare const global: Global;
declare const Serial1: Serial;
declare const LoopbackA: Serial;
declare const LoopbackB: Serial;
declare function echo(on: number): void;
/** Set by the build: whether the app can choose a port, and whether it can send samples. */
declare const APP_NAMES_PORT: boolean;
declare const APP_WRITES_SAMPLES: boolean;

/** Unless the app chooses another port, the link is on the one that the REPL uses. */
function isHome(out: Serial): boolean {
  return out === (global.USB || Serial1);
}

export function openLink(options?: LinkOptions): object {
  options = options || {};
  const out = (APP_NAMES_PORT && (options.port as Serial)) || global.USB || Serial1;
  const name = bytesOf(String(options.name || "device"));
  const streams: EspruinoStream[] = [];
  // Some builds give the same random numbers at every boot.
  const run = Math.random() * 0x10000 + clock();
  let typed = "";
  let beats = 0;
  let seconds = 0;
  let credit = OPENING_CREDIT;
  let turn = 0;
  let size: number;

  const port: EspruinoPort = {
    origin: clock(),
    prepare(kind, id, body) {
      // The checksum lies apart, so that the rest can be read as a string, which E.CRC32 takes a third faster.
      const bytes = bytesOf(MARK_0, MARK_1, MARK_2, kind, new Bytes(AT_BODY - AT_SIZE), body, CRC_HEAD);
      const sum = new Words(1);
      // Espruino's typed arrays may start at any offset.
      const head = new Words(bytes.buffer, AT_FINGERPRINT, 3);
      size = bytes.length + 4;
      bytes.set([size, size >> 8, size ^ (size >> 8) ^ SIZE_CHECK, run, run >> 8], AT_SIZE);
      head[0] = id;
      return { bytes, head, sum, send: out.write.bind(out, [bytes, new Bytes(sum.buffer)]) };
    },
    post(frame, seq, ticks) {
      frame.head[1] = seq;
      frame.head[2] = ticks;
      frame.sum[0] = crc32(E.toString(frame.bytes));
      return frame.send() !== false;
    },
  };

  const heartbeat = (): void => {
    const now = clock() - port.origin;
    // biome-ignore format: one line for each CBOR item
    const body = [
      0x83,
      0x79, name.length >> 8, name.length, name,
      0x19, now / 0x10000000000, now / 0x100000000,
      0xd8, 70, 0x59, streams.length >> 4, streams.length << 4, streams.map((stream) => new Bytes(stream.row.buffer)),
    ];
    port.post(port.prepare(KIND_HEARTBEAT, 0, body), beats++, now);
    // Many streams make a large heartbeat, which then comes less often.
    seconds = size / HEARTBEAT_BUDGET;
    credit -= size;
  };

  /** Sends a schema if it costs no more than `allowed`. */
  const describe = (stream: EspruinoStream, allowed: number): void => {
    if (stream.schema.length + ENVELOPE_BYTES < allowed) {
      port.post(port.prepare(KIND_SCHEMA, stream.row[0], stream.schema), 0, clock() - port.origin);
      credit -= Math.max(size, ROUND_COST / streams.length);
      turn++;
    }
  };

  let timer: unknown = setInterval(() => {
    if (--seconds <= 0) heartbeat();
    // A repeat waits until its credit has been earned.
    credit = turn ? credit + BUDGET : OPENING_CREDIT;
    if (turn) describe(streams[turn % streams.length], credit);
  }, 1000);

  const end = (stream: EspruinoStream): void => {
    stream.flush();
    stream.write = () => false;
    if (APP_WRITES_SAMPLES) stream.writeSamples = stream.write;
  };

  const close = (): void => {
    if (timer) {
      timer = clearInterval(timer as number);
      streams.forEach(end);
      heartbeat();
      if (!APP_NAMES_PORT || isHome(out)) {
        out.setConsole();
        echo(1);
      }
    }
  };

  // Two links on one port would look like a board that keeps rebooting, so the later one closes the earlier.
  if (out.link) out.link();
  else if (!APP_NAMES_PORT || isHome(out)) {
    LoopbackB.on("data", out.write.bind(out));
    out.on("data", (data) => {
      typed += data;
      // In 2v29, `indexOf` and `includes` also find a word of which only the start is there, at the end of a string.
      if (typed.lastIndexOf(WAY_BACK) >= 0) (out.link as () => void)();
      typed = typed.substr(-WAY_BACK_PREFIX);
    });
  }
  out.link = close;
  // Parked on the loopback, the REPL takes no input, 0x03 included, and what it prints comes out of the other end.
  if (!APP_NAMES_PORT || isHome(out)) {
    echo(0);
    LoopbackA.setConsole(true);
  }
  heartbeat();

  return {
    stream(type: EspruinoType, settings?: StreamOptions): EspruinoStream {
      for (const stream of streams) if (stream.row[0] === type.id) return stream;
      const stream = type.open(port, settings);
      stream.row[0] = type.id;
      stream.schema = type.schema;
      streams.push(stream);
      if (timer) describe(stream, Infinity);
      else end(stream);
      return stream;
    },
    close,
  };
}
