/** Reads logs and raw captures into events. */
import { statSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { addAbortSignal } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { EntryScanner } from "../../protocol/log/entry-scanner.ts";
import { type Filter, Filtered } from "../../protocol/log/filter.ts";
import { looksLikeLog } from "../../protocol/log/format.ts";
import { Player } from "../../protocol/log/player.ts";
import type { LinkEvent, Report } from "../../protocol/receiver/events.ts";
import { Receiver } from "../../protocol/receiver/receiver.ts";
import { fileError } from "../io/errors.ts";
import { partsOf, type Span } from "./checkpoints.ts";
import { infoOfOpen, inSeriesOrder } from "./folder.ts";
import { Follower, POLL_MS } from "./follower.ts";
import { type Chunks, fileChunks, gunzipped, isGzip, peek } from "./input.ts";
import { fastCrc32 } from "./native-crc.ts";
import { type LogPosition, PositionTracker } from "./position.ts";

/** A path, "-" for stdin, or the bytes themselves. */
export type LogInput = string | Uint8Array | AsyncIterable<Uint8Array>;

export interface ReaderOptions extends Filter {
  /** Waits at the end of the last file for more, and goes on into the files that follow or replace it. */
  readonly follow?: boolean;
  /** Ends the reading, without an error. */
  readonly signal?: AbortSignal;
  /** Saves making objects that are not asked for. Each array of events is then good only until the next is taken. */
  readonly packed?: boolean;
  /** Leaves out the events up to here. */
  readonly from?: LogPosition;
  /** Hears when a part of the log that is being followed has gone before it was read. */
  readonly onNote?: (message: string) => void;
}

/** Small enough that one step's records are collected in the heap's young generation, where that is cheap. */
const STEP_BYTES = 1 << 14;

/** Packed records are no objects, and each step costs a new set of columns. */
const PACKED_STEP_BYTES = 1 << 18;

const WHOLE: Span = { start: 0, end: Number.POSITIVE_INFINITY };

export class LogReader {
  /** Bytes of the inputs read or skipped so far, before any unpacking. */
  bytesRead = 0;
  /** Whether a file that is being followed has been read to its present end. */
  caughtUp = false;
  private readonly receiver = new Receiver(fastCrc32);
  private readonly inputs: readonly LogInput[];
  private readonly options: ReaderOptions;
  private readonly stepBytes: number;
  private readonly filtered: Filtered;
  private readonly tracker: PositionTracker;

  constructor(inputs: readonly LogInput[], options: ReaderOptions = {}) {
    this.inputs = inputs.every((input) => typeof input === "string") ? inSeriesOrder(inputs) : inputs;
    this.options = options;
    if (options.packed) this.receiver.keepPacked();
    this.stepBytes = options.packed ? PACKED_STEP_BYTES : STEP_BYTES;
    this.filtered = new Filtered(options);
    this.tracker = new PositionTracker(options.from);
  }

  /** After the events last given, while the input is a log file: one that is not compressed, unless it is followed. */
  get position(): LogPosition | undefined {
    return this.tracker.position;
  }

  /** Whether frames that have been read still wait for a schema or a name. */
  get isWaiting(): boolean {
    return this.receiver.waiting;
  }

  /** If so, `position` is no place to resume at: a reading that starts later could give those frames before it. */
  get isUndecided(): boolean {
    return this.receiver.undecided;
  }

  /** The counts so far. */
  report(): Report {
    return this.filtered.report(this.unfilteredReport());
  }

  unfilteredReport(): Report {
    return this.receiver.report();
  }

  /** The events, some at a time. An array may be empty: it then only tells of progress. */
  async *events(): AsyncGenerator<LinkEvent[]> {
    const { follow, signal } = this.options;
    for (const [index, input] of this.inputs.entries()) {
      const name = typeof input !== "string" ? "the input" : input === "-" ? "stdin" : input;
      try {
        if (typeof input === "string" && input !== "-") {
          const grows =
            follow &&
            index === this.inputs.length - 1 &&
            statSync(input, { throwIfNoEntry: false })?.isFile() !== false;
          yield* grows ? this.follow(input) : this.readFile(input);
        } else if (input === "-")
          yield* this.readChunks(signal ? addAbortSignal(signal, process.stdin) : process.stdin);
        else yield* this.readChunks(input instanceof Uint8Array ? [input] : input);
      } catch (error) {
        if (!signal?.aborted) throw fileError("read", name, error);
      }
      this.receiver.endInput();
    }
    this.receiver.end();
    yield this.take();
  }

  private async *readFile(path: string): AsyncGenerator<LinkEvent[]> {
    const file = await open(path);
    try {
      if (!(await file.stat()).isFile()) return yield* this.readChunks(file.createReadStream({ autoClose: false }));
      const info = infoOfOpen(file.fd, path);
      if (!info?.isLog || info.gzipped) return yield* this.readChunks(fileChunks(file, WHOLE));
      const place = { path, id: info.id };
      for await (const span of this.spansOf(file, this.tracker.enter(place))) {
        (yield* this.readEntries(this.counted(fileChunks(file, span)), span.start)).end();
      }
    } finally {
      await file.close();
    }
  }

  private async *follow(path: string): AsyncGenerator<LinkEvent[]> {
    const { from, signal, onNote = () => {} } = this.options;
    const options = { signal, onNote, onDamage: (reason: string) => this.gzipDamage(reason) };
    const start = (): Promise<Follower | undefined> => Follower.open(path, from?.waiting?.ids[0] ?? from?.id, options);
    let follower = await start();
    for (; !follower; follower = await start()) {
      this.caughtUp = true;
      yield [];
      await sleep(POLL_MS, undefined, { signal });
    }
    try {
      for (;;) {
        const { info, handle } = follower.file;
        if (!info.isLog) {
          yield* this.readCapture(this.counted(follower.chunks(0)));
          await follower.advance(0);
          continue;
        }
        const resume = this.tracker.enter({ path: follower.path, id: info.id }) ?? (follower.start || undefined);
        for await (const span of this.spansOf(handle, resume ?? (info.gzipped ? 0 : undefined))) {
          const isLast = span.end === WHOLE.end;
          const chunks = isLast ? follower.chunks(span.start) : fileChunks(handle, span);
          const scanner = yield* this.readEntries(this.counted(chunks), span.start);
          if (isLast) await follower.advance(scanner.offset);
          // An entry that a copy holds only half of is whole in the next file, and so is no damage.
          if (!isLast || follower.start === 0) scanner.end();
        }
        if (follower.start === 0) this.receiver.endInput();
      }
    } finally {
      await follower.close();
    }
  }

  /** The stretches of a log file to read: all from `start` on, or else those that the time range needs. */
  private async *spansOf(file: FileHandle, start: number | undefined): AsyncGenerator<Span> {
    const { since, until } = this.options;
    if (start !== undefined || !(since || until)) return yield { ...WHOLE, start: start ?? 0 };
    const { size } = await file.stat();
    let reached = 0;
    for (const span of partsOf(file.fd, size, since?.getTime() ?? -WHOLE.end, until?.getTime() ?? WHOLE.end)) {
      // The schema that frames of the range wait for may be in a later part.
      if (!span.wanted && !this.receiver.waiting) continue;
      if (span.start > reached) this.receiver.skipAhead();
      this.bytesRead += span.start - reached;
      yield span;
      reached = span.end;
    }
  }

  private async *readChunks(chunks: Chunks): AsyncGenerator<LinkEvent[]> {
    this.tracker.enter(undefined);
    let { head, all } = await peek(this.counted(chunks));
    if (isGzip(head)) ({ head, all } = await peek(gunzipped(all, (reason) => this.gzipDamage(reason))));
    if (looksLikeLog(head)) (yield* this.readEntries(all, 0)).end();
    else yield* this.readCapture(all);
  }

  /** Returns the scanner, for the caller to end. */
  private async *readEntries(chunks: Chunks, start: number): AsyncGenerator<LinkEvent[], EntryScanner> {
    const { receiver, tracker, stepBytes } = this;
    const player = new Player(receiver);
    const scanner = new EntryScanner(player, start);
    const { skipTo } = tracker;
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
        tracker.reach(player.checkpoint, scanner.offset, receiver.waiting);
        if (skipped) receiver.take();
        else yield this.take();
      } while (done < chunk.length);
    }
    return scanner;
  }

  private gzipDamage(reason: string): void {
    this.receiver.damage(0, `the gzip data is damaged: ${reason}`);
  }

  private async *readCapture(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<LinkEvent[]> {
    const { receiver } = this;
    const framesBefore = receiver.report().frames;
    this.tracker.enter(undefined);
    for await (const chunk of chunks) {
      if (this.options.since || this.options.until) {
        throw new Error("it is a raw capture, which has no host clock, so it cannot be filtered by time");
      }
      this.caughtUp = chunk.length === 0;
      if (this.caughtUp) yield [];
      for (let at = 0; at < chunk.length; at += this.stepBytes) {
        receiver.push(chunk.subarray(at, at + this.stepBytes));
        yield this.take();
      }
    }
    receiver.endSession();
    const { frames, problems } = receiver.report();
    if (frames === framesBefore) {
      throw new Error(["it is not a Wirebind log, and holds no whole frame", ...problems].join("; "));
    }
  }

  private async *counted(chunks: Chunks): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      this.options.signal?.throwIfAborted();
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }

  private take(): LinkEvent[] {
    return this.filtered.events(this.receiver.take());
  }
}
