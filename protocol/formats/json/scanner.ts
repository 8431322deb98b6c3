/** The strings and numbers of JSON (RFC 8259), read from UTF-8, with the lines and columns of their problems. */

import { MORE, type ReadOptions } from "../../bind/format.ts";
import { type Position, tooLarge } from "../../bind/problems.ts";
import { POWERS_OF_TEN } from "../../schema/numbers.ts";
import { ByteReader } from "../byte-reader.ts";
import { Decoder, ENCODING_HINT } from "../decoder.ts";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const ESCAPES: Readonly<Record<string, string>> = {
  '"': '"',
  "\\": "\\",
  "/": "/",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
};
/** Making a bigint takes more than linear time. */
const MAX_NUMBER_BYTES = 4096;

const utf8 = new TextEncoder();
const isDigit = (byte: number): boolean => byte >= 0x30 && byte <= 0x39;

export abstract class JsonScanner extends ByteReader {
  private readonly decoder: Decoder;
  /** The last position that was worked out. The next is found from there, so many problems stay cheap. */
  private readonly known = { at: 0, line: 1, column: 1, characters: 0, astral: 0 };
  /** The column of the first byte that is still held. */
  private firstColumn = 1;

  constructor(options: ReadOptions, list = false) {
    super(options, list);
    this.decoder = new Decoder(options);
  }

  override push(input: unknown, last: boolean): void {
    const content = this.decoder.push(input, last);
    if (this.at > 0) this.locate(this.at);
    this.known.at -= this.at;
    if (typeof content !== "string") this.append(content, last);
    // JSON.parse keeps half of a surrogate pair, where TextEncoder would replace it.
    else
      this.append(utf8.encode(content.replace(/\p{Surrogate}/gu, (half) => JSON.stringify(half).slice(1, -1))), last);
  }

  override position(place: number): Position {
    const at = Math.max(0, place);
    this.locate(at);
    const { line, column, characters, astral } = this.known;
    return { offset: this.decoder.offsetOf(this.dropped + at, characters, astral), line, column };
  }

  private locate(target: number): void {
    const { bytes, known } = this;
    let { at, line, column, characters, astral } = known;
    const step = target < at ? -1 : 1;
    const lineBefore = line;
    for (let i = Math.min(at, target), end = Math.max(at, target); i < end; i++) {
      const byte = bytes[i];
      if (byte >> 6 !== 2) {
        characters += step;
        column += step;
        if (byte >= 0xf0) astral += step;
        else if (byte === 0x0a) {
          line += step;
          column = 1;
        }
      }
    }
    if (line < lineBefore) {
      column = 1;
      for (at = target; at > 0 && bytes[at - 1] !== 0x0a; at--) if (bytes[at - 1] >> 6 !== 2) column++;
      if (at === 0) column += this.firstColumn - 1;
    }
    Object.assign(known, { at: target, line, column, characters, astral });
  }

  protected override append(chunk: Uint8Array, last: boolean): void {
    if (this.at > 0) this.firstColumn = this.known.column;
    super.append(chunk, last);
  }

  protected override failUtf8(at: number): never {
    this.fail("bad-utf8", `bad UTF-8 in a string; ${ENCODING_HINT}`, at);
  }

