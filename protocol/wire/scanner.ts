import { ON_HOST } from "../schema/on-host.ts";
import {
  AT_BODY,
  AT_FINGERPRINT,
  AT_RUN,
  AT_SEQ,
  AT_SIZE_CHECK,
  AT_TICKS,
  CRC_HEAD,
  MARK_0,
  MARK_1,
  MARK_2,
  MAX_FRAME_BYTES,
  TRAILER_BYTES,
} from "./constants.ts";
import { type Crc32, crc32 } from "./crc32.ts";
import { readU16, readU32, statedSize } from "./frame.ts";
import { FrameSeries } from "./frame-series.ts";

/** Gets every byte exactly once, in order. `bytes` is the scanner's own buffer, good only until the call returns. */
export interface ScanSink {
  /** A frame whose size and checksum hold. So do those of the frames that follow it up to `wholeUntil`. */
  frame(bytes: Uint8Array, start: number, end: number, wholeUntil: number): void;
  /** How many bytes of those the last call of `frame` took as well. */
  readonly takenAhead?: number;
  /** Console text or damage, in pieces of any size. */
  unframed(bytes: Uint8Array, start: number, end: number): void;
}

/** How long a frame that has only partly arrived is waited for. */
type Patience = "while-plausible" | "while-alone" | "none";

const SLICE_BYTES = 0x10000;

/** Finds frames in a byte stream. It does no I/O, and its memory is one fixed buffer. */
export class Scanner {
  private readonly crc32: Crc32;
  private readonly buffer = new Uint8Array(SLICE_BYTES + MAX_FRAME_BYTES);
  private series: FrameSeries | undefined;
  /** The bytes not yet given to the sink. */
  private start = 0;
  private length = 0;
  /** Frames that end by here have been ruled out as successors of the frame at `start`. */
  private probed = 0;

  constructor(
    private readonly sink: ScanSink,
    checksum: Crc32 = crc32,
  ) {
    this.crc32 = checksum;
  }

  /** How many bytes are kept back as the possible beginning of a frame. */
  get pending(): number {
    return this.length - this.start;
  }

  push(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
      const slice = chunk.length <= SLICE_BYTES ? chunk : chunk.subarray(at, at + SLICE_BYTES);
      if (this.length + slice.length > this.buffer.length) {
        this.buffer.copyWithin(0, this.start, this.length);
        this.length -= this.start;
        this.probed -= this.start;
        this.start = 0;
      }
      this.buffer.set(slice, this.length);
      this.length += slice.length;
      this.scan("while-plausible");
    }
  }

  /** The link has gone quiet. A frame is sent in one piece, so an unfinished one is dropped if a whole one follows it. */
  idle(): void {
    this.probed = 0;
    this.scan("while-alone");
  }

  /** No more bytes follow these. The scanner can then be used again. */
  end(): void {
    this.scan("none");
  }

  private scan(patience: Patience): void {
    const { buffer, length, sink } = this;
    let settled = this.start;
    let at = settled;
    // The frames up to `good` have passed together. Those from there to `tried` did not, so each is checked alone.
    let good = 0;
    let tried = 0;
    for (; at < length; at++) {
      if (buffer[at] !== MARK_0) continue;
      if (length - at <= AT_SIZE_CHECK) {
        if (patience !== "none" && this.mayBeMark(at)) break;
        continue;
      }
      const end = at + statedSize(buffer, at);
      if (end > length) {
        if (patience !== "none" && !this.isOvertaken(at, patience)) break;
      } else if (end > at) {
        if (ON_HOST && at >= tried && length > end) {
          this.series ??= new FrameSeries(buffer, this.crc32);
          for (good = at; ; good = tried) {
            tried = this.series.restart(good).extend(length);
            if (tried === good || !this.series.areWhole()) break;
          }
        }
        if (end > good && !this.isWhole(at, end)) continue;
        if (at > settled) sink.unframed(buffer, settled, at);
        sink.frame(buffer, at, end, Math.max(end, good));
        settled = ON_HOST ? end + (sink.takenAhead ?? 0) : end;
        at = settled - 1;
      }
    }
    if (at > settled) sink.unframed(buffer, settled, at);
    this.start = at;
    this.probed = length;
    if (at === length) this.start = this.length = this.probed = 0;
  }

  private mayBeMark(at: number): boolean {
    const left = this.length - at;
    return (left < 2 || this.buffer[at + 1] === MARK_1) && (left < 3 || this.buffer[at + 2] === MARK_2);
  }

  private isWhole(start: number, end: number): boolean {
    const { buffer } = this;
    return buffer[end - TRAILER_BYTES] === CRC_HEAD && this.crc32(buffer, start, end - 4) === readU32(buffer, end - 4);
  }

  /** Whether the unfinished frame at `start` was cut short, as shown by a whole frame that follows it. */
  private isOvertaken(start: number, patience: Patience): boolean {
    const { buffer, length } = this;
    const probed = start === this.start ? this.probed : 0;
    const heads = buffer.subarray(0, Math.max(0, length - AT_BODY));
    for (let at = heads.indexOf(MARK_0, start + 1); at >= 0; at = heads.indexOf(MARK_0, at + 1)) {
      const end = at + statedSize(buffer, at);
      if (end === at || end <= probed || end > length) continue;
      if ((patience === "while-alone" || this.follows(start, at)) && this.isWhole(at, end)) return true;
    }
    return false;
  }

  /** A bytes field may hold a whole frame, but never one that the same run made later. */
  private follows(outer: number, inner: number): boolean {
    const { buffer } = this;
    if (inner < outer + AT_BODY) return true;
    if (readU16(buffer, inner + AT_RUN) !== readU16(buffer, outer + AT_RUN)) return false;
    const ahead = (field: number): number => (readU32(buffer, inner + field) - readU32(buffer, outer + field)) | 0;
    return ahead(AT_TICKS) > 0 || (ahead(AT_FINGERPRINT) === 0 && ahead(AT_SEQ) > 0);
  }
}
