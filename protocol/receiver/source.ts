/** The bytes of one port or capture: finds the frames, and what lies between them. */
import { SchemaError } from "../schema/error.ts";
import { ON_HOST } from "../schema/on-host.ts";
import {
  KIND_DESCRIPTION,
  KIND_HEARTBEAT,
  KIND_OFFER,
  KIND_REPLY,
  KIND_RESENT,
  KIND_SCHEMA,
  KIND_SETTINGS,
  KIND_VARIABLE,
  MAX_FRAME_BYTES,
  WIRE_VERSION,
} from "../wire/constants.ts";
import { encodeResend, readResent } from "../wire/control.ts";
import { type Crc32, crc32 } from "../wire/crc32.ts";
import { plainKind } from "../wire/expand.ts";
import type { FrameSeries } from "../wire/frame-series.ts";
import { MalformedFrame } from "../wire/item-reader.ts";
import { Scanner, type ScanSink } from "../wire/scanner.ts";
import type { Context } from "./context.ts";
import { Decoder } from "./decoder.ts";
import { Frame } from "./frame.ts";
import { readHeartbeat } from "./heartbeat.ts";
import { Offers } from "./offers.ts";
import type { Router } from "./router.ts";
import type { SavedText } from "./saved-state.ts";
import { Printed } from "./text/printed.ts";
import { CAUSES, Unframed } from "./unframed.ts";

/** `lines` are the printed lines that were records. */
export type Seen = Record<"bytes" | "frames" | "lines" | "textBytes" | "damagedBytes", number>;

const FRAME_NAMES: Readonly<Record<number, string>> = {
  [KIND_SCHEMA]: "a schema",
  [KIND_OFFER]: "an offer",
  [KIND_DESCRIPTION]: "a description",
  [KIND_SETTINGS]: "a report of settings",
  [KIND_REPLY]: "a reply",
  [KIND_RESENT]: "an answer to a request for frames",
};

export class Source implements ScanSink {
  readonly offers: Offers;
  /** Present once lines have come that are read as records. */
  printed: Printed | undefined;
  private readonly totals: Seen = { bytes: 0, frames: 0, lines: 0, textBytes: 0, damagedBytes: 0 };
  private readonly scanner: Scanner;
  private readonly others = new Unframed({
    line: (text) => this.line(text),
    damage: (bytes, cause) => this.damage(bytes, cause),
  });
  private readonly found = new Frame();
  /** When the present bytes arrived, if that is known. */
  private time: number | null = null;
  private offset = 0;
  /** Noise so far since the port opened, or null after the first frame. A port often opens in the middle of a frame. */
  private joinNoise: number | null = null;

  constructor(
    private readonly context: Context,
    readonly router: Router,
    checksum: Crc32,
    isUndecided: () => boolean,
  ) {
    this.offers = new Offers(context, () => (isUndecided() ? undefined : router.run));
    this.scanner = new Scanner(this, checksum);
  }

  get device(): string {
    return this.router.device;
  }

  /** Totals that tell a silent port from a noisy or a chatty one. */
  get seen(): Seen {
    return { ...this.totals, textBytes: this.totals.textBytes + this.others.pendingText };
  }

