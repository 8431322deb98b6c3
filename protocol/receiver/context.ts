/** What all the streams of one receiver share: schemas, frames that wait for one, counts, and the events given out. */
import { ON_HOST } from "../schema/on-host.ts";
import type { Decoder } from "./decoder.ts";
import type { LinkEvent } from "./events.ts";
import { Ledger } from "./ledger.ts";
import { setNewest } from "./lru.ts";
import type { FrameStore } from "./packed-event.ts";
import { printable } from "./printable.ts";
import type { LeftOff } from "./saved-state.ts";

const MAX_SCHEMAS = 256;

/** Several seconds of a full-speed USB link. */
const MAX_HELD_BYTES = 12 << 20;
const MAX_WAITING_STREAMS = 1024;

/** A stream that holds frames back. */
interface Waiting {
  readonly fingerprint: number;
  release(): void;
  stopWaiting(share: number): void;
}

/** A stream that holds frames back while the board sends earlier ones again. */
interface Resending {
  isOverdue(time: number): boolean;
  expire(time: number): void;
  step(byMs: number): void;
  giveUp(): void;
}

export class Context {
  events: LinkEvent[] = [];
  readonly ledger = new Ledger();
  readonly decoders = new Map<number, Decoder>();
  /** Streams with frames that wait for a schema or for their device's name, oldest first. */
  readonly waiting = new Set<Waiting>();
  /** Those among them that wait for frames to be sent again, and the sources whose boards are asked for those. */
  readonly resending = new Set<Resending>();
  asking = new Set<number>();
  /** Where the log's earlier sessions left off, for each device that can send frames again. */
  leftOff: readonly LeftOff[] = [];
  heldBytes = 0;
  /** The time of the entry that is being read. */
  time = 0;
  /** Goes up at each sign that frames may have been lost on the way: bytes that are no frame, or a port that opens. */
  disturbances = 0;
  /** The numbers of the printed lines given out so far, by their session and source. */
  readonly printed = new Map<string, [from: number, to: number][]>();
  /** With one, records of a fixed size come as PackedEvents. */
  store: FrameStore | undefined;

  learn(decoder: Decoder): void {
    // A board repeats its schemas every second, and moving the only one to the front takes as long as reading a frame.
    const isFirst = ON_HOST && this.decoders.size === 1 && this.decoders.get(decoder.fingerprint) === decoder;
    if (!isFirst) setNewest(this.decoders, decoder.fingerprint, decoder, MAX_SCHEMAS);
    for (const stream of this.waiting) if (stream.fingerprint === decoder.fingerprint) stream.release();
  }

  /** Gives up on the oldest waiting frames until the rest fit the limits. */
  trim(): void {
    for (const stream of this.waiting) {
      if (this.waiting.size > MAX_WAITING_STREAMS) stream.stopWaiting(1);
      else if (this.heldBytes > MAX_HELD_BYTES) stream.stopWaiting(0.25);
      else return;
    }
  }

  damage(device: string, bytes: number, cause: string, time: Date | null): void {
    const message = printable(cause);
    this.ledger.damage(bytes, message);
    const last = this.events.at(-1);
    if (last?.kind === "damage" && last.message === message && last.device === device) {
      this.events[this.events.length - 1] = { ...last, bytes: last.bytes + bytes };
    } else this.events.push({ kind: "damage", device, bytes, message, time });
  }
}
