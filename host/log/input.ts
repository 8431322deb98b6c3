/** Reads the bytes of a log or capture: from a file, memory or a stream, and through gzip. */
import type { FileHandle } from "node:fs/promises";
import { finished } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { concat } from "../../protocol/bind/values/bytes.ts";
import type { Span } from "./checkpoints.ts";

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export const CHUNK_BYTES = 1 << 18;

/** Enough for the signature and a whole entry, or several frames, even when a pipe brings them byte by byte. */
const SNIFF_BYTES = 32;

export async function* fileChunks(file: FileHandle, span: Span): AsyncGenerator<Uint8Array> {
  for (let at = span.start; at < span.end; ) {
    const length = Math.min(CHUNK_BYTES, span.end - at);
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, at);
    if (bytesRead === 0) return;
    at += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

/** The first bytes of the chunks, and all the chunks again. */
export async function peek(chunks: Chunks): Promise<{ head: Uint8Array; all: AsyncGenerator<Uint8Array> }> {
  const rest = (async function* (): AsyncGenerator<Uint8Array> {
    yield* chunks;
  })();
  let head: Uint8Array = Buffer.alloc(0);
  while (head.length < SNIFF_BYTES) {
    const next = await rest.next();
    if (next.done) break;
    head = concat(head, next.value);
  }
  async function* all(): AsyncGenerator<Uint8Array> {
    try {
      yield head;
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  }
  return { head: head.subarray(0, CHUNK_BYTES), all: all() };
}

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b && head[2] === 8;
}

/** Gives all that can be unpacked before any damage, and then tells `onDamage` why it stopped. Empty chunks pass through. */
export async function* gunzipped(chunks: Chunks, onDamage: (reason: string) => void): AsyncGenerator<Uint8Array> {
  const gunzip = createGunzip();
  const output: Buffer[] = [];
  gunzip.on("data", (chunk: Buffer) => output.push(chunk));
  let failure: Error | undefined;
  let wake = (): void => {};
  const ended = finished(gunzip).catch((error) => {
    failure = error;
    wake(); // a write that fails never calls back
  });
  try {
    for await (const chunk of chunks) {
      // In small pieces, since deflate can grow them a thousandfold.
      for (let at = 0; at < chunk.length && !failure; at += 1 << 14) {
        await new Promise<void>((resolve) => {
          wake = resolve;
          gunzip.write(chunk.subarray(at, at + (1 << 14)), () => resolve());
        });
        if (output.length > 0) yield Buffer.concat(output.splice(0));
      }
      if (chunk.length === 0) yield Buffer.concat(output.splice(0));
      if (failure) break;
    }
    if (!failure) gunzip.end();
    await ended;
    yield Buffer.concat(output);
    if (failure) onDamage(failure.message);
  } finally {
    gunzip.destroy();
  }
}
