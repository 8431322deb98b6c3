/** The input of a user's reader, as characters. Whatever would need input that has not come yet throws MORE. */
import { MAX_ITEM_BYTES, MORE, type ReadOptions } from "../../bind/format.ts";
import { BindError, describe, type Position, problemOf, quote, tooLarge } from "../../bind/problems.ts";
import { TOLD } from "../../bind/read-context.ts";
import { type Mark, markAfter, TextInput } from "../text-input.ts";

/** What `parse` reads from. In a binary format, each character is one byte. */
export interface ParserInput {
  /** Takes a line, and returns it without its LF, CRLF or CR. The last line may lack one. */
  line(): string;
  /** Takes all up to `end` and `end` itself, and returns the first. */
  until(end: string): string;
  /** Takes this many characters. */
  take(count: number): string;
  /** Takes this many bytes of a binary format. */
  bytes(count: number): Uint8Array;
  /** The next character, which stays; "" at the end of the input. */
  peek(): string;
  /** Reports that what this call has taken is left out. It throws, unless `onProblem` chooses to go on. */
  reject(reason: string): void;
}

const LINE_END = /\r\n?|\n/g;

export class Characters implements ParserInput {
  /** Offsets count characters from the start of the input. */
  at = 0;
  /** Where the current call of `parse` started. */
  start = 0;
  /** Set with each MORE, which a parser's own `catch` may swallow. */
  starved = false;
  /** Waits for the end of the call, which may yet be run again. */
  rejection?: string;
  private text = "";
  private dropped = 0;
  private ended = false;
  private readonly decoded?: TextInput;
  /** The last position that was worked out, since problems mostly come in order. */
  private known?: { readonly offset: number; readonly mark: Mark };

  constructor(
    private readonly options: ReadOptions,
    binary: boolean,
  ) {
    this.decoded = binary ? undefined : new TextInput(options);
  }

  get end(): number {
    return this.dropped + this.text.length;
  }

  /** Adds input, and forgets what lies before `keep`. */
  push(input: unknown, last: boolean, keep: number): void {
    const { decoded } = this;
    decoded?.consume(keep - this.dropped);
    decoded?.push(input, last);
    this.text = decoded ? decoded.text : this.text.slice(keep - this.dropped) + charactersOf(input);
    this.dropped = keep;
    this.ended = last;
    this.known = undefined;
  }

  position(offset: number): Position {
    const { decoded, known, dropped } = this;
    if (!decoded) return { offset };
    const from = known && known.offset <= offset ? known : { offset: dropped, mark: decoded.mark };
    const mark = markAfter(from.mark, this.text.slice(from.offset - dropped, Math.max(0, offset - dropped)));
    this.known = { offset, mark };
    return decoded.position(mark);
  }

  /** Goes on only if no more input will come. */
  private expectEnd(): void {
    if (this.ended) return;
    this.starved = true;
    throw MORE;
  }

  private cutShort(what: string): never {
    this.expectEnd();
    throw new BindError("truncated", `the input ends before ${what}`, this.position(this.start));
  }

  private checkSize(length: number): void {
    const { maxItemBytes = MAX_ITEM_BYTES } = this.options;
    if (length > maxItemBytes) throw tooLarge("one item", maxItemBytes, this.position(this.at));
  }

  /** Takes the text up to `index`, and moves `skipped` characters further. */
  private cut(index: number, skipped: number): string {
    const from = this.at - this.dropped;
    this.checkSize(index - from);
    this.at = this.dropped + index + skipped;
    return this.text.slice(from, index);
  }

  line(): string {
    const { text } = this;
    if (this.at === this.end) this.cutShort("a line");
    LINE_END.lastIndex = this.at - this.dropped;
    const found = LINE_END.exec(text);
    // A CR that came last may be half of a CRLF.
    if (!found || (found[0] === "\r" && found.index === text.length - 1)) this.expectEnd();
    return found ? this.cut(found.index, found[0].length) : this.cut(text.length, 0);
  }

  until(end: string): string {
    const index = this.text.indexOf(end, this.at - this.dropped);
    return index < 0 ? this.cutShort(quote(end)) : this.cut(index, end.length);
  }

  take(count: number): string {
    if (!Number.isInteger(count) || count < 0) throw new RangeError(`${describe(count)} is no length`);
    if (count > this.end - this.at) {
      if (!this.ended) this.checkSize(count);
      this.cutShort(`the end of a value of length ${count}`);
    }
    return this.cut(this.at - this.dropped + count, 0);
  }

  bytes(count: number): Uint8Array {
    if (this.decoded) throw new TypeError("only a reader with `binary = true` has bytes");
    const text = this.take(count);
    const bytes = new Uint8Array(count);
    for (let at = 0; at < count; at++) bytes[at] = text.charCodeAt(at);
    return bytes;
  }

  peek(): string {
    if (this.at === this.end) this.expectEnd();
    return this.text.charAt(this.at - this.dropped);
  }

  reject(reason: string): void {
    this.rejection = reason;
  }

  report(reason: string): void {
    const { onProblem } = this.options;
    const position = this.position(this.start);
    if (onProblem && onProblem(problemOf("invalid-value", reason, [], position)) !== "stop") return;
    const error = new BindError("invalid-value", reason, position);
    TOLD.add(error);
    throw error;
  }
}

function charactersOf(input: unknown): string {
  const bytes = input instanceof ArrayBuffer ? new Uint8Array(input) : input;
  if (!(bytes instanceof Uint8Array))
    throw new TypeError(`this format reads bytes (a Uint8Array), not ${describe(input)}`);
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192)
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + 8192));
  return text;
}
