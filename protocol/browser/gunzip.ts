import type { Chunks } from "../log/chunks.ts";

/** Small, since deflate can grow it a thousandfold. */
const PIECE_BYTES = 1 << 14;

export async function* gunzipped(chunks: Chunks, onDamage: (reason: string) => void): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream("gzip");
  const [reader, writer] = [readable.getReader(), writable.getWriter()];
  const output: Uint8Array[] = [];
  let failure: Error | undefined;
  const fail = (error: Error): void => {
    failure ??= error;
  };
  // A stream that fails discards what it holds, so it is emptied as fast as it fills.
  const emptied = (async (): Promise<void> => {
    for (let next = await reader.read(); !next.done; next = await reader.read()) output.push(next.value);
  })().catch(fail);
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length && !failure; at += PIECE_BYTES) {
        await writer.write(chunk.slice(at, at + PIECE_BYTES)).catch(fail);
        yield* output.splice(0);
      }
      if (failure) break;
    }
    // An empty write waits until all has been taken, which closing does not.
    await writer
      .write(new Uint8Array(0))
      .then(() => writer.close())
      .catch(fail);
    await emptied;
    yield* output;
    if (failure) onDamage(failure.message);
  } finally {
    reader.cancel().catch(() => {});
  }
}
