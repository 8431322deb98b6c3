/** Finds out how a text file is encoded. Every text format reads through this. */

import type { ReadOptions } from "../bind/format.ts";
import { BindError, describe } from "../bind/problems.ts";
import { concat } from "../bind/values/bytes.ts";

export const ENCODING_HINT = "if the file has another encoding, name it, as in --encoding windows-1252 (encoding)";

/** Bytes 0x80 to 0x9f. Some versions of Node decode this code page as Latin-1, so TextDecoder is not asked. */
const WINDOWS_1252 = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ";
const NO_BYTES = new Uint8Array(0);

export function decodeWindows1252(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return text.replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252[char.charCodeAt(0) - 0x80]);
}

function markedEncoding([a, b, c]: Uint8Array): [label: string, markBytes: number] | undefined {
  if (a === 0xef && b === 0xbb && c === 0xbf) return ["utf-8", 3];
  if (a === 0xff && b === 0xfe) return ["utf-16le", 2];
  if (a === 0xfe && b === 0xff) return ["utf-16be", 2];
  // Without a mark, UTF-16 shows by the zero byte of its first character.
  if (a > 0 && b === 0) return ["utf-16le", 0];
  return a === 0 && b > 0 ? ["utf-16be", 0] : undefined;
}

export class Decoder {
  /** Undefined as long as nothing has named one; the input then passes as UTF-8. */
  encoding?: string;
  private readonly xml: boolean;
  private decoder?: InstanceType<typeof TextDecoder>;
  private started = false;
  private markBytes = 0;
  private bytesIn = 0;
  private head: Uint8Array = NO_BYTES;
  /** The first half of a surrogate pair that a chunk ended with. */
  private half = "";

  /** With `xml`, the declaration at the start may name the encoding. */
  constructor(
    private readonly options: ReadOptions,
    xml = false,
  ) {
    this.xml = xml;
  }

  /** The input without its byte-order mark: as unchecked bytes if it is UTF-8, and else as text. */
  push(input: unknown, last: boolean): Uint8Array | string {
    if (typeof input === "string") return this.pushText(input, last);
    let bytes = input instanceof ArrayBuffer ? new Uint8Array(input) : input;
    if (!(bytes instanceof Uint8Array)) throw new TypeError(`this format reads text or bytes, not ${describe(input)}`);
    if (this.half) return this.pushText("", last);
    if (!this.started) bytes = this.start(concat(this.head, bytes), last);
    return this.decode(bytes as Uint8Array, last);
  }

  private pushText(input: string, last: boolean): string {
    let text = this.half + input;
    if (!this.started && text) {
      this.started = true;
      if (text.startsWith("\ufeff")) [text, this.markBytes] = [text.slice(1), 3];
    }
    this.half = !last && (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800 ? text.slice(-1) : "";
    return this.half ? text.slice(0, -1) : text;
  }

  private start(bytes: Uint8Array, last: boolean): Uint8Array {
    const enough = this.xml
      ? bytes.length >= 200 || bytes.includes(0x3e, 3)
      : bytes.length >= (bytes[0] === 0xef ? 3 : 2);
    if (!enough && !last) {
      this.head = new Uint8Array(bytes);
      return NO_BYTES;
    }
    this.started = true;
    if (bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3) {
      const reason = "this is a ZIP archive, such as an .xlsx workbook, not text; save the sheet as CSV";
      throw new BindError("bad-encoding", reason, { offset: 0 });
    }
    const [marked, markBytes = 0] = markedEncoding(bytes) ?? [];
    const declaration = this.xml ? decodeWindows1252(bytes.subarray(0, 200)) : "";
    // A file that was saved again as UTF-8 may still declare the UTF-16 that it cannot be.
    const declared = /^<\?xml\s[^>]*?encoding\s*=\s*["'](?!utf-?16)([\w.:-]+)/i.exec(declaration)?.[1];
    const label = markBytes > 0 ? marked : (this.options.encoding ?? marked ?? declared);
    if (label !== undefined) this.use(label);
    this.markBytes = this.bytesIn = markBytes;
    return markBytes > 0 ? bytes.subarray(markBytes) : bytes;
  }

  use(label: string): void {
    try {
      this.decoder = new TextDecoder(label, { fatal: true, ignoreBOM: true });
    } catch {
      throw new BindError("bad-encoding", `${describe(label)} is no known encoding; ${ENCODING_HINT}`);
    }
    this.encoding = this.decoder.encoding;
  }

  private decode(bytes: Uint8Array, last: boolean): Uint8Array | string {
    if (!this.decoder || this.encoding === "utf-8") return bytes;
    if (this.encoding === "windows-1252") return decodeWindows1252(bytes);
    try {
      const text = this.decoder.decode(bytes, { stream: !last });
      this.bytesIn += bytes.length;
      return text;
    } catch {
      const reason = `the text is not valid ${this.encoding} after this point; ${ENCODING_HINT}`;
      throw new BindError("bad-encoding", reason, { offset: this.bytesIn });
    }
  }

  /** The offset in the input after text of this many UTF-8 bytes and characters, `astral` of them beyond U+FFFF. */
  offsetOf(utf8Bytes: number, characters: number, astral: number): number {
    const { encoding = "utf-8", markBytes } = this;
    if (encoding === "utf-8") return markBytes + utf8Bytes;
    return markBytes + (encoding.startsWith("utf-16") ? 2 * (characters + astral) : characters);
  }
}
