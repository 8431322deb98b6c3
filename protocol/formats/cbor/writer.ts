/** Writes CBOR in its preferred serialization: the shortest heads, and the narrowest float that keeps the value. */

import type { FastWriter } from "../../bind/fast-path.ts";
import type { Container } from "../../bind/format.ts";
import { Simple } from "../../bind/values/plain.ts";
import { isWhole, taggedForm } from "../../bind/values/tags.ts";
import type { Metadata, Type } from "../../schema/types.ts";
import { ByteWriter } from "../byte-writer.ts";

/** A container whose head can no longer be changed, as it was handed over with an indefinite length. */
const GONE = -1;
/** The top level of a CBOR sequence, which has no head. */
const BARE = -2;
/** `take` holds back an open container of up to this size, so that small ones get a definite length. */
const HOLD_BYTES = 1024 * 1024;

const single = new Float32Array(1);
const singleBits = new Uint32Array(single.buffer);

const headBytes = (argument: number): number => (argument < 24 ? 1 : argument < 0x100 ? 2 : argument < 0x10000 ? 3 : 5);

export function encodeKey(key: string | number): Uint8Array {
  const writer = new CborWriter();
  writer.atom(key);
  return writer.take();
}

export class CborWriter extends ByteWriter implements FastWriter<Uint8Array, Uint8Array> {
  readonly native = true;
  readonly rawTags = true;
  readonly cbor = true;
  /** Where the head of each open container is, and how many values the containers around it had. */
  private readonly starts: number[] = [];
  private readonly counts: number[] = [];
  private count = 0;
  private readonly sequence: boolean;
  private holdBytes = HOLD_BYTES;
  private lastTag?: number | bigint;
  private lastTagEnd = -1;

  constructor(sequence = false) {
    super();
    this.sequence = sequence;
  }

  expectStream(): void {
    this.holdBytes = 0;
  }

  private head(major: number, argument: number): void {
    const at = this.room(9);
    const { bytes } = this;
    if (argument < 24) {
      bytes[at] = (major << 5) | argument;
      this.at = at + 1;
    } else this.at = this.longHead(major << 5, argument, at);
  }

  private longHead(first: number, argument: number, at: number): number {
    const { bytes, view } = this;
    if (argument < 0x100) {
      bytes[at] = first | 24;
      bytes[at + 1] = argument;
      return at + 2;
    }
    if (argument < 0x10000) {
      bytes[at] = first | 25;
      view.setUint16(at + 1, argument);
      return at + 3;
    }
    if (argument < 2 ** 32) {
      bytes[at] = first | 26;
      view.setUint32(at + 1, argument);
      return at + 5;
    }
    bytes[at] = first | 27;
    view.setUint32(at + 1, argument / 2 ** 32);
    view.setUint32(at + 5, argument % 2 ** 32);
    return at + 9;
  }

  private bigHead(major: number, argument: bigint): void {
    this.head(major, argument < 2n ** 32n ? Number(argument) : 2 ** 32);
    if (argument >= 2n ** 32n) this.view.setBigUint64(this.at - 8, argument);
  }

  /** The length is not known yet, so the head says "indefinite" until `close` corrects it. */
  open(kind: Container): void {
    const bare = this.sequence && kind === "sequence" && this.starts.length === 0 && this.lastTagEnd !== this.at;
    this.starts.push(bare ? BARE : this.at);
    this.counts.push(this.count + 1);
    this.count = 0;
    if (!bare) this.byte(kind === "record" ? 0xbf : 0x9f);
  }

  close(kind: Container): void {
    const start = this.starts.pop() as number;
    const length = kind === "record" ? this.count / 2 : this.count;
    this.count = this.counts.pop() as number;
    this.lastTagEnd = -1;
    if (start === GONE) this.byte(0xff);
    if (start < 0) return;
    const end = this.room(18);
    const extra = headBytes(length) - 1;
    if (extra > 0) this.bytes.copyWithin(start + 1 + extra, start + 1, end);
    this.at = start;
    this.enter(kind, length);
    this.at = end + extra;
  }

  key(name: string, field?: Metadata): void {
    const key = field?.cbor?.key;
    this.count++;
    if (key === undefined) this.string(name);
    else this.integer(key);
  }

  tag(tag: number | bigint): void {
    if (typeof tag === "bigint") this.bigHead(6, tag);
    else this.head(6, tag);
    this.lastTag = tag;
    this.lastTagEnd = this.at;
  }

  float(value: number): void {
    this.count++;
    this.double(value);
  }

  atom(value: unknown, type?: Type): void {
    this.count++;
    this.other(value, type);
  }

