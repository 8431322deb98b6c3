/** Reads CBOR (RFC 8949) and CBOR sequences (RFC 8742). */

import type { FastReader } from "../../bind/fast-path.ts";
import type { Container, Kind, Naming } from "../../bind/format.ts";
import { DECLINED } from "../../bind/function-builder.ts";
import { type Position, type ProblemCode, tooLarge } from "../../bind/problems.ts";
import { parseIsoDate } from "../../bind/values/atom-text.ts";
import { uuidText } from "../../bind/values/base64.ts";
import { Simple } from "../../bind/values/plain.ts";
import {
  COLUMN_MAJOR,
  contentOf,
  dateOfSeconds,
  ROW_MAJOR,
  SELF_DESCRIBED,
  TRANSPARENT_TAGS,
  valueOfTag,
} from "../../bind/values/tags.ts";
import { halfToNumber } from "../../schema/numbers.ts";
import type { Type } from "../../schema/types.ts";
import { type Buffered, ByteReader, LIST_START } from "../byte-reader.ts";
import { Pattern } from "../pattern.ts";
import { rowsOfMatrix } from "./matrix.ts";
import { encodeKey } from "./writer.ts";

const BREAK = 0xff;
/** A level is a container's length, or one of these. */
const UNTIL_BREAK = -1;
const UNTIL_END = -2;
const MATRIX_ROWS = -3;

/** Each is a copy of those in its elements. */
const MAX_NESTED_MATRICES = 4;

/** A matrix, rewritten as nested arrays. It is whole, so no input is pushed while the reader is in it. */
interface Matrix {
  readonly rows: Buffered;
  /** Where in the input it starts, or the outermost matrix around it does. */
  readonly start: number;
  readonly nesting: number;
  readonly after: Place;
}
type Place = number | MatrixPlace;
interface MatrixPlace {
  readonly matrix: Matrix;
  readonly at: number;
}

const isMatrix = (tag: number | bigint): boolean => tag === ROW_MAJOR || tag === COLUMN_MAJOR;

const NAMING: Naming = { keyOf: (name, field) => field.cbor?.key ?? name };

export class CborReader extends ByteReader<MatrixPlace> implements FastReader<number, Pattern> {
  readonly naming = NAMING;
  readonly inlineKeys = true;
  wasFloat = false;
  /** Where in the input the content of the last declared tag starts. */
  private declaredAt = -1;
  private matrix: Matrix | undefined = undefined;
  /** The input, while the reader is in a matrix. */
  private aside: Buffered | undefined = undefined;

  override get place(): Place {
    if (this.matrix) return { matrix: this.matrix, at: this.at };
    return this.beforeList ? LIST_START : this.at;
  }

  override set place(place: Place) {
    const matrix = typeof place === "number" ? undefined : place.matrix;
    if (matrix !== this.matrix) {
      const left = this.swap(matrix?.rows ?? (this.aside as Buffered));
      if (!this.matrix) this.aside = left;
      this.matrix = matrix;
      this.declaredAt = -1;
    }
    this.beforeList = place === LIST_START;
    this.at = typeof place === "number" ? Math.max(0, place) : place.at;
  }

  override position(place: Place): Position {
    return super.position(typeof place === "number" ? place : place.matrix.start);
  }

  protected override fail(code: ProblemCode, reason: string, at: number): never {
    super.fail(code, reason, this.matrix?.start ?? at);
  }

  /** The next byte, without moving past it. */
  private first(): number {
    if (this.at >= this.end) this.starve("truncated", "the input ends where a value should be", this.end);
    return this.bytes[this.at];
  }

  /** Moves past a head, and returns its argument. An argument beyond 2^53 is rounded. */
  private head(first: number): number {
    const info = first & 31;
    if (info < 24) {
      this.at++;
      return info;
    }
    if (info === 24) return this.bytes[this.take(2) + 1];
    if (info === 25) return this.view.getUint16(this.take(3) + 1);
    if (info === 26) return this.view.getUint32(this.take(5) + 1);
    return this.wideHead(first);
  }

  private wideHead(first: number): number {
    if ((first & 31) !== 27) {
      const what = first === BREAK ? "a break where a value should be" : `no item starts with 0x${first.toString(16)}`;
      this.fail("bad-syntax", `not well-formed CBOR: ${what}`, this.at);
    }
    const at = this.take(9);
    return this.view.getUint32(at + 1) * 2 ** 32 + this.view.getUint32(at + 5);
  }

  private exactHead(first: number): number | bigint {
    const argument = this.head(first);
    return argument <= Number.MAX_SAFE_INTEGER ? argument : this.view.getBigUint64(this.at - 8);
  }

