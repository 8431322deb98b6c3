import { AT_RUN } from "../wire/constants.ts";
import { readU16 } from "../wire/frame.ts";
import { Scanner } from "../wire/scanner.ts";
import { fastCrc32 } from "./checksum.ts";
import { Decoder } from "./decoder.ts";
import type { LinkEvent, Report } from "./events.ts";
import { Hub } from "./hub.ts";
import { Run, type SavedRun } from "./run.ts";
import { Source } from "./source.ts";

/** All that a receiver needs to go on from one point of a log. It is stored as JSON, and is part of the log format. */
export interface ReceiverState {
  /** The bodies of the schema frames, in base64. */
  schemas: string[];
  sources: { id: number; label: string; run: SavedRun | null }[];
}

interface Origin {
  readonly source: number;
  readonly time: number;
}

const NO_NAME = "unknown";

/**
 * Bytes in, events out, with no I/O. For a raw capture: `push` each chunk, then `end`, and `take` the events after each.
 * Ports and logs come through `source(id).feed`, with a number for each port.
 */
export class Receiver {
  private readonly hub = new Hub();
  private readonly sources = new Map<number, Source>();

  push(bytes: Uint8Array): void {
    this.source(0).push(bytes);
  }

  /** The source with this number; `label` counts only the first time. */
  source(id: number, label = NO_NAME): Source {
    let source = this.sources.get(id);
    if (!source) {
      source = new Source(this.hub, label, (name) => this.uniqueName(id, name));
      this.sources.set(id, source);
    }
    return source;
  }

  sourceIfOpen(id: number): Source | undefined {
    return this.sources.get(id);
  }

  /**
   * Takes the frames out of bytes whose port and time are in doubt, after damage to a log, and returns their size.
   * `likely` is what the last good head before them said.
   */
  salvage(bytes: Uint8Array, likely?: Origin): number {
    let size = 0;
    const frame = (buffer: Uint8Array, start: number, end: number): void => {
      size += end - start;
      this.route(buffer.subarray(start, end), likely);
    };
    const scanner = new Scanner({ frame, between: () => {} }, fastCrc32);
    scanner.push(bytes);
    scanner.end();
    return size;
  }

  /** Reports damage to the container: a log or a compressed file. */
  damage(bytes: number, message: string): void {
    this.hub.damage(NO_NAME, bytes, message, null);
  }

  /** The host's clock was set, by this much. */
  step(byMs: number): void {
    for (const source of this.sources.values()) source.run?.step(byMs);
  }

  /** The events since the last call. */
  take(): LinkEvent[] {
    const { events } = this.hub;
    this.hub.events = [];
    return events;
  }

  report(): Report {
    return this.hub.ledger.report();
  }

  /** Whether frames are waiting for a schema or a name. `save` does not include them. */
  get waiting(): boolean {
    return this.hub.waiting.size > 0;
  }

  /** The ports are closed, but more may follow: another session of the log, or another file. */
  endSession(): void {
    for (const source of this.sources.values()) source.end();
    this.sources.clear();
  }

  /** A part of the input is being passed over on purpose, so the records in it are not lost. */
  skipAhead(): void {
    this.end();
    this.hub.positions.clear();
    this.hub.lastRuns.clear();
  }

  /** The input is over: whatever still waits is delivered or counted. */
  end(): void {
    this.endSession();
    for (const stream of this.hub.waiting) stream.abandon(1);
  }

  /** Shares objects with the receiver: serialise it before the next bytes come. */
  save(): ReceiverState {
    return {
      schemas: [...this.hub.decoders.values()].map(({ schema }) => Buffer.from(schema).toString("base64")),
      sources: [...this.sources].map(([id, { label, run }]) => ({ id, label, run: run?.save() ?? null })),
    };
  }

  /** Takes up a saved state. Sources that are already running keep their own. */
  restore(state: ReceiverState): void {
    if (this.sources.size === 0) {
      // A schema that the listener did not know would release records sooner here, and could shift their times.
      this.hub.decoders.clear();
      for (const schema of state.schemas) this.hub.learn(Decoder.of(Buffer.from(schema, "base64")));
    }
    for (const { id, label, run } of state.sources) {
      if (this.sources.has(id)) continue;
      const source = this.source(id, label);
      if (run && !run.state.named) run.state.device = source.standIn(run.state.id);
      if (run) source.run = Run.restore(this.hub, run);
      else source.opened();
    }
  }

  /** Two boards with the same program have the same name, and their records must not be taken for one series. */
  private uniqueName(id: number, name: string): string {
    const taken = [...this.sources].some(([other, source]) => other !== id && source.run?.device === name);
    return taken ? `${name}@${this.source(id).label}` : name;
  }

  /** A frame that cannot be placed for certain is left out, and its records then count as lost. */
  private route(frame: Uint8Array, likely?: Origin): void {
    const all = this.sources.size > 0 ? [...this.sources.values()] : [this.source(likely?.source ?? 0)];
    const owners = all.length > 1 ? all.filter((source) => source.run?.state.id === readU16(frame, AT_RUN)) : all;
    if (owners.length !== 1) return;
    // A doubtful arrival time would disturb a clock, but is better than no time at all.
    owners[0].feed(frame, owners[0].run?.clock.known ? null : (likely?.time ?? null));
  }
}
