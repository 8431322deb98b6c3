import { halfToNumber } from "../schema/numbers.ts";
import { ON_HOST } from "../schema/on-host.ts";

/** A frame passed its checksum, but its body is not what its kind and schema call for. */
export class MalformedFrame extends Error {}

const BREAK = 0xff;
const INDEFINITE = 31;

// Bytes that are not UTF-8 become U+FFFD, which marks them. A leading U+FEFF is content here, not a byte-order mark.
const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** Reads the CBOR items of a frame's body in order. It takes heads of any width and never reads past `end`. */
export class ItemReader {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  at = 0;
  end: number;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.end = bytes.length;
  }

  /** Moves past `count` bytes and returns where they start. */
  private take(count: number): number {
    if (count > this.end - this.at) throw new MalformedFrame("an item runs past the end of the frame");
    this.at += count;
    return this.at - count;
  }

  /** The argument of the next head, which must be of this major type. */
  head(major: number): number {
    const first = this.bytes[this.take(1)];
    if (first >> 5 !== major) throw new MalformedFrame(`found CBOR major type ${first >> 5} in place of ${major}`);
    const info = first & 31;
    if (info < 24) return info;
    if (info === 24) return this.bytes[this.take(1)];
    if (info === 25) return this.view.getUint16(this.take(2));
    if (info === 26) return this.view.getUint32(this.take(4));
    const wide = info === 27 ? Number(this.view.getBigUint64(this.take(8))) : Number.NaN;
    if (!Number.isSafeInteger(wide)) throw new MalformedFrame("a CBOR head is not a number of at most 53 bits");
    return wide;
  }

  /** Moves past the next byte if it is this one. */
  accept(byte: number): boolean {
    if (this.at >= this.end || this.bytes[this.at] !== byte) return false;
    this.at++;
    return true;
  }

  /** Calls `read` for each item of an array (major 4) or each pair of a map (major 5), of either kind of length. */
  each(major: number, read: (index: number) => void): number {
    const length = this.accept((major << 5) | INDEFINITE) ? -1 : this.head(major);
    let index = 0;
    while (length < 0 ? !this.accept(BREAK) : index < length) read(index++);
    return index;
  }

  /** An integer or a float of any width. */
  number(): number {
    if (this.accept(0xfa)) return this.view.getFloat32(this.take(4));
    if (this.accept(0xfb)) return this.view.getFloat64(this.take(8));
    if (this.accept(0xf9)) return halfToNumber(this.view.getUint16(this.take(2)));
    return this.bytes[this.at] >> 5 === 1 ? -1 - this.head(1) : this.head(0);
  }

  text(): string {
    return utf8.decode(this.string(3));
  }

  /** The content of a byte string (major 2) or text (major 3), as a view of the frame. */
  string(major: number): Uint8Array {
    return this.bytes.subarray(this.take(this.head(major)), this.at);
  }

  /** Moves past a typed array with this tag. Its content is from the offset returned up to `at`. */
  typedArray(tag: number): number {
    const { bytes, at } = this;
    // The heads that boards write: a tag of one byte, and a length of up to two.
    const info = bytes[at + 2] - 0x40;
    if (ON_HOST && at + 5 <= this.end && bytes[at] === 0xd8 && bytes[at + 1] === tag && info >= 0 && info <= 25) {
      this.at = at + (info < 24 ? 3 : info - 20);
      return this.take(info < 24 ? info : info === 24 ? bytes[at + 3] : (bytes[at + 3] << 8) | bytes[at + 4]);
    }
    if (this.head(6) !== tag) throw new MalformedFrame(`a typed array with tag ${tag} is missing`);
    return this.take(this.head(2));
  }

  /** Moves past one item of definite length. */
  skip(): void {
    for (let left = 1; left > 0; left--) {
      const major = this.bytes[this.at] >> 5;
      if (major === 2 || major === 3) this.string(major);
      else if (major === 7 && (this.bytes[this.at] & 31) > 24) this.number();
      else {
        const argument = this.head(major);
        if (major === 4 || major === 5) left += argument * (major - 3);
        if (major === 6) left++;
      }
    }
  }
}
