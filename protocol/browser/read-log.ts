import { type ByteSource, chunksOf } from "../live/streams.ts";
import { type ChunkOptions, ChunkReader } from "../log/reader.ts";
import { type LogOptions, logReadings } from "../log/readings.ts";
import type { LinkEvent } from "../receiver/events.ts";
import type { Readings } from "../receiver/select.ts";
import { gunzipped } from "./gunzip.ts";

/** A File or a Blob, a stream such as the body of a response, or the bytes themselves. */
type LogInput = { readonly name?: string; stream(): ByteSource } | ByteSource | Uint8Array | ArrayBuffer;

class PageReader extends ChunkReader {
  protected readonly gunzipped = gunzipped;

  constructor(
    private readonly input: LogInput,
    options: ChunkOptions,
  ) {
    super(options);
  }

  async *events(): AsyncGenerator<LinkEvent[]> {
    const { input } = this;
    const { signal } = this.options;
    try {
      if ("byteLength" in input) yield* this.readChunks([input instanceof Uint8Array ? input : new Uint8Array(input)]);
      else yield* this.readChunks(chunksOf("stream" in input ? input.stream() : input, signal));
    } catch (cause) {
      const name = ("name" in input && input.name) || "the input";
      if (!signal?.aborted) throw new Error(`cannot read ${name}: ${(cause as Error).message}`, { cause });
    }
    this.receiver.end();
    yield this.take();
  }
}

/** Reads a log or a raw capture, gzipped or not, a piece at a time. Each loop reads from the start. */
export function readLog(input: LogInput, options: LogOptions = {}): Readings {
  if (!["stream", "getReader", "byteLength"].some((member) => member in Object(input))) {
    throw new TypeError("readLog() takes a File, a Blob, bytes, or a stream such as (await fetch(url)).body");
  }
  return logReadings((chosen) => new PageReader(input, chosen), options, console.warn);
}
