import { fromLatin1, toLatin1 } from "../bind/values/bytes.ts";
import { ON_HOST } from "../schema/on-host.ts";
import { AT_RUN } from "../wire/constants.ts";
import { type Crc32, crc32 } from "../wire/crc32.ts";
import { readU16 } from "../wire/frame.ts";
import { Scanner } from "../wire/scanner.ts";
import { Context } from "./context.ts";
import { Decoder } from "./decoder.ts";
import type { LinkEvent, Report } from "./events.ts";
import { FrameStore, type Packing } from "./packed-event.ts";
import { Router } from "./router.ts";
import { Runs } from "./runs.ts";
import type { LeftOff, SavedState } from "./saved-state.ts";
import { Source } from "./source.ts";

interface Origin {
  readonly source: number;
  readonly time: number;
}

const NO_NAME = "unknown";
const MAX_LEFT_OFF = 256;

/**
 * Bytes in, events out, with no I/O. For a raw capture: `push` each chunk, then `end`, and `take` the events after each.
 * Ports and logs come through `source(id).feed`, with a number for each port.
 */
export class Receiver {
  /** Whether the session reads printed lines as records, which its checkpoints then say. */
  readsText = false;
  private readonly context = new Context();
  private readonly runs = new Runs(this.context);
  private readonly sources = new Map<number, Source>();

  /** `checksum` may be a faster CRC-32 than the portable one, such as a native one. */
  constructor(readonly checksum: Crc32 = crc32) {}

  /** Records of a fixed size then come as PackedEvents, which are good only until the receiver gets more bytes. */
  keepPacked(packing: Packing): void {
    this.context.store = new FrameStore(packing !== "frames");
  }

  /** How many of those wait for `take`. */
  get packedRecords(): number {
    return this.context.store?.records ?? 0;
  }

  push(bytes: Uint8Array): void {
    this.source(0).push(bytes);
  }