  /** Takes the string whose opening quote is next. */
  protected scanString(): string {
    const { bytes, end } = this;
    const start = this.at + 1;
    let seen = 0;
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (byte === QUOTE && at - start <= this.maxItemBytes) {
        this.at = at + 1;
        return seen < 0x80 ? this.ascii(start, at) : this.unicode(start, at);
      }
      if (byte <= QUOTE ? byte < 0x20 || byte === QUOTE : byte === BACKSLASH) break;
      seen |= byte;
    }
    return this.scanEscapedString(start);
  }

  private scanEscapedString(start: number): string {
    const { bytes, end } = this;
    let text = "";
    let from = start;
    for (let at = start; ; ) {
      if (at - start > this.maxItemBytes) throw tooLarge("a string", this.maxItemBytes, this.position(start - 1));
      if (at >= end) this.starve("unterminated-string", "unterminated string: its closing quote is missing", start - 1);
      const byte = bytes[at];
      if (byte === QUOTE) {
        this.at = at + 1;
        return text + this.text(from, at);
      }
      if (byte === 0x0a || byte === 0x0d) {
        this.fail("unterminated-string", "unterminated string: the line ends before its closing quote", start - 1);
      }
      if (byte < 0x20) this.fail("bad-escape", "bad escape: a control character in a string must be escaped", at);
      if (byte !== BACKSLASH) at++;
      else {
        const length = at + 1 < end && bytes[at + 1] === 0x75 ? 6 : 2;
        text += this.text(from, at) + this.escape(at, length, start - 1);
        at += length;
        from = at;
      }
    }
  }

  private escape(at: number, length: number, stringStart: number): string {
    const { bytes, end } = this;
    let unit = 0;
    for (let i = at + 1; i < at + length; i++) {
      if (i >= end) this.starve("unterminated-string", "unterminated string: it ends in an escape", stringStart);
      if (i === at + 1) continue;
      const digit = Number.parseInt(String.fromCharCode(bytes[i]), 16);
      if (Number.isNaN(digit)) this.fail("bad-escape", "bad escape: \\u needs four hexadecimal digits", at);
      unit = unit * 16 + digit;
    }
    if (length === 6) return String.fromCharCode(unit);
    const char = ESCAPES[String.fromCharCode(bytes[at + 1])];
    return char ?? this.fail("bad-escape", "bad escape: to mean a backslash, write two", at);
  }

  /** Takes the number that is next: as a bigint, if it is an integer that a double would round. */
  protected scanNumber(): number | bigint {
    const { bytes, end } = this;
    const start = this.at;
    const negative = bytes[start] === 0x2d;
    const first = negative ? start + 1 : start;
    let at = first;
    let digits = 0;
    for (; at < end && isDigit(bytes[at]); at++) digits = digits * 10 + (bytes[at] - 0x30);
    const point = at;
    if (at < end && bytes[at] === 0x2e) {
      for (at++; at < end && isDigit(bytes[at]); at++) digits = digits * 10 + (bytes[at] - 0x30);
    }
    const next = at < end ? bytes[at] : 0x65;
    const plain = point > first && at !== point + 1 && (bytes[first] !== 0x30 || point === first + 1);
    // Up to 15 digits make an exact integer. All else takes the general way, as does a number at the input's end.
    if (!plain || at - first > 15 || !(next === 0x2c || next <= 0x20 || (next | 0x20) === 0x7d)) {
      return this.scanAnyNumber(start);
    }
    this.at = at;
    const magnitude = at === point ? digits : digits / POWERS_OF_TEN[at - point - 1];
    return negative ? -magnitude : magnitude;
  }

  private scanAnyNumber(start: number): number | bigint {
    const { bytes, end } = this;
    let at = start;
    const skipDigits = (): boolean => {
      const from = at;
      while (at < end && isDigit(bytes[at])) at++;
      return at > from;
    };
    const accept = (a: number, b = a): boolean => at < end && (bytes[at] === a || bytes[at] === b) && ++at > 0;
    accept(0x2d);
    let valid = accept(0x30) || skipDigits();
    const wholeEnd = at;
    if (valid && accept(0x2e)) valid = skipDigits();
    if (valid && accept(0x45, 0x65)) {
      accept(0x2b, 0x2d);
      valid = skipDigits();
    }
    if (at - start > MAX_NUMBER_BYTES) {
      this.fail("too-large", `too large: a number has over ${MAX_NUMBER_BYTES} characters`, start);
    }
    if (at === end && !this.ended) throw MORE;
    if (!valid || (at < end && /[\w.+-]/.test(String.fromCharCode(bytes[at])))) {
      this.fail("bad-number", "bad number: JSON writes them as 0, -12, 0.5 or 1e-3", start);
    }
    this.at = at;
    const text = this.ascii(start, at);
    const value = Number(text);
    if (at === wholeEnd) return Number.isSafeInteger(value) ? value : BigInt(text);
    const digits = this.options.onLoss ? text.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "").length : 0;
    if (digits > (value === 0 ? 0 : 17)) this.options.onLoss?.("the digits of numbers that a double cannot hold");
    return Number.isFinite(value) ? value : this.fail("bad-number", "bad number: too large for a double", start);
  }
}
