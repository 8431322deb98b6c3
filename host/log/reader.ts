/** Reads logs and raw captures into events. */
import { existsSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { addAbortSignal } from "node:stream";
import { EntryScanner } from "../../protocol/log/entry-scanner.ts";
import { type Filter, Filtered } from "../../protocol/log/filter.ts";
import { looksLikeLog } from "../../protocol/log/format.ts";
import { Player } from "../../protocol/log/player.ts";
import type { LinkEvent, Report } from "../../protocol/receiver/events.ts";
import { Receiver } from "../../protocol/receiver/receiver.ts";
import { fileError } from "../io/errors.ts";
import { partsOf, readAt, type Span } from "./checkpoints.ts";
import { type Chunks, fileChunks, gunzipped, isGzip, peek } from "./input.ts";
import { fastCrc32 } from "./native-crc.ts";
import { inSeriesOrder, nextInSeries } from "./series.ts";

/** A path, "-" for stdin, or the bytes themselves. */
export type LogInput = string | Uint8Array | AsyncIterable<Uint8Array>;

/** A place in a log file from which reading can go on. It is plain data, so it can be stored. */
export interface LogPosition {
  readonly path: string;
  /** The checkpoint to start decoding from, and the end of the entries whose events have been given. */
  readonly checkpoint: number;
  readonly offset: number;
}

export interface ReaderOptions extends Filter {
  /** Waits at the end of the last file for more, and goes on into the files that rotation makes. */
  readonly follow?: boolean;
  /** Ends the reading, without an error. */
  readonly signal?: AbortSignal;
  /** Leaves out the events up to here in that file. */
  readonly from?: LogPosition;
}

/** Small enough that one step's records are collected in the heap's young generation, where that is cheap. */
const STEP_BYTES = 1 << 14;

const WHOLE: Span = { start: 0, end: Number.POSITIVE_INFINITY };

export class LogReader {
  /** Bytes of the inputs read or skipped so far, before any unpacking. */
  bytesRead = 0;
  /** After the events last given, while the input is a log file that is not compressed. */
  position: LogPosition | undefined;
  /** Whether a file that is being followed has been read to its present end. */
  caughtUp = false;
  private readonly receiver = new Receiver(fastCrc32);
  private readonly inputs: readonly LogInput[];
  private readonly options: ReaderOptions;
  private readonly filtered: Filtered;

  constructor(inputs: readonly LogInput[], options: ReaderOptions = {}) {
    this.inputs = inputs.every((input) => typeof input === "string") ? inSeriesOrder(inputs) : inputs;
    this.options = options;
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
  async *events(): AsyncGenerator<LinkEvent[]> {
    const { follow, signal } = this.options;
    for (const [index, input] of this.inputs.entries()) {
      const name = typeof input !== "string" ? "the input" : input === "-" ? "stdin" : input;
      try {
        if (typeof input === "string" && input !== "-") {
          yield* this.readFiles(input, follow === true && index === this.inputs.length - 1);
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

  private async *readFiles(first: string, follow: boolean): AsyncGenerator<LinkEvent[]> {
    let path = first;
    do {
      const file = await open(path);
      try {
        yield* this.readFile(file, path, follow);
      } finally {
        await file.close();
      }
      path = nextInSeries(path);
    } while (follow && existsSync(path));
  }

  private async *readFile(file: FileHandle, path: string, follow: boolean): AsyncGenerator<LinkEvent[]> {
    const { since, until, from, signal } = this.options;
    const stats = await file.stat();
    if (!stats.isFile()) return yield* this.readChunks(file.createReadStream({ autoClose: false }));
    const chunks = (span: Span): Chunks => fileChunks(file, span, follow ? { path, signal } : undefined);
    const head = readAt(file.fd, 0, Math.min(stats.size, 1 << 18));
    if (head.length === 0 || isGzip(head) || !looksLikeLog(head)) return yield* this.readChunks(chunks(WHOLE), path);

    const resume = from?.path === path ? from : undefined;
    let parts = [{ ...WHOLE, start: resume?.checkpoint ?? 0, wanted: true }];
    if (!resume && (since || until)) {
      parts = partsOf(file.fd, stats.size, since?.getTime() ?? -WHOLE.end, until?.getTime() ?? WHOLE.end);
    }
    let reached = 0;
    for (const span of parts) {
      // The schema that frames of the range wait for may be in a later part.
      if (!span.wanted && !this.receiver.waiting) continue;
      if (span.start > reached) this.receiver.skipAhead();
      this.bytesRead += span.start - reached;
      yield* this.readEntries(this.counted(chunks(span)), span.start, path, resume?.offset);
      reached = span.end;
    }
  }

  private async *readChunks(chunks: Chunks, path?: string): AsyncGenerator<LinkEvent[]> {
    let { head, all } = await peek(this.counted(chunks));
    const packed = isGzip(head);
    if (packed) {
      const onDamage = (reason: string): void => this.receiver.damage(0, `the gzip data is damaged: ${reason}`);
      ({ head, all } = await peek(gunzipped(all, onDamage)));
    }
    yield* looksLikeLog(head) ? this.readEntries(all, 0, packed ? undefined : path) : this.readCapture(all);
  }

  private async *readEntries(chunks: Chunks, start: number, path?: string, skipTo = 0): AsyncGenerator<LinkEvent[]> {
    const player = new Player(this.receiver);
    player.checkpoint = start;
    const scanner = new EntryScanner(player, start);
    let at = start;
    for await (const chunk of chunks) {
      this.caughtUp = chunk.length === 0;
      let done = 0;
      do {
        const step = chunk.subarray(done, done + Math.min(STEP_BYTES, at < skipTo ? skipTo - at : STEP_BYTES));
        scanner.push(step);
        done += step.length;
        at += step.length;
        if (at <= skipTo && step.length > 0) this.receiver.take();
        else {
          this.position = path ? { path, checkpoint: player.checkpoint, offset: scanner.offset } : undefined;
          yield this.take();
        }
      } while (done < chunk.length);
    }
    scanner.end();
  }

  private async *readCapture(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<LinkEvent[]> {
    const { receiver } = this;
    const framesBefore = receiver.report().frames;
    this.position = undefined;
    for await (const chunk of chunks) {
      if (this.options.since || this.options.until) {
        throw new Error("it is a raw capture, which has no host clock, so it cannot be filtered by time");
      }
      this.caughtUp = chunk.length === 0;
      if (this.caughtUp) yield [];
      for (let at = 0; at < chunk.length; at += STEP_BYTES) {
        receiver.push(chunk.subarray(at, at + STEP_BYTES));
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
