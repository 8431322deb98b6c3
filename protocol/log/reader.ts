/** Reads the bytes of logs and raw captures into events. The host and a page each add where the bytes come from. */

import type { LinkEvent, Report } from "../receiver/events.ts";
import type { Packing } from "../receiver/packed-event.ts";
import { Receiver } from "../receiver/receiver.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { Crc32 } from "../wire/crc32.ts";
import { BulkPlayer } from "./bulk-player.ts";
import { type Chunks, isGzip, peek } from "./chunks.ts";
import { EntryScanner } from "./entry-scanner.ts";
import { type Filter, Filtered } from "./filter.ts";
import { looksLikeLog } from "./format.ts";
import { Player } from "./player.ts";
import type { PositionTracker } from "./position.ts";

export interface ChunkOptions extends Filter {
  /** Ends the reading, without an error. */
  readonly signal?: AbortSignal;
  /** Saves making objects that are not asked for. Each array of events is then good only until the next is taken. */
  readonly packed?: Packing;
}

/** Small enough that one step's records are collected in the heap's young generation, where that is cheap. */
const STEP_BYTES = 1 << 14;

/**
 * Packed records are no objects, and each step costs a new set of columns. So several steps are given out together, up to
 * these many bytes or records: compressed frames can hold 15 records in a byte.
 */
const PACKED_STEP_BYTES = 1 << 15;
const MAX_JOINED_BYTES = 1 << 18;
const MAX_JOINED_RECORDS = 1 << 14;

export abstract class ChunkReader {
  /** Bytes of the inputs read or skipped so far, before any unpacking. */
  bytesRead = 0;
  /** Whether a file that is being followed has been read to its present end. */
  caughtUp = false;
  protected readonly receiver: Receiver;
  /** Gives all that can be unpacked before any damage, and then tells `onDamage` why it stopped. */
  protected abstract readonly gunzipped: (chunks: Chunks, onDamage: (reason: string) => void) => Chunks;
  private readonly stepBytes: number;
  private readonly filtered: Filtered;
  /** For a reader that can resume. */
  protected readonly tracker?: PositionTracker;

  constructor(
    protected readonly options: ChunkOptions,
    checksum?: Crc32,
  ) {
    this.receiver = new Receiver(checksum);
    if (ON_HOST && options.packed) this.receiver.keepPacked(options.packed);
    this.stepBytes = ON_HOST && options.packed ? PACKED_STEP_BYTES : STEP_BYTES;
    this.filtered = new Filtered(options);
  }

  /** The counts so far. */
  report(): Report {
    return this.filtered.report(this.unfilteredReport());
  }

  unfilteredReport(): Report {
    return this.receiver.report();
  }

  /** The events, some at a time. An array may be empty: it then only tells of progress. */
  abstract events(): AsyncGenerator<LinkEvent[]>;

  protected async *readChunks(chunks: Chunks): AsyncGenerator<LinkEvent[]> {
    if (ON_HOST) this.tracker?.enter(undefined);
    let { head, all } = await peek(this.counted(chunks));
    if (isGzip(head)) ({ head, all } = await peek(this.gunzipped(all, (reason) => this.gzipDamage(reason))));
    if (looksLikeLog(head)) (yield* this.readEntries(all, 0)).end();
    else yield* this.readCapture(all);
  }

  /** Returns the scanner, for the caller to end. */
  protected async *readEntries(chunks: Chunks, start: number): AsyncGenerator<LinkEvent[], EntryScanner> {
    const { receiver, tracker, stepBytes } = this;
    const player = ON_HOST ? new BulkPlayer(receiver) : new Player(receiver);
    const scanner = new EntryScanner(player, start);
    const skipTo = tracker?.skipTo ?? 0;
    let at = start;
    for await (const chunk of chunks) {
      this.caughtUp = chunk.length === 0;
      let done = 0;
      do {
        const step = chunk.subarray(done, done + Math.min(stepBytes, at < skipTo ? skipTo - at : stepBytes));
        scanner.push(step);
        done += step.length;
        at += step.length;
        const skipped = at <= skipTo && step.length > 0;
        if (ON_HOST) tracker?.reach(player.checkpoint, scanner.offset, receiver.waiting);
        if (skipped) receiver.take();
        else if (!ON_HOST || this.isDue(done, chunk)) yield this.take();
      } while (done < chunk.length);
      scanner.release();
    }
    return scanner;
  }

  protected gzipDamage(reason: string): void {
    this.receiver.damage(0, `the gzip data is damaged: ${reason}`);
  }

  protected async *readCapture(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<LinkEvent[]> {
    const { receiver } = this;
    const framesBefore = receiver.report().frames;
    if (ON_HOST) this.tracker?.enter(undefined);
    for await (const chunk of chunks) {
      if (this.options.since || this.options.until) {
        throw new Error("it is a raw capture, which has no host clock, so it cannot be filtered by time");
      }
      this.caughtUp = chunk.length === 0;
      if (this.caughtUp) yield [];
      for (let at = 0; at < chunk.length; at += this.stepBytes) {
        receiver.push(chunk.subarray(at, at + this.stepBytes));
        if (!ON_HOST || this.isDue(at + this.stepBytes, chunk)) yield this.take();
      }
    }
    receiver.endSession();
    const { frames, problems } = receiver.report();
    if (frames === framesBefore) {
      throw new Error(["it is not a Wirebind log, and holds no whole frame", ...problems].join("; "));
    }
  }

  /** Whether the events so far are to be given out, once a chunk has been read up to `done`. */
  private isDue(done: number, chunk: Uint8Array): boolean {
    const { packed } = this.options;
    if (!packed || packed === "objects" || done >= chunk.length) return true;
    return done % MAX_JOINED_BYTES < PACKED_STEP_BYTES || this.receiver.packedRecords >= MAX_JOINED_RECORDS;
  }

  protected async *counted(chunks: Chunks): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      this.options.signal?.throwIfAborted();
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }

  protected take(): LinkEvent[] {
    return this.filtered.events(this.receiver.take());
  }
}
