import { concat } from "../bind/values/bytes.ts";

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Enough for the signature and a whole entry, or several frames, even when a pipe brings them byte by byte. */
const SNIFF_BYTES = 32;

/** A head is searched, so it is kept short even if the first chunk is a whole file. */
const MAX_HEAD_BYTES = 1 << 18;

/** The first bytes of the chunks, and all the chunks again. */
export async function peek(chunks: Chunks): Promise<{ head: Uint8Array; all: AsyncGenerator<Uint8Array> }> {
  const rest = (async function* (): AsyncGenerator<Uint8Array> {
    yield* chunks;
  })();
  let head: Uint8Array = new Uint8Array(0);
  while (head.length < SNIFF_BYTES) {
    head = new Uint8Array(head); // the input may use the same memory for its next chunk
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
  return { head: head.subarray(0, MAX_HEAD_BYTES), all: all() };
}

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b && head[2] === 8;
}
