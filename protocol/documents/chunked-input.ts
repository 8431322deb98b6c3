import { MAX_ITEM_BYTES, MORE, type ReadOptions } from "../bind/format.ts";
import { tooLarge, withPath } from "../bind/problems.ts";
import type { ReadContext } from "../bind/read-context.ts";
import type { Transcoder } from "../bind/transcode.ts";
import { heldBy } from "../formats/own/base-reader.ts";

export type Chunk = Uint8Array | string;
/** Such as a Node stream, a web ReadableStream, a generator, or the whole input at once. */
export type Chunks = AsyncIterable<Chunk> | Iterable<Chunk> | Chunk;

/** Below this, a step is tried again after every chunk, so that a live stream's items come without delay. */
const EAGER_BYTES = 256 * 1024;

/** Gives a reader its input, as much as its next step needs. */
export class ChunkedInput {
  private readonly chunks: AsyncIterator<Chunk> | Iterator<Chunk>;
  /** Bytes given since a step last succeeded. */
  private waiting = 0;
  private first = true;

  constructor(
    private readonly context: ReadContext,
    source: Chunks,
  ) {
    const chunks = typeof source === "string" || source instanceof Uint8Array ? [source] : source;
    if (typeof chunks !== "object" || chunks === null) throw new TypeError("the source must be a stream of chunks");
    this.chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  /** Tries a step on the input so far. Returns MORE, and rewinds, if the input ends too soon. */
  attempt<T>(step: () => T): T | typeof MORE {
    if (this.first) return MORE;
    const { context } = this;
    const { depth } = context;
    const { place } = context.reader;
    const steps = context.path.length;
    try {
      const result = step();
      this.waiting = 0;
      return result;
    } catch (error) {
      if (error !== MORE) throw error;
      context.rewind(place, depth, steps);
      return MORE;
    }
  }

  /** Runs a step, waiting for as much input as it needs. */
  async run<T>(step: () => T): Promise<T> {
    for (;;) {
      const result = this.attempt(step);
      if (result !== MORE) return result as T;
      await this.fill();
    }
  }

  /** Copies a value of any size, holding no more of it than one atom. */
  async pump(transcoder: Transcoder): Promise<void> {
    while (!this.advance(transcoder)) await this.fill();
  }

  /** Copies as much as the input so far allows, and tells whether the value is whole. */
  advance(transcoder: Transcoder): boolean {
    if (this.first) return false;
    const { steps } = transcoder;
    try {
      transcoder.run();
      this.waiting = 0;
      return true;
    } catch (error) {
      if (error !== MORE) throw withPath(error, [...this.context.path, ...transcoder.path]);
    }
    if (transcoder.steps > steps) this.waiting = 0;
    return false;
  }

  /** Waits for more input, after a step that ran out of it. */
  async fill(): Promise<void> {
    const { reader, options } = this.context;
    const { maxItemBytes = MAX_ITEM_BYTES }: ReadOptions = options;
    this.waiting = Math.min(this.waiting, heldBy(reader));
    if (this.waiting > maxItemBytes) throw tooLarge("one item", maxItemBytes, reader.position(reader.place));
    // Doubling keeps the time linear for an item that spans many chunks.
    const goal = this.waiting < EAGER_BYTES ? 0 : Math.min(2 * this.waiting, maxItemBytes);
    this.first = false;
    do {
      const next = await this.chunks.next();
      reader.push(next.done ? new Uint8Array(0) : next.value, next.done === true);
      if (next.done) return;
      this.waiting += next.value.length;
    } while (this.waiting <= goal);
  }

  /** Lets the iterator release its file or socket. */
  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
