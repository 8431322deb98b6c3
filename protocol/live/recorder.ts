/** Cuts the bytes of live ports into entries, logs each, and only then decodes it. */

import { concat } from "../bind/values/bytes.ts";
import { ENTRY, type Entry, jsonPayload } from "../log/format.ts";
import { Player } from "../log/player.ts";
import type { LinkEvent } from "../receiver/events.ts";
import { Receiver } from "../receiver/receiver.ts";
import type { LeftOff } from "../receiver/saved-state.ts";
import { type Crc32, crc32 } from "../wire/crc32.ts";
import { Scanner, type ScanSink } from "../wire/scanner.ts";
import { LineCutter } from "./line-cutter.ts";

const ON_ITS_WAY_MS = 1000;

/** Where entries are kept. The host's LogWriter is one, and says what each member does. */
export interface Log {
  readonly path: string;
  readonly id: string;
  readonly schemas: string[];
  readonly leftOff: readonly LeftOff[];
  onChange: (message: string, lossy: boolean) => void;
  begin(time: number, receiver: Receiver): void;
  append(entry: Entry): void;
  verify(time: number): void;
  settle(time: number, receiver: Receiver, events: readonly LinkEvent[]): void;
  restate(time: number, receiver: Receiver): void;
  close(): Promise<void>;
}

export interface RecorderOptions {
  /** A faster CRC-32 than the portable one. */
  readonly checksum?: Crc32;
  /** Makes records of printed lines too. */
  readonly text?: boolean;
  /** The sources whose boards can be asked for missing frames. */
  readonly writable?: readonly number[];
}

/** Keeps back a frame that has only partly arrived, so that no frame spans two entries. */
class Cutter implements ScanSink {
  readonly scanner: Scanner;
  /** When the bytes kept back began to arrive. */
  since = 0;
  framesOnly = false;
  /** The bytes settled by the last push, and the length of the first frame or other piece in them. */
  private settled: Uint8Array = new Uint8Array(0);
  private length = 0;
  private first = 0;

  constructor(checksum: Crc32) {
    this.scanner = new Scanner(this, checksum);
  }

  frame(bytes: Uint8Array, start: number, end: number): void {
    this.keep(bytes, start, end);
  }

  unframed(bytes: Uint8Array, start: number, end: number): void {
    if (!this.framesOnly) this.keep(bytes, start, end);
  }

  private keep(bytes: Uint8Array, start: number, end: number): void {
    this.first ||= end - start;
    const length = this.length + end - start;
    if (length > this.settled.length) this.settled = concat(this.settled, new Uint8Array(length));
    this.settled.set(bytes.subarray(start, end), this.length);
    this.length = length;
  }

  take(): { bytes: Uint8Array; first: number } {
    const taken = { bytes: this.settled.slice(0, this.length), first: this.first };
    this.length = this.first = 0;
    return taken;
  }
}

const endScan = (scanner: Scanner): void => scanner.end();

/** Every method takes the host's time and returns the events that follow. They throw if the log cannot be written. */
export class Recorder {
  readonly receiver: Receiver;
  private readonly player: Player;
  private readonly cutters = new Map<number, Cutter>();
  private readonly lineCutters = new Map<number, LineCutter>();

  constructor(
    time: number,
    private readonly log?: Log,
    private readonly options: RecorderOptions = {},
  ) {
    this.receiver = new Receiver(options.checksum);
    this.receiver.readsText = options.text === true;
    this.player = new Player(this.receiver);
    // What a board sent while no host listened is missing from its first frame on, before it has made a new offer.
    const leftOff = options.writable?.length ? (log?.leftOff ?? []) : [];
    const resend = { asking: leftOff.length > 0 ? [...(options.writable ?? [])] : [], leftOff };
    this.receiver.restore({ schemas: log?.schemas ?? [], sources: [], resend });
    log?.begin(time, this.receiver);
  }

  /** A port has opened, for the first time or again. */
  open(time: number, source: number, label: string): LinkEvent[] {
    this.cut(time, source);
    this.record({ kind: ENTRY.open, source, time, payload: jsonPayload({ label }) });
    return this.settle(time);
  }

