/**
 * The fluent CBOR writer. Its states are types, and one reused object stands behind all of them, so a traversal
 * allocates nothing and one that is left open does not compile. A value that does not fit fails the writer: the rest
 * of the chain is skipped, nothing throws, and `end` says so.
 */
import { isNumber, putText } from "./port.ts";

/** One value comes next; `Next` is the state after it. */
export interface CborValue<Next> {
  null(): Next;
  bool(value: boolean): Next;
  /** A whole number from `low` to `high`, which lie within 32 bits. */
  integer(value: number, low: number, high: number): Next;
  /** A float of 4 or 8 bytes, of at most `max` if that is given. */
  float(value: number, width: 4 | 8, max?: number): Next;
  /** Text of at most `max` bytes in UTF-8. */
  text(value: string, max: number): Next;
  bytes(value: Uint8Array, max: number): Next;
  /** A map with text keys. */
  record(): CborRecord<Next>;
  sequence(): CborSequence<Next>;
}

export interface CborRecord<Next> {
  field(name: string): CborValue<CborRecord<Next>>;
  out(): Next;
}

export interface CborSequence<Next> extends CborValue<CborSequence<Next>> {
  out(): Next;
}

export interface CborDone {
  /** The offset after the last byte written, or -1 if a value was refused or the buffer is too small. */
  end(): number;
}

const MAX_STRING_BYTES = 0xffff;

/**
 * Generated code drives this class directly, with the definite lengths that it knows from the type. A `part` is a value's
 * number within the type, by which a refusal names it.
 */
export class Writer {
  declare buffer: Uint8Array;
  /** Where the next byte goes; NaN once the writer has failed, which makes every later check of room fail too. */
  declare at: number;
  /** The part that failed the writer first, and its value. */
  declare part: number;
  declare found: unknown;
  declare single: Float32Array;
  declare double: Float64Array;
  declare scratch: Uint8Array;

  constructor(buffer: Uint8Array) {
    this.buffer = buffer;
    this.at = 0;
    this.found = this.part = 0;
    this.double = new Float64Array(1);
    this.single = new Float32Array(this.double.buffer);
    this.scratch = new Uint8Array(this.double.buffer);
  }

  start(at?: number): this {
    this.at = at || 0;
    return this;
  }

  end(): number {
    return this.at >= 0 ? this.at : -1;
  }

  fail(part?: number, value?: unknown): this {
    if (this.at >= 0) {
      this.part = part || 0;
      this.found = value;
    }
    this.at = NaN;
    return this;
  }

  byte(value: number): this {
    if (!(this.at < this.buffer.length)) return this.fail();
    this.buffer[this.at++] = value;
    return this;
  }

  /** `major` is the major type in its place: 0x80 for an array. */
  head(major: number, argument: number): this {
    if (argument < 24) return this.byte(major + argument);
    if (argument < 0x100) return this.pair(major + 24, argument);
    if (argument < 0x10000) this.byte(major + 25);
    else this.byte(major + 26).pair(argument >> 24, argument >> 16);
    return this.pair(argument >> 8, argument & 0xff);
  }

  /** Two bytes for the cost of one call. */
  pair(first: number, second: number): this {
    if (!(this.at + 1 < this.buffer.length)) return this.fail();
    this.buffer[this.at++] = first;
    this.buffer[this.at++] = second;
    return this;
  }

  null(): this {
    return this.byte(0xf6);
  }

  bool(value: boolean): this {
    return value === true ? this.byte(0xf5) : value === false ? this.byte(0xf4) : this.fail();
  }

  integer(value: number, low: number, high: number): this {
    if (!(isNumber(value) && value >= low && value <= high && value % 1 === 0)) return this.fail();
    return value < 0 ? this.head(0x20, -1 - value) : this.head(0, value);
  }

  float(value: number, width: 4 | 8, max?: number, part?: number): this {
    const buffer = this.buffer;
    const at = this.at;
    if (!(isNumber(value) && at + width < buffer.length) || (max !== undefined && value > max)) {
      return this.fail(part, value);
    }
    (width === 4 ? this.single : this.double)[0] = value;
    buffer[at] = width === 4 ? 0xfa : 0xfb;
    // Small boards have no DataView, and CBOR is big-endian.
    this.at += width + 1;
    for (let i = width; i--; ) buffer[at + width - i] = this.scratch[i];
    return this;
  }

  /** The length is known only after the text is stored, so its head has the width that `max` needs. */
  text(value: string, max: number, part?: number): this {
    const buffer = this.buffer;
    const from = this.at + (max < 24 ? 1 : max < 0x100 ? 2 : 3);
    const room = Math.min(max, MAX_STRING_BYTES, buffer.length - from);
    const length = from <= buffer.length ? putText(value, buffer, from, room) : -1;
    if (length < 0) return this.fail(part, value);
    buffer[this.at] = max < 24 ? 0x60 + length : max < 0x100 ? 0x78 : 0x79;
    if (max >= 24) buffer[from - 1] = length;
    if (max >= 0x100) buffer[from - 2] = length >> 8;
    this.at = from + length;
    return this;
  }

  bytes(value: Uint8Array, max: number, part?: number): this {
    if (!(value instanceof Uint8Array && value.length <= max)) return this.fail(part, value);
    if (!(this.head(0x40, value.length).at + value.length <= this.buffer.length)) return this.fail();
    this.buffer.set(value, this.at);
    this.at += value.length;
    return this;
  }

  record(): this {
    return this.byte(0xbf);
  }

  field(name: string): this {
    return this.text(name, 0xff);
  }

  sequence(): this {
    return this.byte(0x9f);
  }

  out(): this {
    return this.byte(0xff);
  }
}

/** A writer into `buffer`. Make it once; each `start` begins a new value, at an offset or else at 0. */
export function cborWriter(buffer: Uint8Array): { start(at?: number): CborValue<CborDone> } {
  return new Writer(buffer);
}
