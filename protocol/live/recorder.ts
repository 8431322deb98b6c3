/** Cuts the bytes of live ports into entries, logs each, and only then decodes it. */

import { ENTRY, type Entry, jsonPayload } from "../log/format.ts";
import { Player } from "../log/player.ts";
import type { LinkEvent } from "../receiver/events.ts";
import { Receiver } from "../receiver/receiver.ts";
import type { LeftOff } from "../receiver/saved-state.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { Crc32 } from "../wire/crc32.ts";
import { Cutter, type Piece } from "./cutter.ts";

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

/** Every method takes the host's time and returns the events that follow. They throw if the log cannot be written. */
export class Recorder {
  readonly receiver: Receiver;
  private readonly player: Player;
  private readonly cutters = new Map<number, Cutter>();

  constructor(
    time: number,
    private readonly log?: Log,
    private readonly options: RecorderOptions = {},
  ) {
    this.receiver = new Receiver(options.checksum);
    this.receiver.readsText = options.text === true;
    this.player = new Player(this.receiver);
    if (!ON_HOST || !log) return;
    // What a board sent while no host listened is missing from its first frame on, before it has made a new offer.
    const leftOff = options.writable?.length ? log.leftOff : [];
    const resend = { asking: leftOff.length > 0 ? [...(options.writable ?? [])] : [], leftOff };
    this.receiver.restore({ schemas: log.schemas, sources: [], resend });
    log.begin(time, this.receiver);
  }

  /** A port has opened, for the first time or again. */
  open(time: number, source: number, label: string): LinkEvent[] {
    this.recordAll(time, source, this.cutterOf(source).end());
    this.record({ kind: ENTRY.open, source, time, payload: jsonPayload({ label }) });
    return this.settle(time);
  }

  push(time: number, source: number, chunk: Uint8Array, framesOnly = false): LinkEvent[] {
    const cutter = this.cutterOf(source);
    cutter.framesOnly = framesOnly;
    this.recordAll(time, source, cutter.push(time, chunk));
    const events = this.settle(time);
    const { receiver } = this;
    const keepsFrames = receiver.sourceIfOpen(source)?.offers.resendBytes;
    if (keepsFrames && !receiver.asks(source) && this.options.writable?.includes(source) && !receiver.waiting) {
      receiver.startAsking(source);
      if (ON_HOST) this.log?.restate(time, receiver);
    }
    return events;
  }

  /** What to send to a source's board now, to have it fill the gaps. */
  requests(time: number, source: number): Uint8Array[] {
    return this.receiver.sourceIfOpen(source)?.requests(time) ?? [];
  }

  /** A port has been quiet for a while. */
  idle(time: number, source: number): LinkEvent[] {
    this.recordAll(time, source, this.cutterOf(source).idle(time));
    return this.settle(time);
  }

  /** A source's input has ended, so an unfinished frame counts as damage. */
  finish(time: number, source: number): LinkEvent[] {
    this.recordAll(time, source, this.cutterOf(source).end());
    return this.settle(time);
  }

  /** While no entry does, sees to it that the log is still there, and that no wait for a silent board goes on for ever. */
  verify(time: number): LinkEvent[] {
    if (ON_HOST) this.log?.verify(time);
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
    for (const [source, cutter] of this.cutters) {
      this.recordAll(time, source, cutter.mayLeaveOut(time) ? cutter.idle(time) : cutter.end());
    }
    this.receiver.end();
    return this.receiver.take();
  }

  private cutterOf(source: number): Cutter {
    const cutter = this.cutters.get(source) ?? new Cutter(this.options.checksum, this.receiver.readsText);
    this.cutters.set(source, cutter);
    return cutter;
  }

  private recordAll(now: number, source: number, pieces: readonly Piece[]): void {
    for (const { kind, payload, time = now } of pieces) this.record({ kind, source, time, payload });
  }

  private record(entry: Entry): void {
    if (ON_HOST) this.log?.append(entry);
    this.player.entry(entry, 0);
  }

  private settle(time: number): LinkEvent[] {
    const events = this.receiver.take();
    if (ON_HOST) this.log?.settle(time, this.receiver, events);
    return events;
  }
}
