import { MAX_ITEM_BYTES, MORE, type ReadOptions } from "../bind/format.ts";
import { BindError, describe, type Position, type ProblemCode, tooLarge } from "../bind/problems.ts";
import { startsWith } from "../bind/values/bytes.ts";
import type { Pattern } from "./pattern.ts";
import { shortText, validUtf8Length } from "./utf8.ts";

const NO_BYTES: Uint8Array = new Uint8Array(0);
const NO_VIEW: DataView = new DataView(NO_BYTES.buffer);
/** The place before a document that is a series of items with nothing around them, which is also where its first item starts. */
export const LIST_START = -1;

// A leading U+FEFF is content here, not a byte-order mark.
const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

const WINDOW_BYTES = 4096;
const windowWords = new Uint32Array(WINDOW_BYTES / 4);
const windowBytes = new Uint8Array(windowWords.buffer);

export interface Buffered {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly end: number;
  readonly ended: boolean;
}

/** The input of a reader that works on bytes: all of a document, or the part of a long one that is still needed. */
export abstract class ByteReader<OtherPlace = never> {
  protected bytes = NO_BYTES;
  protected view = NO_VIEW;
  protected at = 0;
  protected end = 0;
  /** No more input will come. */
  protected ended = false;
  /** How many bytes of the input came before `bytes`. */
  protected dropped = 0;
  /** The document is a series of items with nothing around them, and the reader has not entered it. */
  protected beforeList: boolean;
  protected readonly maxItemBytes: number;
  private window = "";
  private windowStart = 0;
  private windowEnd = 0;

  constructor(
    readonly options: ReadOptions,
    list = false,
  ) {
    this.beforeList = list;
    this.maxItemBytes = options.maxItemBytes ?? MAX_ITEM_BYTES;
  }

  get place(): number | OtherPlace {
    return this.beforeList ? LIST_START : this.at;
  }

  set place(place: number | OtherPlace) {
    this.beforeList = place === LIST_START;
    this.at = this.beforeList ? 0 : (place as number);
  }

  push(input: unknown, last: boolean): void {
    if (input instanceof ArrayBuffer) this.append(new Uint8Array(input), last);
    else if (input instanceof Uint8Array) this.append(input, last);
    else throw new TypeError(`this format reads bytes (a Uint8Array), not ${describe(input)}`);
  }

  protected append(chunk: Uint8Array, last: boolean): void {
    const kept = this.end - this.at;
    const before = this.bytes;
    if (last && this.end === 0) this.bytes = chunk;
    else {
      if (kept + chunk.length > before.length) {
        this.bytes = new Uint8Array(Math.max(kept + chunk.length, 2 * kept));
        this.bytes.set(before.subarray(this.at, this.end));
      } else if (this.at > 0) before.copyWithin(0, this.at, this.end);
      this.bytes.set(chunk, kept);
    }
    if (this.bytes !== before) this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
    this.dropped += this.at;
    this.at = this.windowStart = this.windowEnd = 0;
    this.end = kept + chunk.length;
    this.ended = last;
  }

  /** Reads from other bytes from now on, and returns those that it was in. */
  protected swap(other: Buffered): Buffered {
    const { bytes, view, end, ended } = this;
    Object.assign(this, other);
    this.windowStart = this.windowEnd = 0;
    return { bytes, view, end, ended };
  }

  position(place: number): Position {
    return { offset: this.dropped + Math.max(0, place) };
  }

  protected fail(code: ProblemCode, reason: string, at: number): never {
    throw new BindError(code, reason, this.position(at));
  }

  /** The input stops inside what starts at `at`. */
  protected starve(code: ProblemCode, reason: string, at: number): never {
    if (!this.ended) throw MORE;
    this.fail(code, reason, at);
  }

  /** Moves past `count` bytes, and returns where they start. Nothing is allocated for a length that is only declared. */
  protected take(count: number): number {
    const { at } = this;
    if (count > this.end - at) this.starve("truncated", "the input ends in the middle of a value", this.end);
    this.at = at + count;
    return at;
  }

  /** As `take`, for the content of a text or a byte string. */
  protected takeContent(count: number): number {
    if (count > this.maxItemBytes && !(this.ended && count > this.end - this.at)) {
      throw tooLarge(`a string of ${count} bytes`, this.maxItemBytes, this.position(this.at));
    }
    return this.take(count);
  }

  /** Whether the input has no more bytes. */
  protected atEnd(): boolean {
    if (this.at < this.end) return false;
    if (!this.ended) throw MORE;
    return true;
  }

  /** A copy, since the input may be a buffer that its owner reuses. */
  protected copy(start: number, end: number): Uint8Array {
    return new Uint8Array(this.bytes.subarray(start, end));
  }

  /** Moves past these bytes if they come next. */
  acceptBytes(pattern: Pattern): boolean {
    const { view, at } = this;
    const { length, rest } = pattern;
    if (this.end - at < length + 8) return this.acceptEachByte(pattern.bytes);
    let difference = (view.getInt32(at, true) & pattern.lowMask) ^ pattern.low;
    difference |= (view.getInt32(at + 4, true) & pattern.highMask) ^ pattern.high;
    for (let i = 0; i < rest.length; i++) difference |= view.getInt32(at + length - 4 - 4 * i, true) ^ rest[i];
    if (difference !== 0) return false;
    this.at = at + length;
    return true;
  }

  private acceptEachByte(expected: Uint8Array): boolean {
    if (expected.length > this.end - this.at || !startsWith(this.bytes, expected, this.at)) return false;
    this.at += expected.length;
    return true;
  }

  protected text(start: number, end: number): string {
    const { bytes } = this;
    for (let at = start; at < end; at++) if (bytes[at] >= 0x80) return this.unicode(start, end);
    return this.ascii(start, end);
  }

  /** A call of TextDecoder costs as much as ten slices, so a window of the input is decoded once and sliced. */
  protected ascii(start: number, end: number): string {
    if (start < this.windowStart || end > this.windowEnd) {
      if (end - start > WINDOW_BYTES / 4) return this.unicode(start, end);
      this.moveWindow(start);
    }
    return this.window.slice(start - this.windowStart, end - this.windowStart);
  }

  private moveWindow(start: number): void {
    const length = Math.min(WINDOW_BYTES, this.end - start);
    windowBytes.set(this.bytes.subarray(start, start + length));
    for (let i = 0; 4 * i < length; i++) windowWords[i] &= 0x7f7f7f7f;
    this.window = utf8.decode(windowBytes.subarray(0, length));
    this.windowStart = start;
    this.windowEnd = start + length;
  }

  protected unicode(start: number, end: number): string {
    const short = end - start <= 12 ? shortText(this.bytes, start, end) : undefined;
    if (short !== undefined) return short;
    try {
      return utf8.decode(this.bytes.subarray(start, end));
    } catch {
      return this.failUtf8(start + validUtf8Length(this.bytes.subarray(start, end)));
    }
  }

  protected failUtf8(at: number): never {
    this.fail("bad-utf8", "bad UTF-8 in a text", at);
  }
}
