import { concat, indexOf, startsWith } from "../bind/values/bytes.ts";
import { ON_HOST } from "../schema/on-host.ts";
import { ENTRY, ENTRY_MARK, type Entry, entryAt, entrySize, HEAD_BYTES, SIGNATURE } from "./format.ts";

export interface EntrySink {
  /** `offset` is where the entry starts in the file. Its payload is good only until `pause`. */
  entry(entry: Entry, offset: number): void;
  /** The file ends in the entry just given, this much too early. */
  torn(missing: number): void;
  /** Bytes outside any good entry, which may still hold whole frames. `after` is the head that they follow, if any. */
  stray(bytes: Uint8Array, after?: Entry): void;
  /** No more comes until the scanner is given more bytes. */
  pause?(): void;
}

/** Stray bytes are kept back in pieces of up to this size, so that frames in them are seldom split. */
const MAX_STRAY_BYTES = 1 << 20;

/** Finds the entries in the bytes of a log, and finds its way back after damage. It does no I/O. */
export class EntryScanner {
  private pending: Uint8Array = new Uint8Array(0);
  /** Where the pending bytes start in the file: everything before has gone to the sink. */
  offset: number;

  constructor(
    private readonly sink: EntrySink,
    offset = 0,
  ) {
    this.offset = offset;
  }

  push(chunk: Uint8Array): void {
    const { buffer, byteOffset, length } = this.pending;
    const isAdjacent = ON_HOST && buffer === chunk.buffer && byteOffset + length === chunk.byteOffset;
    this.pending = isAdjacent ? new Uint8Array(buffer, byteOffset, length + chunk.length) : concat(this.pending, chunk);
    this.scan(false);
    // Back to the chunk's own memory, so that the next piece of the same input needs no copy.
    if (ON_HOST && this.pending.length <= chunk.length)
      this.pending = chunk.subarray(chunk.length - this.pending.length);
  }

  /** Lets go of the bytes that were pushed, which their owner may then overwrite. */
  release(): void {
    this.pending = new Uint8Array(this.pending);
  }

  end(): void {
    this.scan(true);
  }

  private scan(final: boolean): void {
    let at = 0;
    while (at < this.pending.length) {
      const size = entrySize(this.pending, at);
      if (size === undefined && !final) break;
      const end = size ? this.takeEntry(at, at + size, final) : this.takeStray(at, final);
      if (end === at) break;
      at = end;
    }
    if (ON_HOST) this.sink.pause?.();
    this.pending = this.pending.subarray(at);
    this.offset += at;
  }

  /** A data entry's length is trusted if another entry follows there. If not, bytes were lost, added or overwritten. */
  private takeEntry(start: number, stated: number, final: boolean): number {
    const bytes = this.pending;
    if (stated > bytes.length && !final) return start;
    const entry = entryAt(bytes, start, stated);
    const payload = start + HEAD_BYTES;
    const torn = stated > bytes.length && this.nextEntry(payload) === undefined;
    if (entry.kind === ENTRY.data && !torn && !this.isBoundary(stated)) {
      const end = this.strayEnd(payload, final);
      if (end === undefined) return start;
      this.sink.stray(bytes.subarray(payload, end), entry);
      return end;
    }
    this.sink.entry(entry, this.offset + start);
    if (torn) this.sink.torn(stated - bytes.length);
    return Math.min(stated, bytes.length);
  }

  /** Whether the bytes end here, or a signature or an entry starts here, be it one that was torn within its mark. */
  private isBoundary(at: number): boolean {
    const bytes = this.pending;
    let matched = 0;
    while (matched < ENTRY_MARK.length && bytes[at + matched] === ENTRY_MARK[matched]) matched++;
    if (matched === ENTRY_MARK.length || at + matched === bytes.length) return true;
    return (matched > 0 && entrySize(bytes, at + matched) !== 0) || startsWith(bytes, SIGNATURE, at);
  }

  private takeStray(start: number, final: boolean): number {
    // Also in the middle, since logs that are joined end to end are a log.
    if (startsWith(this.pending, SIGNATURE, start)) return start + SIGNATURE.length;
    const end = this.strayEnd(start + 1, final) ?? start;
    if (end > start) this.sink.stray(this.pending.subarray(start, end));
    return end;
  }

  /** Where the stray bytes stop; undefined while more of them may come. */
  private strayEnd(from: number, final: boolean): number | undefined {
    const { length } = this.pending;
    return this.nextEntry(from) ?? (final ? length : length - from > MAX_STRAY_BYTES ? length - HEAD_BYTES : undefined);
  }

  private nextEntry(from: number): number | undefined {
    const bytes = this.pending;
    for (let at = indexOf(bytes, ENTRY_MARK, from); at >= 0; at = indexOf(bytes, ENTRY_MARK, at + 1)) {
      if (entrySize(bytes, at) !== 0) return at;
    }
    return undefined;
  }
}