  peek(wanted?: Kind | "any", type?: Type): Kind {
    if (this.beforeList) {
      // A matrix is one item, though its type is a sequence.
      if (type?.cbor?.matrix && wanted === "sequence" && !this.atEnd() && this.atMatrix()) this.beforeList = false;
      if (wanted === undefined || wanted === "any" || wanted === "sequence") return "sequence";
      if (wanted === "null" && this.atEnd()) return "sequence";
      if (wanted !== "null") this.beforeList = false;
    }
    for (;;) {
      const first = this.first();
      const major = first >> 5;
      if (major === 4) return "sequence";
      if (major === 5) return "record";
      if (major !== 6) return first === 0xf6 || first === 0xf7 ? "null" : "atom";
      if (wanted === undefined || wanted === "null") return "tag";
      const { at } = this;
      const tag = this.exactHead(first);
      if (wanted === "any" ? tag !== SELF_DESCRIBED : !TRANSPARENT_TAGS.has(tag)) {
        this.at = at;
        return contentOf(tag) ? "atom" : isMatrix(tag) ? "sequence" : "tag";
      }
    }
  }

  tag(): number | bigint {
    const start = this.at;
    const tag = this.exactHead(this.first());
    const content = contentOf(tag);
    const first = this.first();
    const isNumber = first < 0x40 || (first >= 0xf9 && first <= 0xfb);
    if (content && !(content === "a number" ? isNumber : first >> 5 === (content === "text" ? 3 : 2))) {
      this.fail("bad-tag", `tag ${tag} must hold ${content}`, start);
    }
    return tag;
  }

  acceptTag(tag: number): void {
    if (this.beforeList) this.beforeList = false;
    const { at } = this;
    if (this.first() >> 5 === 6 && this.tag() !== tag) this.at = at;
    // The content of a declared tag is what the type says, whatever else the tag is known for.
    else if (this.at > at) this.declaredAt = this.dropped + this.at;
  }

  atom(type?: Type): unknown {
    this.beforeList = false;
    const declared = this.dropped + this.at === this.declaredAt;
    const value = this.item();
    if (type?.kind === "datetime") {
      if (typeof value === "string") return parseIsoDate(value) ?? value;
      if (typeof value === "number" && declared) return dateOfSeconds(value) ?? value;
    }
    return type?.kind === "uuid" && value instanceof Uint8Array && value.length === 16 ? uuidText(value) : value;
  }

  private item(): unknown {
    const first = this.first();
    this.wasFloat = false;
    switch (first >> 5) {
      case 0:
        return this.exactHead(first);
      case 1: {
        const argument = this.exactHead(first);
        return argument < Number.MAX_SAFE_INTEGER ? -1 - (argument as number) : -1n - BigInt(argument);
      }
      case 2:
        return first === 0x5f ? this.joinBytes() : this.copy(this.takeContent(this.head(first)), this.at);
      case 3:
        return first === 0x7f ? this.joinText() : this.string();
      case 6:
        return this.taggedAtom();
      default:
        return this.simple(first);
    }
  }

  private taggedAtom(): unknown {
    const start = this.at;
    const tag = this.tag() as number;
    const value = valueOfTag(tag, this.item());
    this.wasFloat = false;
    return value ?? this.fail("bad-tag", `tag ${tag} holds something that is not valid for it`, start);
  }

  private simple(first: number): unknown {
    if (first >= 0xf9 && first <= 0xfb) {
      const value = this.anyNumber();
      this.wasFloat = true;
      return value;
    }
    const value = first > 0xfb ? this.wideHead(first) : this.head(first);
    if (first === 0xf8 && value < 32) {
      this.fail("bad-syntax", "not well-formed CBOR: a simple value below 32 in two bytes", this.at - 2);
    }
    if (value === 20 || value === 21) return value === 21;
    if (value === 22) return null;
    return value === 23 ? undefined : new Simple(value);
  }

  /** Calls `use` with the range of each chunk of a string of indefinite length. */
  private chunks(use: (start: number, end: number) => void): void {
    const start = this.at;
    const major = this.bytes[this.at++] >> 5;
    for (let first = this.first(); first !== BREAK; first = this.first()) {
      if (first >> 5 !== major || (first & 31) === 31) {
        this.fail("bad-syntax", "not well-formed CBOR: a string has a chunk of another kind", this.at);
      }
      use(this.takeContent(this.head(first)), this.at);
      if (this.at - start > this.maxItemBytes) throw tooLarge("a string", this.maxItemBytes, this.position(start));
    }
    this.at++;
  }

