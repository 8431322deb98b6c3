/** Reads JSON, and NDJSON as a sequence of its lines. */

import type { FastReader } from "../../bind/fast-path.ts";
import { type Container, type Kind, MORE } from "../../bind/format.ts";
import { DECLINED } from "../../bind/function-builder.ts";
import { type ProblemCode, quote } from "../../bind/problems.ts";
import { atomFromString } from "../../bind/values/atom-text.ts";
import type { Type } from "../../schema/types.ts";
import { Pattern } from "../pattern.ts";
import { JsonScanner } from "./scanner.ts";

/** An open container is known by the byte that closes it. The lines of NDJSON have no such byte. */
const OBJECT = 0x7d;
const ARRAY = 0x5d;
const LINES = 0;
const END = -1;

const utf8 = new TextEncoder();
const [TRUE, FALSE, NULL] = ["true", "false", "null"].map((word) => new Pattern(utf8.encode(word)));

export class JsonReader extends JsonScanner implements FastReader<number, Pattern> {
  /** Moves past white space, and returns the byte after it, or END. */
  private next(): number {
    const { bytes, end } = this;
    for (let { at } = this; at < end; at++) {
      const byte = bytes[at];
      if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) {
        this.at = at;
        return byte;
      }
    }
    if (!this.ended) throw MORE;
    this.at = end;
    return END;
  }

  /** Fails at the next byte, which is not what the grammar allows there. */
  private unexpected(code: ProblemCode, reason: string, level?: number): never {
    const byte = this.next();
    if (byte === END && level === OBJECT)
      this.fail("unterminated-object", "unterminated object: } is missing", this.at);
    if (byte === END && level === ARRAY) this.fail("unterminated-array", "unterminated array: ] is missing", this.at);
    const char = byte < 0x80 ? quote(String.fromCharCode(byte)) : `the byte 0x${byte.toString(16)}`;
    const found = byte === END ? "the end of the input" : byte === 0x2f ? "a comment, which JSON does not have" : char;
    this.fail(code, `${reason}, found ${found}`, this.at);
  }

  peek(wanted?: Kind | "any"): Kind {
    if (this.beforeList) {
      if (wanted === undefined || wanted === "any" || wanted === "sequence") return "sequence";
      if (wanted === "null" && this.next() === END) return "sequence";
      if (wanted !== "null") this.beforeList = false;
    }
    const byte = this.next();
    if (byte === 0x7b) return "record";
    if (byte === 0x5b) return "sequence";
    return byte === 0x6e ? "null" : "atom";
  }

  atom(type?: Type): unknown {
    this.beforeList = false;
    const byte = this.next();
    if (byte === 0x22) return type ? atomFromString(this.scanString(), type) : this.scanString();
    if (byte === 0x2d || (byte >= 0x30 && byte <= 0x39)) return this.scanNumber();
    if (this.acceptBytes(TRUE)) return true;
    if (this.acceptBytes(FALSE)) return false;
    return this.acceptBytes(NULL) ? null : this.noValue(byte);
  }

  private noValue(byte: number): never {
    if (this.end - this.at < 8 && !this.ended) throw MORE;
    const word = /^[A-Za-z]*/.exec(
      String.fromCharCode(...this.bytes.subarray(this.at, Math.min(this.end, this.at + 8))),
    );
    if (byte === 0x2b || byte === 0x2e || word?.[0] === "NaN" || word?.[0] === "Infinity") {
      this.fail("bad-number", "bad number: JSON has no NaN or Infinity, and no leading + or .", this.at);
    }
    if (word?.[0]) this.fail("bad-syntax", `expected a value, found the bare word ${word[0]}`, this.at);
    const absent = byte === END || byte === 0x2c || byte === OBJECT || byte === ARRAY;
    this.unexpected(absent ? "missing-value" : "bad-syntax", "expected a value");
  }

  open(kind: Container): number {
    if (this.beforeList) {
      this.beforeList = false;
      return LINES;
    }
    this.at++;
    return kind === "record" ? OBJECT : ARRAY;
  }

  more(level: number, index: number): boolean {
    if (level === LINES) return this.moreLines(index);
    let byte = this.next();
    if (byte === level) {
      this.at++;
      return false;
    }
    if (index > 0) {
      if (byte !== 0x2c) this.missingComma(level);
      this.at++;
      byte = this.next();
    }
    if (byte === END || byte === level) this.missingItem(level);
    return true;
  }

  private missingComma(level: number): never {
    const byte = this.next();
    if (byte === OBJECT) this.unexpected("unterminated-array", "unterminated array: expected ]");
    if (byte === ARRAY) this.unexpected("unterminated-object", "unterminated object: expected }");
    this.unexpected("missing-separator", `missing separator: expected , or ${String.fromCharCode(level)}`, level);
  }

  private missingItem(level: number): never {
    const code = level === OBJECT ? "missing-key" : "missing-value";
    this.unexpected(code, "JSON allows no comma after the last item: expected another", level);
  }

  private moreLines(index: number): boolean {
    const { at } = this;
    if (this.next() === END) return false;
    for (let i = at; i < this.at; i++) if (this.bytes[i] === 0x0a || this.bytes[i] === 0x0d) return true;
    return index === 0 || this.unexpected("missing-separator", "missing separator: expected a new line");
  }

  key(): string {
    if (this.next() !== 0x22) this.unexpected("missing-key", "expected a key in double quotes");
    const key = this.scanString();
    this.colon();
    return key;
  }

  private colon(): void {
    if (this.next() !== 0x3a) this.unexpected("missing-separator", "missing separator: expected :", OBJECT);
    this.at++;
    if (this.next() === END) this.unexpected("missing-value", "expected a value", OBJECT);
  }

  finish(): void {
    if (this.next() === END) return;
    const hint = this.bytes[this.at - 1] === 0x0a ? ' (for a value on each line, use the format "ndjson")' : "";
    this.unexpected("garbage-at-end", `garbage at the end: expected nothing more${hint}`);
  }

  // Code that is generated for a type calls the methods below.

  prepare(key: string | number): Pattern {
    return new Pattern(utf8.encode(JSON.stringify(key)));
  }

  acceptKey(key: Pattern): boolean {
    if (!this.acceptBytes(key)) return false;
    this.colon();
    return true;
  }

  enter(kind: Container): number {
    if (this.next() !== (kind === "record" ? 0x7b : 0x5b)) throw DECLINED;
    this.at++;
    return kind === "record" ? OBJECT : ARRAY;
  }

  acceptNull(): boolean {
    return this.next() === 0x6e && this.acceptBytes(NULL);
  }

  boolean(): boolean {
    const isTrue = this.next() === 0x74;
    if (!this.acceptBytes(isTrue ? TRUE : FALSE)) throw DECLINED;
    return isTrue;
  }

  number(): number {
    if (this.next() === 0x22) {
      const text = this.scanString();
      if (text !== "NaN" && text !== "Infinity" && text !== "-Infinity") throw DECLINED;
      return Number(text);
    }
    const value = this.scanNumber();
    if (typeof value !== "number") throw DECLINED;
    return value;
  }

  string(): string {
    if (this.next() !== 0x22) throw DECLINED;
    return this.scanString();
  }
}
