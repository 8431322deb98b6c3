/** For --text: cuts a port's bytes into entries of whole lines, and of any frames between them. */
import { concat } from "../bind/values/bytes.ts";
import { ENTRY, type Entry } from "../log/format.ts";
import { isLineEnd, MAX_LINE_BYTES } from "../receiver/text/printed.ts";
import type { Crc32 } from "../wire/crc32.ts";
import { Scanner, type ScanSink } from "../wire/scanner.ts";

export class LineCutter implements ScanSink {
  readonly scanner: Scanner;
  private pending: Uint8Array = new Uint8Array(0);
  private readonly settled: Pick<Entry, "kind" | "payload">[] = [];

  constructor(checksum: Crc32) {
    this.scanner = new Scanner(this, checksum);
  }

  frame(bytes: Uint8Array, start: number, end: number): void {
    this.settle(this.pending.length);
    this.settled.push({ kind: ENTRY.data, payload: bytes.slice(start, end) });
  }

  /** Damage to a log costs a whole entry of text, so none is much longer than the longest line. */
  unframed(bytes: Uint8Array, start: number, end: number): void {
    for (let at = start; at < end; at += MAX_LINE_BYTES) {
      this.pending = concat(this.pending, bytes.slice(at, Math.min(end, at + MAX_LINE_BYTES)));
      this.settle(this.pending.findLastIndex(isLineEnd) + 1);
      if (this.pending.length > MAX_LINE_BYTES) this.settle(this.pending.length);
    }
  }

  /** With `final`, a line that has not ended is given too. */
  take(final: boolean): Pick<Entry, "kind" | "payload">[] {
    if (final) this.settle(this.pending.length);
    return this.settled.splice(0);
  }

  private settle(length: number): void {
    if (length > 0) this.settled.push({ kind: ENTRY.text, payload: this.pending.subarray(0, length) });
    this.pending = this.pending.subarray(length);
  }
}
