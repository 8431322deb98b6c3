/** Reads the bytes of a log or capture: from a file, and through gzip. */
import type { FileHandle } from "node:fs/promises";
import { finished } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import type { Chunks } from "../../protocol/log/chunks.ts";
import type { Span } from "./checkpoints.ts";

export const CHUNK_BYTES = 1 << 18;

export async function* fileChunks(file: FileHandle, span: Span): AsyncGenerator<Uint8Array> {
  for (let at = span.start; at < span.end; ) {
    const length = Math.min(CHUNK_BYTES, span.end - at);
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, at);
    if (bytesRead === 0) return;
    at += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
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
