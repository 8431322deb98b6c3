/** Reads logs and raw captures from files, which may be growing, and from stdin. */
import { statSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { addAbortSignal } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { type LogPosition, PositionTracker } from "../../protocol/log/position.ts";
import { type ChunkOptions, ChunkReader } from "../../protocol/log/reader.ts";
import type { LinkEvent } from "../../protocol/receiver/events.ts";
import { fileError } from "../io/errors.ts";
import { partsOf, type Span } from "./checkpoints.ts";
import { infoOfOpen, inSeriesOrder } from "./folder.ts";
import { Follower, POLL_MS } from "./follower.ts";
import { fileChunks, gunzipped } from "./input.ts";
import { fastCrc32 } from "./native-crc.ts";

/** A path, "-" for stdin, or the bytes themselves. */
export type LogInput = string | Uint8Array | AsyncIterable<Uint8Array>;

export interface ReaderOptions extends ChunkOptions {
  /** Leaves out the events up to here. */
  readonly from?: LogPosition;
  /** Waits at the end of the last file for more, and goes on into the files that follow or replace it. */
  readonly follow?: boolean;
  /** Hears when a part of the log that is being followed has gone before it was read. */
  readonly onNote?: (message: string) => void;
}

const WHOLE: Span = { start: 0, end: Number.POSITIVE_INFINITY };

export class LogReader extends ChunkReader {
  private readonly inputs: readonly LogInput[];
  protected readonly gunzipped = gunzipped;
  protected override readonly tracker: PositionTracker;

  constructor(
    inputs: readonly LogInput[],
    protected override readonly options: ReaderOptions = {},
  ) {
    super(options, fastCrc32);
    this.tracker = new PositionTracker(options.from);
    this.inputs = inputs.every((input) => typeof input === "string") ? inSeriesOrder(inputs) : inputs;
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
}
