import { ENTRY_MARK, type Entry, entryAt, entrySize, HEAD_BYTES, SIGNATURE } from "./format.ts";

export interface EntrySink {
  /** `offset` is where the entry starts in the file. Its payload is good only until the call returns. */
  entry(entry: Entry, offset: number): void;
  /** The entry just given was cut short, by this much. */
  torn(missing: number): void;
  /** Bytes that belong to no entry with a good head. They may still hold whole frames. */
  stray(bytes: Uint8Array): void;
}

/** Stray bytes are kept back in pieces of up to this size, so that frames in them are seldom split. */
const MAX_STRAY_BYTES = 1 << 20;

/** Finds the entries in the bytes of a log, and finds its way back after damage. It does no I/O. */
export class EntryScanner {
  private readonly sink: EntrySink;
  private pending: Buffer = Buffer.alloc(0);
  /** Where the pending bytes start in the file: everything before has gone to the sink. */
  offset: number;

  constructor(sink: EntrySink, offset = 0) {
    this.sink = sink;
    this.offset = offset;
  }

  push(chunk: Buffer): void {
    this.pending = this.pending.length > 0 ? Buffer.concat([this.pending, chunk]) : chunk;
    this.scan(false);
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
    this.pending = this.pending.subarray(at);
    this.offset += at;
  }

  /** The stated length is trusted if another entry follows there. If not, bytes may be missing from this one. */
  private takeEntry(start: number, stated: number, final: boolean): number {
    const bytes = this.pending;
    if (stated > bytes.length && !final) return start;
    let end = stated;
    if (stated > bytes.length || !this.isBoundary(stated)) {
      end = Math.min(stated, this.nextEntry(start + HEAD_BYTES, stated) ?? bytes.length);
    }
    this.sink.entry(entryAt(bytes, start, end), this.offset + start);
    if (end < stated) this.sink.torn(stated - end);
    return end;
  }

  private isBoundary(at: number): boolean {
    return this.pending.length - at >= ENTRY_MARK.length && this.pending.readUInt32BE(at) === ENTRY_MARK.readUInt32BE();
  }

  private takeStray(start: number, final: boolean): number {
    const bytes = this.pending;
    // Also in the middle, since logs that are joined end to end are a log.
    if (bytes.subarray(start, start + SIGNATURE.length).equals(SIGNATURE)) return start + SIGNATURE.length;
    const full = bytes.length - start > MAX_STRAY_BYTES;
    const end =
      this.nextEntry(start + 1, bytes.length) ?? (final ? bytes.length : full ? bytes.length - HEAD_BYTES : start);
    if (end > start) this.sink.stray(bytes.subarray(start, end));
    return end;
  }

  private nextEntry(from: number, before: number): number | undefined {
    const bytes = this.pending;
    for (let at = bytes.indexOf(ENTRY_MARK, from); at >= 0 && at < before; at = bytes.indexOf(ENTRY_MARK, at + 1)) {
      if (entrySize(bytes, at) !== 0) return at;
    }
    return undefined;
  }
}
