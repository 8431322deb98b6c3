/**
 * Writes JSON, compact or indented, and NDJSON. CBOR without a type becomes JSON as RFC 8949, section 6.1 has it. Code
 * generated for a type calls the same methods as the cursor does, and takes about half the CPU time.
 */

import type { FastWriter } from "../../bind/fast-path.ts";
import type { Atom, Container, WriteOptions } from "../../bind/format.ts";
import { atomText, numberText } from "../../bind/values/atom-text.ts";
import { toBase64url, toHex } from "../../bind/values/base64.ts";
import { BIGNUM, NEGATIVE_BIGNUM, SELF_DESCRIBED } from "../../bind/values/tags.ts";
import { shortestFloat32 } from "../../schema/numbers.ts";
import type { Type } from "../../schema/types.ts";

/** The encodings that tags 21 to 23 ask for, for all the bytes under them. */
const ENCODINGS = new Map<unknown, (bytes: Uint8Array) => string>([
  [21, toBase64url],
  [
    22,
    (bytes) => `${toBase64url(bytes).replaceAll("-", "+").replaceAll("_", "/")}${["", "==", "="][bytes.length % 3]}`,
  ],
  [23, (bytes) => toHex(bytes).toUpperCase()],
]);

const PIECE_CHARS = 8192;

function quoted(text: string): string {
  if (text.length > 40) return JSON.stringify(text);
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit < 0x20 || unit === 0x22 || unit === 0x5c || unit >= 0xd800) return JSON.stringify(text);
  }
  return `"${text}"`;
}

export class JsonWriter implements FastWriter<string, readonly [string, string]> {
  readonly rawTags = true;
  private readonly indent: string;
  private readonly lines: boolean;
  /** The output is `settled`, and then `text`. */
  private settled = "";
  private text = "";
  /** What comes before the next value or key. */
  private separator = "";
  private depth = 0;
  /** The depth at which a value ends a line: 1 in the sequence that NDJSON spreads over lines, and -1 for none. */
  private lineDepth: number;
  private afterKey = false;
  private bignumTag?: number;
  private hints: readonly { readonly depth: number; readonly encode: (bytes: Uint8Array) => string }[] = [];

  constructor(
    private readonly options: WriteOptions,
    lines = false,
  ) {
    this.lines = lines;
    this.indent = lines ? "" : " ".repeat(options.indent ?? 0);
    this.lineDepth = lines ? 0 : -1;
  }

  expectStream(): void {
    this.lineDepth = 0;
  }

  private begin(): string {
    if (!this.indent) return this.separator;
    const { afterKey } = this;
    this.afterKey = false;
    return afterKey || this.depth === 0 ? "" : `${this.separator}\n${this.indent.repeat(this.depth)}`;
  }

  private put(text: string): void {
    this.text += this.begin() + text;
    this.end();
  }

  private end(): void {
    this.separator = ",";
    if (this.depth === this.lineDepth) {
      this.text += "\n";
      this.separator = "";
    }
    // Reading a character makes the engine join the pieces of a string. The pieces are then freed before the
    // garbage collector has to copy them: a large document is written four times as fast.
    if (this.text.length > PIECE_CHARS && this.text.charCodeAt(0) > 0) {
      this.settled += this.text;
      this.text = "";
    }
  }

  open(kind: Container): void {
    this.enter(kind);
  }

  close(kind: Container): void {
    this.leave(kind);
    this.dropHints();
  }

  key(name: string): void {
    this.textKey(name);
  }

  tag(tag: number | bigint): void {
    const encode = ENCODINGS.get(tag);
    if (encode) this.hints = [...this.hints, { depth: this.depth, encode }];
    else if (tag === BIGNUM || tag === NEGATIVE_BIGNUM) this.bignumTag = tag;
    else if (tag !== SELF_DESCRIBED) this.options.onLoss?.("CBOR tags");
  }

  private dropHints(): void {
    if (this.hints.length > 0) this.hints = this.hints.filter((hint) => hint.depth < this.depth);
  }

  atom(value: Atom, type?: Type): void {
    this.other(value, type);
    this.dropHints();
  }

  private bytesText(bytes: Uint8Array, type?: Type): string {
    const tag = this.bignumTag;
    this.bignumTag = undefined;
    if (tag !== undefined) {
      this.options.onLoss?.("bignums, which became base64url text");
      return (tag === NEGATIVE_BIGNUM ? "~" : "") + toBase64url(bytes);
    }
    if (!type) this.options.onLoss?.("byte strings, which became text");
    return (this.hints.at(-1)?.encode ?? toBase64url)(bytes);
  }

  take(): string {
    const text = this.settled + this.text;
    this.settled = this.text = "";
    return text;
  }

  checkpoint(): () => void {
    const { settled, text, separator, depth, lineDepth, afterKey, hints } = this;
    return () => Object.assign(this, { settled, text, separator, depth, lineDepth, afterKey, hints });
  }

  // Generated code calls the methods below directly. Those above are built on them.

  beginFast(): boolean {
    return true;
  }

  /** The key as the first of its record, and as a later one. */
  prepareKey(name: string): readonly [string, string] {
    const text = `${quoted(name)}:`;
    // Joining gives a flat string, which is cheaper to copy again and again than a concatenation.
    return [[text, ""].join(""), [",", text].join("")];
  }

  preparedKey(key: readonly [string, string]): void {
    if (this.indent) this.indentedKey(key[0]);
    else this.text += this.separator ? key[1] : key[0];
    this.separator = "";
  }

  textKey(key: string): void {
    if (this.indent) this.indentedKey(`${quoted(key)}:`);
    else this.text += `${this.separator}${quoted(key)}:`;
    this.separator = "";
  }

  private indentedKey(text: string): void {
    this.text += `${this.begin()}${text} `;
    this.afterKey = true;
  }

  enter(kind: Container): void {
    if (kind === "sequence" && this.lines && this.depth === 0) this.lineDepth = 1;
    else this.text += this.begin() + (kind === "record" ? "{" : "[");
    this.separator = "";
    this.depth++;
  }

  leave(kind: Container): void {
    if (this.depth-- === 1 && this.lineDepth === 1) return;
    if (this.indent && this.separator) this.text += `\n${this.indent.repeat(this.depth)}`;
    this.text += kind === "record" ? "}" : "]";
    this.end();
  }

  boolean(value: boolean): void {
    this.put(value ? "true" : "false");
  }

  integer(value: number): void {
    this.put(`${value}`);
  }

  double(value: number): void {
    this.put(Number.isFinite(value) ? numberText(value) : `"${value}"`);
  }

  single(value: number): void {
    this.double(shortestFloat32(value));
  }

  string(value: string): void {
    this.put(quoted(value));
  }

  other(value: unknown, type?: Type): void {
    if (typeof value === "string") this.string(value);
    else if (typeof value !== "number") {
      if (value instanceof Uint8Array) this.put(`"${this.bytesText(value, type)}"`);
      else this.put(value instanceof Date ? `"${atomText(value)}"` : String(value));
    } else if (type?.kind === "f32") this.single(value);
    else if (type || Number.isFinite(value)) this.double(value);
    else {
      this.options.onLoss?.("NaN and infinities, which became null");
      this.put("null");
    }
  }
}
