/** A board behind a pair of web streams. */
import type { Transport, TransportSink } from "./transport.ts";

/** The parts of ReadableStream and WritableStream that are used, so that the types of Node and of the DOM both fit. */
export interface ByteSource {
  getReader(): {
    read(): Promise<{ done: boolean; value?: Uint8Array | ArrayBuffer }>;
    cancel(): Promise<void>;
    releaseLock(): void;
  };
}

export interface ByteSink {
  getWriter(): { write(chunk: Uint8Array): Promise<void>; releaseLock(): void };
  close(): Promise<void>;
}

export interface StreamPair {
  readonly readable: ByteSource | null;
  /** Without it nothing is sent, so there are no settings, commands or resending. */
  readonly writable?: ByteSink | null;
}

/** Gives a stream's bytes until it ends. The signal, or leaving the loop, cancels the stream. */
export async function* chunksOf(stream: ByteSource, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  // Not awaited, since cancelling one branch of a tee() waits for the other. A failed stream has told its reader why.
  const cancel = (): void => void reader.cancel().catch(() => {});
  signal?.addEventListener("abort", cancel);
  try {
    while (!signal?.aborted) {
      const { done, value } = await reader.read();
      if (done) break;
      yield bytesOf(value);
    }
    signal?.throwIfAborted(); // or what was cut short would look like the stream's end
  } finally {
    signal?.removeEventListener("abort", cancel);
    cancel();
    reader.releaseLock();
  }
}

/** A WebSocket gives ArrayBuffers, and Web Bluetooth DataViews. */
function bytesOf(chunk: unknown): Uint8Array {
  if (ArrayBuffer.isView(chunk)) return new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  if (chunk instanceof ArrayBuffer) return new Uint8Array(chunk);
  throw new TypeError(`the stream must give bytes, as a Uint8Array or an ArrayBuffer, but gave a ${typeof chunk}`);
}

/** Reads until the end or the signal. After an overrun or a framing error, a Web Serial port has a new stream. */
export async function readPair(pair: StreamPair, sink: TransportSink, signal: AbortSignal): Promise<void> {
  for (let stream = pair.readable; stream; stream = pair.readable) {
    try {
      for await (const chunk of chunksOf(stream, signal)) sink.data(chunk);
      return;
    } catch (error) {
      if (signal.aborted) return;
      if (!pair.readable || pair.readable === stream) throw error;
    }
  }
}

/** Locks the stream only to queue the bytes: it keeps their order itself, and its owner can close it at any time. */
export async function writeTo(stream: ByteSink | null | undefined, bytes: Uint8Array): Promise<void> {
  if (!stream) throw new Error("there is no writable stream to the board");
  const writer = stream.getWriter();
  const written = writer.write(Uint8Array.from(bytes));
  writer.releaseLock();
  await written;
}

export class StreamTransport implements Transport {
  readonly path = "stream";
  readonly canWrite: boolean;
  private open = false;

  constructor(private readonly pair: StreamPair) {
    if (typeof pair?.readable?.getReader !== "function" || (pair.writable && !pair.writable.getWriter)) {
      const cure = "Duplex.toWeb() makes those of a Node stream";
      throw new TypeError(`connect() takes a port, or { readable, writable } with two web streams. ${cure}`);
    }
    this.canWrite = Boolean(pair.writable);
  }

  async receive(sink: TransportSink, signal: AbortSignal): Promise<void> {
    const { pair } = this;
    this.open = true;
    sink.opened();
    try {
      await readPair(pair, sink, signal);
    } finally {
      this.open = false;
      pair.writable?.close().catch(() => {}); // it may have closed with the readable side
      sink.closed(signal.aborted ? "stopped" : "ended");
    }
  }

  write(bytes: Uint8Array): Promise<void> {
    return writeTo(this.open ? this.pair.writable : undefined, bytes);
  }
}
