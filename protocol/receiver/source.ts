/** The bytes of one port or capture: finds the frames, and hands each to the run that it belongs to. */
import { SchemaError } from "../schema/error.ts";
import {
  AT_BODY,
  AT_FINGERPRINT,
  AT_KIND,
  AT_RUN,
  AT_SEQ,
  AT_TICKS,
  KIND_HEARTBEAT,
  KIND_SCHEMA,
  KIND_VARIABLE,
  MAX_FRAME_BYTES,
  TRAILER_BYTES,
  WIRE_VERSION,
} from "../wire/constants.ts";
import { type Crc32, crc32 } from "../wire/crc32.ts";
import { readU16, readU32 } from "../wire/frame.ts";
import { ItemReader, MalformedFrame } from "../wire/item-reader.ts";
import { Scanner, type ScanSink } from "../wire/scanner.ts";
import type { Context } from "./context.ts";
import { Decoder } from "./decoder.ts";
import { readHeartbeat } from "./heartbeat.ts";
import { Run } from "./run.ts";
import { CAUSES, Unframed } from "./unframed.ts";

/** If an input opens with damage this soon after boot, the run's first records count as lost, not as earlier. */
const BOOT_MS = 1000;

export type Seen = Record<"bytes" | "frames" | "textBytes" | "damagedBytes", number>;

export class Source implements ScanSink {
  /** Stands for the device until a heartbeat names it. */
  readonly label: string;
  run: Run | undefined;
  private readonly totals: Seen = { bytes: 0, frames: 0, textBytes: 0, damagedBytes: 0 };
  private readonly context: Context;
  private readonly nameFor: (name: string) => string;
  private readonly scanner: Scanner;
  private readonly others = new Unframed({
    line: (text) => this.line(text),
    damage: (bytes, cause) => this.damage(bytes, cause),
  });
  private body = new ItemReader(new Uint8Array(0));
  /** When the present bytes arrived, if that is known. */
  private time: number | null = null;
  private offset = 0;
  /** Noise so far since the port opened, or null after the first frame. A port often opens in the middle of a frame. */
  private joinNoise: number | null = null;

  constructor(context: Context, label: string, nameFor: (name: string) => string, checksum: Crc32) {
    this.scanner = new Scanner(this, checksum);
    this.context = context;
    this.label = label;
    this.nameFor = nameFor;
  }

  get device(): string {
    return this.run?.device ?? this.label;
  }

  /** Totals that tell a silent port from a noisy or a chatty one. */
  get seen(): Seen {
    return { ...this.totals, textBytes: this.totals.textBytes + this.others.pendingText };
  }

  /** The port has been opened, for the first time or again. */
  opened(): void {
    this.others.flush();
    this.joinNoise ??= 0;
  }

  /** The next chunk of a raw capture. */
  push(bytes: Uint8Array): void {
    this.totals.bytes += bytes.length;
    this.scanner.push(bytes);
  }

  /** Bytes that end on a frame's boundary, as in a log's entry. */
  feed(bytes: Uint8Array, time: number | null): void {
    this.time = time;
    this.push(bytes);
    this.scanner.end();
  }

  end(): void {
    this.scanner.end();
    this.others.flush();
    if (this.joinNoise && this.totals.frames === 0) this.report(this.joinNoise, CAUSES.noise);
    this.run?.end();
  }

  unframed(bytes: Uint8Array, start: number, end: number): void {
    this.offset += end - start;
    this.others.push(bytes.subarray(start, end));
  }