  push(time: number, source: number, chunk: Uint8Array, framesOnly = false): LinkEvent[] {
    this.cutterOf(source).framesOnly = framesOnly;
    this.cut(time, source, (scanner) => scanner.push(chunk), chunk.length);
    const events = this.settle(time);
    const { receiver } = this;
    const keepsFrames = receiver.sourceIfOpen(source)?.offers.resendBytes;
    if (keepsFrames && !receiver.asks(source) && this.options.writable?.includes(source) && !receiver.waiting) {
      receiver.startAsking(source);
      this.log?.restate(time, receiver);
    }
    return events;
  }

  /** What to send to a source's board now, to have it fill the gaps. */
  requests(time: number, source: number): Uint8Array[] {
    return this.receiver.sourceIfOpen(source)?.requests(time) ?? [];
  }

  /** A port has been quiet for a while. */
  idle(time: number, source: number): LinkEvent[] {
    this.cut(time, source, (scanner) => scanner.idle());
    return this.settle(time);
  }

  /** A source's input has ended, so an unfinished frame counts as damage. */
  finish(time: number, source: number): LinkEvent[] {
    this.cut(time, source);
    return this.settle(time);
  }

  /** While no entry does, sees to it that the log is still there, and that no wait for a silent board goes on for ever. */
  verify(time: number): LinkEvent[] {
    this.log?.verify(time);
    if (!this.receiver.isOverdue(time)) return [];
    const source = this.options.writable?.find((id) => this.receiver.sourceIfOpen(id)) ?? 0;
    this.record({ kind: ENTRY.data, source, time, payload: new Uint8Array(0) });
    return this.settle(time);
  }

  /** The host's clock was set, by this much. `time` is by the new setting. */
  step(time: number, by: number): LinkEvent[] {
    for (const cutter of this.cutters.values()) cutter.since += by;
    this.record({ kind: ENTRY.step, source: 0, time, payload: jsonPayload({ by }) });
    return this.settle(time);
  }

  /** Ends the session. A frame that was still arriving is left out, and is not counted as damage. */
  end(time: number): LinkEvent[] {
    for (const [source, { since }] of this.cutters) {
      this.cut(time, source, (scanner) => (time - since > ON_ITS_WAY_MS ? scanner.end() : scanner.idle()));
    }
    for (const source of this.lineCutters.keys()) this.cut(time, source);
    this.receiver.end();
    return this.receiver.take();
  }

  private cutterOf(source: number): Cutter {
    const cutter = this.cutters.get(source) ?? new Cutter(this.options.checksum ?? crc32);
    this.cutters.set(source, cutter);
    return cutter;
  }

  /** With no `action`, the source's bytes end here. */
  private cut(time: number, source: number, action = endScan, added = 0): void {
    if (this.options.text) {
      const lines = this.lineCutters.get(source) ?? new LineCutter(this.options.checksum ?? crc32);
      this.lineCutters.set(source, lines);
      action(lines.scanner);
      const { framesOnly } = this.cutterOf(source);
      for (const piece of lines.take(action === endScan)) {
        if (!framesOnly || piece.kind === ENTRY.data) this.record({ ...piece, source, time });
      }
      return;
    }
    const cutter = this.cutterOf(source);
    const carried = cutter.scanner.pending > 0;
    action(cutter.scanner);
    const { bytes, first } = cutter.take();
    // A frame is timed by its first byte, so that the time it spends on a slow wire does not count as clock offset.
    const early = carried ? first : 0;
    if (early > 0) this.record({ kind: ENTRY.data, source, time: cutter.since, payload: bytes.subarray(0, early) });
    if (bytes.length > early) this.record({ kind: ENTRY.data, source, time, payload: bytes.subarray(early) });
    if (bytes.length > 0 || cutter.scanner.pending <= added) cutter.since = time;
  }

  private record(entry: Entry): void {
    this.log?.append(entry);
    this.player.entry(entry, 0);
  }

  private settle(time: number): LinkEvent[] {
    const events = this.receiver.take();
    this.log?.settle(time, this.receiver, events);
    return events;
  }
}
