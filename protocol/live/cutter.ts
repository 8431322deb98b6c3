/** Cuts one port's bytes into the entries of a log, so that no frame and no printed line spans two. */
import { concat } from "../bind/values/bytes.ts";
import { ENTRY, type Entry } from "../log/format.ts";
import { isLineEnd, MAX_LINE_BYTES } from "../receiver/text/printed.ts";
import type { Crc32 } from "../wire/crc32.ts";
import { Scanner, type ScanSink } from "../wire/scanner.ts";

const ON_ITS_WAY_MS = 1000;

/** An entry that lacks its source, and its time if that is the present. */
export interface Piece extends Pick<Entry, "kind" | "payload"> {
  readonly time?: number;
}

/** Keeps back what has only partly arrived. `push`, `idle` and `end` return the pieces that are settled. */
export class Cutter implements ScanSink {
  /** When the bytes that the scanner keeps back began to arrive. */
  since = 0;
  /** Leaves out all but frames. */
  framesOnly = false;
  private readonly scanner: Scanner;
  private readonly pieces: Piece[] = [];
  /** Whether the scanner's next find starts with the bytes that it kept back. */
  private carried = false;
  /** The first `length` bytes are those of the next data entry. */
  private data: Uint8Array = new Uint8Array(0);
  private length = 0;
  /** A line that has not ended. */
  private line: Uint8Array = new Uint8Array(0);

  /** With `text`, what is no frame goes into text entries. */
  constructor(
    checksum: Crc32 | undefined,
    private readonly text: boolean,
  ) {
    this.scanner = new Scanner(this, checksum);
  }

  push(time: number, chunk: Uint8Array): Piece[] {
    this.scanner.push(chunk);
    if (!this.carried) this.since = time;
    return this.take();
  }

  idle(time: number): Piece[] {
    this.scanner.idle();
    if (!this.carried) this.since = time;
    return this.take();
  }

  /** The bytes end here, and a line that has not ended is given too. */
  end(): Piece[] {
    this.scanner.end();
    this.endText(this.line.length);
    return this.take();
  }

  /** Whether listening may stop with a frame that is still arriving left out. What was printed is never left out. */
  mayLeaveOut(time: number): boolean {
    return !this.text && time - this.since <= ON_ITS_WAY_MS;
  }

  frame(bytes: Uint8Array, start: number, end: number): void {
    if (this.text) this.endText(this.line.length);
    this.addData(bytes, start, end);
  }

  unframed(bytes: Uint8Array, start: number, end: number): void {
    if (this.text) this.addText(bytes, start, end);
    else if (!this.framesOnly) this.addData(bytes, start, end);
    this.carried = false;
  }

  private addData(bytes: Uint8Array, start: number, end: number): void {
    const length = this.length + end - start;
    if (length > this.data.length) this.data = concat(this.data, new Uint8Array(length));
    this.data.set(bytes.subarray(start, end), this.length);
    this.length = length;
    // A frame is timed by its first byte, so that the time it spends on a slow wire does not count as clock offset.
    if (this.carried) this.endData(this.since);
    this.carried = false;
  }

  private endData(time?: number): void {
    if (this.length > 0) this.pieces.push({ kind: ENTRY.data, payload: this.data.slice(0, this.length), time });
    this.length = 0;
  }

  /** Damage to a log costs a whole entry of text, so none is much longer than the longest line. */
  private addText(bytes: Uint8Array, start: number, end: number): void {
    for (let at = start; at < end; at += MAX_LINE_BYTES) {
      const more = bytes.subarray(at, Math.min(end, at + MAX_LINE_BYTES));
      this.line = this.line.length > 0 ? concat(this.line, more) : more.slice();
      this.endText(this.line.findLastIndex(isLineEnd) + 1);
      if (this.line.length > MAX_LINE_BYTES) this.endText(this.line.length);
    }
  }

  private endText(length: number): void {
    if (length === 0) return;
    this.endData();
    if (!this.framesOnly) this.pieces.push({ kind: ENTRY.text, payload: this.line.subarray(0, length) });
    this.line = this.line.subarray(length);
  }

  private take(): Piece[] {
    this.endData();
    this.carried = this.scanner.pending > 0;
    return this.pieces.splice(0);
  }
}