  /** The source with this number; `label` counts only the first time. */
  source(id: number, label = NO_NAME): Source {
    let source = this.sources.get(id);
    if (!source) {
      const router = new Router(this.runs, { source: id, label });
      source = new Source(this.context, router, this.checksum, () => this.runs.undecided.has(router));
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
    const scanner = new Scanner({ frame, unframed: () => {} }, this.checksum);
    scanner.push(bytes);
    scanner.end();
    return size;
  }

  /** Reports damage to the container: a log or a compressed file. */
  damage(bytes: number, message: string): void {
    this.context.damage(NO_NAME, bytes, message, null);
  }

  /** The host's clock was set, by this much. */
  step(byMs: number): void {
    for (const { router } of this.sources.values()) router.flush();
    for (const run of this.runs.present()) run.step(byMs);
    for (const stream of this.context.resending) stream.step(byMs);
  }

  /** The host's time has come to this, which may end a wait for frames that were asked for. */
  reach(time: number): void {
    const { context } = this;
    context.time = time;
    if (context.resending.size > 0) for (const stream of context.resending) stream.expire(time);
  }

  /** Whether `reach` would end one. */
  isOverdue(time: number): boolean {
    return [...this.context.resending].some((stream) => stream.isOverdue(time));
  }

  /** Whether a gap on this source waits while its board is asked to fill it. The log must know before that begins. */
  asks(source: number): boolean {
    return this.context.asking.has(source);
  }

  /** Whether that is so for any source, or was for a gap that still waits. */
  get isAsking(): boolean {
    return ON_HOST && this.context.asking.size + this.context.resending.size > 0;
  }

  startAsking(source: number): void {
    this.context.asking.add(source);
  }

  /** Nobody is left to ask, so what is missing is lost. */
  stopAsking(): void {
    this.context.asking.clear();
    for (const stream of this.context.resending) stream.giveUp();
  }

  /** Ends the asking, and says where a later session can take it up. */
  leaveOff(): LeftOff[] {
    const runs = [...this.context.asking].flatMap((id) => this.sources.get(id)?.router.run ?? []);
    this.stopAsking();
    const present = runs
      .filter(({ beat }) => beat !== null)
      .map(({ device, id, streams }): LeftOff => {
        return { device, run: id, next: [...streams].map(([key, stream]) => [key, stream.save().next ?? 0]) };
      });
    const absent = this.context.leftOff.filter((old) => !present.some(({ device }) => device === old.device));
    return [...present, ...absent].slice(0, MAX_LEFT_OFF);
  }

  /** The events since the last call. */
  take(): LinkEvent[] {
    const { events } = this.context;
    this.context.events = [];
    if (ON_HOST) this.context.store?.recycle();
    return events;
  }

  report(): Report {
    return this.context.ledger.report();
  }

  /** Whether frames are waiting for a schema, a name or their run. `save` does not include them. */
  get waiting(): boolean {
    return this.context.waiting.size > 0 || this.undecided;
  }

  /** Whether frames wait for their run. How long they do depends on which earlier runs this receiver has heard. */
  get undecided(): boolean {
    return this.runs.undecided.size > 0;
  }

  /** The ports are closed, but another session of the log may follow. */
  endSession(): void {
    for (const source of this.sources.values()) source.end();
    this.sources.clear();
    this.runs.session++;
  }

  /** A file is over, but another may follow, which need not be a later one. */
  endInput(): void {
    this.endSession();
    this.runs.input++;
  }

  /** A part of the input is being passed over on purpose, so the records in it are not lost. */
  skipAhead(): void {
    this.end();
    this.runs.forgetAll();
  }

  /** The input is over: whatever still waits is delivered or counted. */
  end(): void {
    this.stopAsking();
    this.endSession();
    this.runs.end();
    for (const stream of this.context.waiting) stream.stopWaiting(1);
  }

  /** Shares objects with the receiver: serialise it before the next bytes come. */
  save(): SavedState {
    const { asking, leftOff } = this.context;
    return {
      schemas: [...this.context.decoders.values()].map(({ schema }) => btoa(toLatin1(schema))),
      sources: [...this.sources].map(([id, { router, offers }]) => ({
        id,
        label: router.place.label,
        run: router.run?.save() ?? null,
        offers: offers.save(),
      })),
      ...(this.readsText && {
        text: [...this.sources].flatMap(([id, { printed }]) => (printed ? [{ id, ...printed.save() }] : [])),
      }),
      ...(asking.size + leftOff.length > 0 && { resend: { asking: [...asking], leftOff } }),
    };
  }

  /** Takes up a saved state. Sources that are already running keep their own. */
  restore(state: SavedState): void {
    this.context.asking = new Set(state.resend?.asking);
    this.context.leftOff = state.resend?.leftOff ?? [];
    if (this.sources.size === 0) {
      // Know just the schemas that the listener knew. With more, records would be timed sooner, and so differently.
      this.context.decoders.clear();
      for (const schema of state.schemas) this.context.learn(Decoder.of(fromLatin1(atob(schema))));
    }
    for (const { id, label, run, offers } of state.sources) {
      if (this.sources.has(id)) continue;
      const source = this.source(id, label);
      if (run) source.router.restore(run);
      else source.opened();
      if (offers) source.offers.restore(offers);
    }
    // Also for running sources: damage to the log may have cost them a header, or their count.
    for (const { id, ...saved } of state.text ?? []) this.source(id).startText(saved);
  }

  /** A frame that cannot be placed for certain is left out, and its records then count as lost. */
  private route(frame: Uint8Array, likely?: Origin): void {
    const all = this.sources.size > 0 ? [...this.sources.values()] : [this.source(likely?.source ?? 0)];
    const owners = all.length > 1 ? all.filter((source) => source.router.number === readU16(frame, AT_RUN)) : all;
    if (owners.length !== 1) return;
    // A doubtful arrival time would disturb a clock, or make a reboot look like repeats, but is better than none at all.
    const { router } = owners[0];
    const hasTime = router.run?.timeline.clock.known || this.runs.undecided.has(router);
    owners[0].feed(frame, hasTime ? null : (likely?.time ?? null));
  }
}
