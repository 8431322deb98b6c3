/** What all the sources of one receiver share: schemas, frames that wait for one, counts, and the events given out. */

import type { Decoder } from "./decoder.ts";
import type { LinkEvent } from "./events.ts";
import { Ledger } from "./ledger.ts";
import { setNewest } from "./lru.ts";
import { printable } from "./printable.ts";

const MAX_SCHEMAS = 256;
const MAX_POSITIONS = 4096;

/** Several seconds of a full-speed USB link. Each waiting item is charged a flat sum on top of its bytes. */
const MAX_HELD_BYTES = 12 << 20;
export const HELD_ITEM_BYTES = 64;
const MAX_WAITING_STREAMS = 1024;

/** Where a stream stood when its session or file ended. */
export interface Position {
  readonly name: string;
  readonly next: number;
  readonly dropped: number;
  readonly refused: number;
  readonly unexplained: number;
}

/** A stream that holds frames back. */
interface Waiting {
  readonly fingerprint: number;
  readonly key: string;
  release(): void;
  stopWaiting(share: number): void;
}

export class Context {
  events: LinkEvent[] = [];
  readonly ledger = new Ledger();
  readonly decoders = new Map<number, Decoder>();
  /** Where ended streams stood, so that a hole between two sessions or two files is counted. */
  readonly positions = new Map<string, Position>();
  /** The last run of each device, by name, so that a reboot between two sessions or two files is seen. */
  readonly lastRuns = new Map<string, number>();
  /** Streams with frames that wait for a schema or for their device's name, oldest first. */
  readonly waiting = new Set<Waiting>();
  heldBytes = 0;

  learn(decoder: Decoder): void {
    setNewest(this.decoders, decoder.fingerprint, decoder, MAX_SCHEMAS);
    for (const stream of this.waiting) if (stream.fingerprint === decoder.fingerprint) stream.release();
  }

  leaveAt(key: string, position: Position): void {
    setNewest(this.positions, key, position, MAX_POSITIONS);
  }

  /** Returns the run that the device was last seen in, if any. */
  enterRun(device: string, id: number): number | undefined {
    const last = this.lastRuns.get(device);
    setNewest(this.lastRuns, device, id, MAX_POSITIONS);
    return last;
  }

  /** The devices that were last seen in a run with this number. */
  devicesIn(id: number): string[] {
    return [...this.lastRuns].flatMap(([device, last]) => (last === id ? [device] : []));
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