  frame(bytes: Uint8Array, start: number, end: number): void {
    this.others.flush();
    this.joinNoise = null;
    this.totals.frames++;
    this.context.ledger.frames++;
    if (this.body.bytes !== bytes) this.body = new ItemReader(bytes);
    this.body.at = start + AT_BODY;
    this.body.end = end - TRAILER_BYTES;
    const kind = bytes[start + AT_KIND];
    try {
      if (kind >> 4 !== WIRE_VERSION) {
        this.report(end - start, `a frame is in version ${kind >> 4} of the wire format: upgrade Wirebind to read it`);
      } else if (kind === KIND_HEARTBEAT) this.heartbeat(bytes, start);
      else if (kind === KIND_SCHEMA) this.schema(bytes, start);
      else if (kind <= KIND_VARIABLE) this.data(kind, bytes, start, end);
    } catch (error) {
      if (!(error instanceof MalformedFrame || error instanceof SchemaError)) throw error;
      this.report(end - start, `a ${kind === KIND_SCHEMA ? "schema" : "heartbeat"} is unreadable: ${error.message}`);
    }
    this.offset += end - start;
  }

  private data(kind: number, bytes: Uint8Array, start: number, end: number): void {
    const fingerprint = readU32(bytes, start + AT_FINGERPRINT);
    const seq = readU32(bytes, start + AT_SEQ);
    const run = this.runOf(bytes, start, this.run?.allows(fingerprint, seq), false);
    const arrival = this.time ?? this.offset;
    const frame = {
      kind,
      seq,
      elapsed: run.timeline.elapsed,
      bytes: end - start,
      crc: readU32(bytes, end - 4),
      arrival,
    };
    run.stream(fingerprint).frame(frame, this.body);
  }

  private heartbeat(bytes: Uint8Array, start: number): void {
    const heartbeat = readHeartbeat(this.body);
    const number = readU32(bytes, start + AT_SEQ);
    const run = this.runOf(bytes, start, this.run?.allowsHeartbeat(number, heartbeat), number === 0);
    // A name is chosen once a run, so that it cannot change under a stream when another board comes or goes.
    run.heartbeat(number, run.beat === null ? this.nameFor(heartbeat.name) : run.device, heartbeat);
  }

  private schema(bytes: Uint8Array, start: number): void {
    const fingerprint = readU32(bytes, start + AT_FINGERPRINT);
    const { at, end } = this.body;
    if (crc32(bytes, at, end) !== fingerprint) throw new MalformedFrame("it does not match its fingerprint");
    this.context.learn(this.context.decoders.get(fingerprint) ?? Decoder.of(bytes.subarray(at, end)));
    this.runOf(bytes, start, true, false).refresh(fingerprint);
  }

  /** The run of the frame at `start`, moved on to that frame's time. */
  private runOf(bytes: Uint8Array, start: number, continues: boolean | undefined, first: boolean): Run {
    const id = readU16(bytes, start + AT_RUN);
    const ticks = readU32(bytes, start + AT_TICKS);
    if (!continues || this.run?.id !== id) {
      const reboot = this.run !== undefined;
      const lostStart = ticks < BOOT_MS && this.totals.damagedBytes > 0 && this.context.devicesIn(id).length === 0;
      this.run?.end();
      this.run = new Run(this.context, id, this.standIn(id), ticks);
      this.run.whole = first || reboot || lostStart;
      this.run.reboot = reboot;
    }
    this.run.advance(ticks, this.time);
    return this.run;
  }

  /** The name to use until a heartbeat comes, which may be never: that of this run in an earlier session, if any. */
  standIn(id: number): string {
    const known = this.run ? [] : this.context.devicesIn(id).filter((name) => name !== this.label);
    return known.length === 1 && this.nameFor(known[0]) === known[0] ? known[0] : this.device;
  }

  private get date(): Date | null {
    return this.time === null ? null : new Date(this.time);
  }

  private line(text: string): void {
    this.totals.textBytes += text.length + 2;
    this.context.ledger.consoleLines++;
    this.context.events.push({ kind: "console", device: this.device, text, time: this.date });
  }

  private damage(bytes: number, cause: string): void {
    if (this.joinNoise !== null && cause === CAUSES.noise && this.joinNoise < MAX_FRAME_BYTES) this.joinNoise += bytes;
    else this.report(bytes, cause);
  }

  private report(bytes: number, message: string): void {
    this.totals.damagedBytes += bytes;
    this.context.damage(this.device, bytes, message, this.date);
  }
}