  private joinText(): string {
    let text = "";
    this.chunks((start, end) => {
      text += this.text(start, end);
    });
    return text;
  }

  private joinBytes(): Uint8Array {
    const { at } = this;
    let length = 0;
    this.chunks((start, end) => {
      length += end - start;
    });
    const joined = new Uint8Array(length);
    this.at = at;
    length = 0;
    this.chunks((start, end) => {
      joined.set(this.bytes.subarray(start, end), length);
      length += end - start;
    });
    return joined;
  }

  open(_kind: Container): number {
    if (this.beforeList) {
      this.beforeList = false;
      return UNTIL_END;
    }
    const first = this.first();
    return first >> 5 === 6 ? this.openMatrix() : this.length(first);
  }

  atMatrix(): boolean {
    const { at } = this;
    const first = this.first();
    const found = first >> 5 === 6 && isMatrix(this.head(first));
    this.at = at;
    return found;
  }

  raw(): { bytes: Uint8Array; at: number } {
    return { bytes: this.bytes, at: this.at };
  }

  private openMatrix(): number {
    const start = this.matrix?.start ?? this.at;
    const nesting = (this.matrix?.nesting ?? 0) + 1;
    if (nesting > MAX_NESTED_MATRICES) {
      this.fail("too-deep", `too deep: the limit is ${MAX_NESTED_MATRICES} matrices, one within another`, start);
    }
    const bytes = rowsOfMatrix(this);
    const rows = { bytes, view: new DataView(bytes.buffer), end: bytes.length, ended: true };
    this.place = { matrix: { rows, start, nesting, after: this.place }, at: 0 };
    return MATRIX_ROWS;
  }

  private length(first: number): number {
    if ((first & 31) !== 31) return this.head(first);
    this.at++;
    return UNTIL_BREAK;
  }

  more(level: number, index: number): boolean {
    return level >= 0 ? index < level : this.moreOfUnknown(level);
  }

  private moreOfUnknown(level: number): boolean {
    if (level === UNTIL_END) return !this.atEnd();
    if (level === MATRIX_ROWS) {
      if (this.at < this.end) return true;
      this.place = (this.matrix as Matrix).after;
      return false;
    }
    if (this.first() !== BREAK) return true;
    this.at++;
    return false;
  }

  key(): unknown {
    return this.item();
  }

  finish(): void {
    if (this.atEnd()) return;
    const hint = 'to read a sequence of items, use the format "cbor-seq"';
    this.fail("garbage-at-end", `garbage at the end, after a whole item; ${hint}`, this.at);
  }

  // Code that is generated for a type calls the methods below.

  prepare(key: string | number): Pattern {
    return new Pattern(encodeKey(key));
  }

  acceptKey(key: Pattern): boolean {
    return this.acceptBytes(key);
  }

  enter(kind: Container): number {
    const first = this.first();
    if (first >> 5 !== (kind === "record" ? 5 : 4)) throw DECLINED;
    return this.length(first);
  }

  acceptNull(): boolean {
    if ((this.first() | 1) !== 0xf7) return false;
    this.at++;
    return true;
  }

  boolean(): boolean {
    const first = this.first();
    if ((first | 1) !== 0xf5) throw DECLINED;
    this.at++;
    return first === 0xf5;
  }

  /** Kept small, so that V8 inlines it and does not allocate the float. */
  number(): number {
    const { at, view } = this;
    const first = at + 9 <= this.end ? view.getUint8(at) : 0xff;
    if (first >= 24 && (first | 1) !== 0xfb) return this.anyNumber();
    this.at = at + (first < 24 ? 1 : first === 0xfa ? 5 : 9);
    return first < 24 ? first : first === 0xfa ? view.getFloat32(at + 1) : view.getFloat64(at + 1);
  }

  private anyNumber(): number {
    const first = this.first();
    if (first < 0x1b) return this.head(first);
    if (first === 0xfb) return this.view.getFloat64(this.take(9) + 1);
    if (first === 0xfa) return this.view.getFloat32(this.take(5) + 1);
    if (first === 0xf9) return halfToNumber(this.view.getUint16(this.take(3) + 1));
    const value = first < 0x40 ? this.head(first) : Number.NaN;
    if (!(value < Number.MAX_SAFE_INTEGER)) throw DECLINED;
    return first < 0x20 ? value : -1 - value;
  }

  string(): string {
    const first = this.first();
    if (first >> 5 !== 3 || first === 0x7f) throw DECLINED;
    return this.text(this.takeContent(this.head(first)), this.at);
  }
}
