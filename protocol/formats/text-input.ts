/** Input as text, for the formats that people type and spreadsheets save, with the position of every character. */
import type { ReadOptions } from "../bind/format.ts";
import { BindError, type Position } from "../bind/problems.ts";
import { concat } from "../bind/values/bytes.ts";
import { Decoder, decodeWindows1252, ENCODING_HINT } from "./decoder.ts";
import { validUtf8Length } from "./utf8.ts";

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Signs that bytes are not Windows-1252: many non-ASCII ones in a row, or a pair that is valid UTF-8. */
const NOT_WESTERN = /[¡-\uffff]{4}|â€|[ÂÃ][\u00a0-¿€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]|[\u0081\u008d\u008f\u0090\u009d]/;

/** Counts of the text before some point. */
export interface Mark {
  readonly line: number;
  readonly column: number;
  readonly bytes: number;
  readonly characters: number;
  readonly astral: number;
}

export class TextInput {
  /** The text that has not been consumed. */
  text = "";
  /** Where `text` starts. */
  mark: Mark = { line: 1, column: 1, bytes: 0, characters: 0, astral: 0 };
  ended = false;
  private readonly decoder: Decoder;
  /** The start of a character that the last chunk cut. */
  private partial: Uint8Array = new Uint8Array(0);
  private sawUtf8 = false;
  private guessed = false;
  /** The end of the last chunk, in which one of those signs may have begun. */
  private recent = "";

  constructor(
    private readonly options: ReadOptions,
    xml = false,
  ) {
    this.decoder = new Decoder(options, xml);
  }

  /** Returns the text that this input adds. */
  push(input: unknown, last: boolean): string {
    const content = this.decoder.push(input, last);
    const added = typeof content === "string" ? content : this.fromUtf8(concat(this.partial, content), last);
    if (this.guessed) this.checkGuess(added);
    this.text += added;
    this.ended = last;
    return added;
  }

  private checkGuess(added: string): void {
    const text = this.recent + added;
    const odd = text.search(NOT_WESTERN);
    if (odd >= 0) {
      const before = added.slice(0, Math.max(0, odd - this.recent.length));
      this.fail("the text is not UTF-8, and does not look like Windows-1252", before);
    }
    this.recent = text.slice(-3);
  }

  private fromUtf8(bytes: Uint8Array, last: boolean): string {
    const whole = last ? bytes.length : wholeLength(bytes);
    this.partial = new Uint8Array(bytes.subarray(whole));
    try {
      const text = utf8.decode(bytes.subarray(0, whole));
      this.sawUtf8 ||= text.length < whole;
      return text;
    } catch {
      const valid = validUtf8Length(bytes);
      const before = utf8.decode(bytes.subarray(0, valid));
      if (this.sawUtf8 || before.length < valid || this.decoder.encoding) {
        this.fail(`bad UTF-8: the byte 0x${bytes[valid].toString(16)} is not part of a character`, before);
      }
      this.options.onNote?.("the text is not UTF-8, so it was read as Windows-1252 (--encoding names another)");
      this.decoder.use("windows-1252");
      this.guessed = true;
      return decodeWindows1252(bytes);
    }
  }

  private fail(reason: string, before: string): never {
    const position = this.position(markAfter(this.mark, this.text + before));
    throw new BindError(this.guessed ? "bad-encoding" : "bad-utf8", `${reason}; ${ENCODING_HINT}`, position);
  }

  /** Drops the first characters of `text`, and returns them. */
  consume(length: number): string {
    const taken = this.text.slice(0, length);
    this.mark = markAfter(this.mark, taken);
    this.text = this.text.slice(length);
    return taken;
  }

  /** Takes a line, with its end if it has one. */
  consumeLine(): string {
    return this.consume((/^[^\r\n]*(?:\r\n?|\n)?/.exec(this.text) as string[])[0].length);
  }

  position({ line, column, bytes, characters, astral }: Mark): Position {
    return { offset: this.decoder.offsetOf(bytes, characters, astral), line, column };
  }
}

/** A line ends at LF, CRLF or CR. */
export function markAfter(start: Mark, text: string): Mark {
  let { line, column, bytes, characters, astral } = start;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if ((unit & 0xfc00) === 0xdc00) astral++;
    else {
      characters++;
      column++;
    }
    bytes += unit < 0x80 ? 1 : unit < 0x800 || (unit & 0xf800) === 0xd800 ? 2 : 3;
    if (unit === 0x0a || (unit === 0x0d && text.charCodeAt(i + 1) !== 0x0a)) {
      line++;
      column = 1;
    }
  }
  return { line, column, bytes, characters, astral };
}

/** The length without a last character whose bytes have not all come. */
function wholeLength(bytes: Uint8Array): number {
  for (let back = 1; back <= 3 && back <= bytes.length; back++) {
    const byte = bytes[bytes.length - back];
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}
