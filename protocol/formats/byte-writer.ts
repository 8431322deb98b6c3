import { BindError } from "../bind/problems.ts";

const utf8 = new TextEncoder();
export const LONE_SURROGATE = /\p{Surrogate}/u;

interface Space {
  readonly bytes: Uint8Array;
  readonly view: DataView;
}

/** The buffer of the last writer that finished. Most documents then cost one allocation: the copy that is returned. */
let spare: Space | undefined;
const MAX_SPARE_BYTES = 8 * 1024 * 1024;
const NO_SPACE = spaceOf(0);

function spaceOf(size: number): Space {
  const bytes = new Uint8Array(size);
  return { bytes, view: new DataView(bytes.buffer) };
}

export function loneSurrogate(): BindError {
  return new BindError("unsupported", "the text has half of a surrogate pair, which UTF-8 cannot hold");
}

/** The growing output of a writer of bytes. */
export class ByteWriter {
  protected bytes = NO_SPACE.bytes;
  protected view = NO_SPACE.view;
  protected at = 0;
  protected capacity = 0;

  /** Makes room for `count` more bytes, and returns where they go. */
  protected room(count: number): number {
    if (this.at + count > this.capacity) this.grow(this.at + count);
    return this.at;
  }

  private grow(needed: number): void {
    const space = spare && spare.bytes.length >= needed ? spare : spaceOf(Math.max(2 * needed, 1024));
    spare = undefined;
    if (this.at > 0) space.bytes.set(this.bytes.subarray(0, this.at));
    this.use(space);
  }

  private use({ bytes, view }: Space): void {
    this.bytes = bytes;
    this.view = view;
    this.capacity = bytes.length;
  }

  protected byte(byte: number): void {
    const at = this.room(1);
    this.bytes[at] = byte;
    this.at = at + 1;
  }

  protected block(bytes: Uint8Array): void {
    const at = this.room(bytes.length);
    this.bytes.set(bytes, at);
    this.at = at + bytes.length;
  }

  /** Writes text at `start`, where there must be room for three bytes a unit, and returns where it ends. */
  protected utf8(text: string, start: number): number {
    const { bytes } = this;
    const { length } = text;
    if (length > 64) {
      const { written } = utf8.encodeInto(text, bytes.subarray(start));
      if (written > length && LONE_SURROGATE.test(text)) throw loneSurrogate();
      return start + written;
    }
    let at = start;
    for (let i = 0; i < length; i++) {
      const unit = text.charCodeAt(i);
      if (unit < 0x80) bytes[at++] = unit;
      else {
        const point = text.codePointAt(i) as number;
        at = putCodePoint(bytes, at, point);
        if (point > 0xffff) i++;
      }
    }
    return at;
  }

  /** Hands over the first `count` bytes. */
  protected drain(count: number): Uint8Array {
    const output = this.bytes.slice(0, count);
    if (count < this.at) this.bytes.copyWithin(0, count, this.at);
    else if (this.capacity > 0) {
      if (this.capacity <= MAX_SPARE_BYTES) spare = { bytes: this.bytes, view: this.view };
      this.use(NO_SPACE);
    }
    this.at -= count;
    return output;
  }
}

function putCodePoint(bytes: Uint8Array, start: number, point: number): number {
  if ((point & 0x1ff800) === 0xd800) throw loneSurrogate();
  const more = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  bytes[start] = (0xff80 >> more) | (point >> (6 * more));
  for (let i = 1; i <= more; i++) bytes[start + i] = 0x80 | ((point >> (6 * (more - i))) & 63);
  return start + more + 1;
}