  /** The port has been opened, for the first time or again. */
  opened(): void {
    this.others.flush();
    this.router.flush();
    this.joinNoise ??= 0;
    this.context.disturbances++;
    this.printed?.opened();
    this.offers.heard = false;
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

  /** Does what `feed` would with each of these frames, which are whole, at its time. */
  feedSeries({ bytes, starts, count }: FrameSeries, arrivals: Float64Array): void {
    if (!ON_HOST) return;
    const { found } = this;
    this.totals.bytes += starts[count];
    found.arrivals = arrivals;
    for (found.index = 0; found.index < count; found.index += 1 + found.followers) {
      this.time = arrivals[found.index];
      this.frame(bytes, starts[found.index], starts[found.index + 1], starts[count]);
    }
    this.time = arrivals[count - 1];
    found.arrivals = undefined;
  }

  /** Printed lines, as in a log's entry of text. */
  feedText(bytes: Uint8Array, time: number): void {
    this.time = time;
    this.totals.bytes += bytes.length;
    this.totals.lines += (this.printed ?? this.startText(time)).feed(bytes, time);
  }

  /** `start` is the time of the first bytes, or what a checkpoint holds. */
  startText(start: number | SavedText): Printed {
    const { source: id, label } = this.router.place;
    const other = (bytes: Uint8Array): void => {
      this.others.push(bytes);
      this.others.flush();
    };
    this.printed?.end();
    this.printed = new Printed(
      this.context,
      { id, label, other, problem: (message) => this.report(0, message) },
      start,
    );
    return this.printed;
  }

  end(): void {
    this.printed?.end();
    this.scanner.end();
    this.others.flush();
    if (this.joinNoise && this.totals.frames === 0) this.report(this.joinNoise, CAUSES.noise);
    this.router.flush();
    this.offers.settle();
    this.router.end();
  }

  unframed(bytes: Uint8Array, start: number, end: number): void {
    this.offset += end - start;
    this.context.disturbances++;
    this.others.push(bytes.subarray(start, end));
  }

  frame(bytes: Uint8Array, start: number, end: number, wholeUntil: number): void {
    this.others.flush();
    this.joinNoise = null;
    this.found.read(bytes, start, end, wholeUntil);
    const kind = plainKind(this.found.kind);
    try {
      if (kind >> 4 !== WIRE_VERSION) {
        this.report(end - start, `a frame is in version ${kind >> 4} of the wire format: upgrade Wirebind to read it`);
      } else if (kind <= KIND_RESENT) this.route(this.found);
    } catch (error) {
      if (!(error instanceof MalformedFrame || error instanceof SchemaError)) throw error;
      this.report(end - start, `${FRAME_NAMES[kind] ?? "a heartbeat"} is unreadable: ${error.message}`);
    }
    const frames = 1 + this.found.followers;
    this.totals.frames += frames;
    this.context.ledger.frames += frames;
    this.offset += frames * (end - start);
  }

  get takenAhead(): number {
    return this.found.followers * this.found.bytes;
  }

  private route(frame: Frame): void {
    frame.arrival = this.time;
    frame.offset = this.offset;
    if (frame.kind === KIND_HEARTBEAT) frame.heartbeat = readHeartbeat(frame.body);
    else if (frame.kind === KIND_SCHEMA) this.learn(frame);
    this.offers.hear(frame);
    const { asking } = this.context;
    const asks = asking.size > 0 && asking.has(this.router.place.source);
    if (frame.kind === KIND_RESENT) this.answer(frame);
    else if (plainKind(frame.kind) > KIND_VARIABLE) this.offers.take(frame);
    else if (!(asks && this.router.takeResent(frame))) this.router.frame(frame);
    this.offers.settle();
    if (asks && this.offers.keepsNothing) {
      asking.delete(this.router.place.source);
      this.router.run?.stopAsking();
    }
  }

  private answer({ run, fingerprint, seq, body }: Frame): void {
    const { first, count, frames } = readResent(body.string(2));
    if (this.router.run?.id === run) this.router.run.streams.get(fingerprint)?.answered(first, count, frames, seq);
  }

  /** The requests for missing frames that are due, as they are to be sent. */
  requests(time: number): Uint8Array[] {
    const { offers, router } = this;
    const { run } = router;
    if (this.context.resending.size === 0 || !offers.heard || offers.resendBytes === 0 || run?.id !== offers.run)
      return [];
    return [...(run?.streams ?? [])].flatMap(([fingerprint, stream]) =>
      stream.requests(time).map(({ first, count }) => encodeResend(offers.run as number, fingerprint, first, count)),
    );
  }

  private learn({ body: { bytes, at, end }, fingerprint }: Frame): void {
    if (crc32(bytes, at, end) !== fingerprint) throw new MalformedFrame("it does not match its fingerprint");
    this.context.learn(this.context.decoders.get(fingerprint) ?? Decoder.of(bytes.subarray(at, end)));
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
    this.router.damaged = true;
    this.context.damage(this.device, bytes, message, this.date);
  }
}