  take(): Uint8Array {
    const { starts } = this;
    const count = starts.find((start) => start >= 0 && this.at - start < this.holdBytes) ?? this.at;
    for (const [i, start] of starts.entries()) if (start >= 0) starts[i] = start < count ? GONE : start - count;
    this.lastTagEnd = this.lastTagEnd === this.at ? this.at - count : -1;
    return this.drain(count);
  }

  checkpoint(): () => void {
    const { at, count } = this;
    const depth = this.starts.length;
    return () => {
      this.at = at;
      this.count = count;
      this.lastTagEnd = -1;
      this.starts.length = this.counts.length = depth;
    };
  }

  // Code that is generated for a type calls the methods below. It knows each length in advance.

  beginFast(type: Type): boolean {
    if (this.sequence && this.starts.length === 0 && type.kind !== "record") return false;
    this.count++;
    return true;
  }

  prepareKey(name: string, field: Metadata): Uint8Array {
    return encodeKey(field.cbor?.key ?? name);
  }

  preparedKey(key: Uint8Array): void {
    const { length } = key;
    const at = this.room(length);
    const { bytes } = this;
    for (let i = 0; i < length; i++) bytes[at + i] = key[i];
    this.at = at + length;
  }

  textKey(key: string): void {
    this.string(key);
  }

  enter(kind: Container, length: number): void {
    this.head(kind === "record" ? 5 : 4, length);
  }

  leave(): void {}

  boolean(value: boolean): void {
    this.byte(value ? 0xf5 : 0xf4);
  }

  integer(value: number): void {
    if (value >= 0) this.head(0, value);
    else this.head(1, -1 - value);
  }

  double(value: number): void {
    if (Math.fround(value) === value || Number.isNaN(value)) {
      this.single(value);
      return;
    }
    const at = this.room(9);
    this.bytes[at] = 0xfb;
    this.view.setFloat64(at + 1, value);
    this.at = at + 9;
  }

  single(value: number): void {
    const at = this.room(5);
    single[0] = value;
    const bits = singleBits[0];
    const half = Number.isNaN(value) ? 0x7e00 : (bits & 0x1fff) === 0 ? halfOf(bits) : -1;
    this.bytes[at] = half < 0 ? 0xfa : 0xf9;
    if (half < 0) this.view.setUint32(at + 1, bits);
    else this.view.setUint16(at + 1, half);
    this.at = at + (half < 0 ? 5 : 3);
  }

  string(value: string): void {
    const at = this.room(9 + 3 * value.length);
    // The head is sized for ASCII, and the content is moved in the rare case that it needs a longer one.
    const start = at + headBytes(value.length);
    const length = this.utf8(value, start) - start;
    if (length >= 24) {
      const wanted = at + headBytes(length);
      if (wanted !== start) this.bytes.copyWithin(wanted, start, start + length);
      this.at = this.longHead(0x60, length, at) + length;
    } else {
      this.bytes[at] = 0x60 | length;
      this.at = start + length;
    }
  }

  other(value: unknown, type?: Type): void {
    if (typeof value === "number") {
      if (isWhole(value, type)) this.integer(value);
      else this.double(value);
      return;
    }
    const declared = this.lastTagEnd === this.at ? this.lastTag : undefined;
    const tagged = taggedForm(value, type, declared);
    if (tagged) {
      if (tagged.tag !== declared) this.tag(tagged.tag);
      this.other(tagged.value);
    } else if (typeof value === "string") this.string(value);
    else if (typeof value === "boolean") this.boolean(value);
    else if (typeof value === "bigint") this.bigHead(value < 0n ? 1 : 0, value < 0n ? -1n - value : value);
    else if (value instanceof Uint8Array) {
      this.head(2, value.length);
      this.block(value);
    } else this.head(7, value instanceof Simple ? value.value : value === null ? 22 : 23);
  }
}

/** The half float equal to a float32 whose low 13 bits are zero, or -1. */
function halfOf(bits: number): number {
  const sign = (bits >>> 16) & 0x8000;
  const exponent = (bits >>> 23) & 0xff;
  const fraction = bits & 0x7fffff;
  if (exponent >= 113 && exponent <= 142) return sign | ((exponent - 112) << 10) | (fraction >> 13);
  if (fraction === 0 && (exponent === 0 || exponent === 0xff)) return exponent ? sign | 0x7c00 : sign;
  if (exponent < 103 || exponent > 142) return -1;
  const shift = 126 - exponent;
  return (fraction & ((1 << shift) - 1)) === 0 ? sign | ((fraction | 0x800000) >> shift) : -1;
}
