/** Bytes in Espruino code. The smallest boards have no `atob`, so they are a string with escapes. */

/** esbuild would turn such escapes into UTF-8, so until it is done the bytes are base64 in a call of this name. */
export const BYTES_MARK = "WIREBIND_BYTES";

/** The same goes for `String.fromCharCode(0xe9)`, which esbuild would work out as a letter. */
export const CHAR_MARK = "WIREBIND_CHAR";

export function markedBytes(bytes: Uint8Array): string {
  return `${BYTES_MARK}("${Buffer.from(bytes).toString("base64")}")`;
}

/** The same for a key of an object, where no call can stand. */
export function markedKey(bytes: Uint8Array): string {
  return `"${BYTES_MARK} ${Buffer.from(bytes).toString("base64")}"`;
}

const ESCAPE = /\\(?:x(\p{AHex}{2})|([0-3][0-7]{0,2}|[4-7][0-7]?)|u(\p{AHex}{4})|u\{(\p{AHex}+)\}|(\r\n|.))/gsu;
const LETTERS: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/**
 * The bytes that Espruino makes of the text between two quotes, if that has an escape that esbuild would not keep: one
 * for a byte above 127, or an octal one. The rest of the text is UTF-8.
 */
export function bytesOfLiteral(raw: string): Buffer | undefined {
  const parts: Buffer[] = [];
  let text = "";
  let at = 0;
  let special = false;
  for (const { 0: whole, 1: hex, 2: octal, 3: unit, 4: point, 5: other, index } of raw.matchAll(ESCAPE)) {
    text += raw.slice(at, index);
    at = index + whole.length;
    if (other) text += LETTERS[other] ?? other.replace(/[\r\n]/g, "");
    else if (unit || point) text += String.fromCodePoint(Number.parseInt(unit ?? point, 16));
    else {
      const byte = hex ? Number.parseInt(hex, 16) : Number.parseInt(octal, 8);
      special ||= byte > 0x7f || (octal ?? "0") !== "0";
      parts.push(Buffer.from(text), Buffer.of(byte));
      text = "";
    }
  }
  return special ? Buffer.concat([...parts, Buffer.from(text + raw.slice(at))]) : undefined;
}

/** A literal of printable ASCII, for a string that holds exactly these bytes. */
export function byteString(bytes: Buffer): string {
  const short: Readonly<Record<string, string>> = { '"': '\\"', "\\": "\\\\", "\t": "\\t", "\n": "\\n" };
  const escaped = bytes.toString("latin1").replace(/[^ -~]|["\\]/g, (character, at) => {
    // Before a digit, the short form of a zero would be read as octal.
    if (character === "\0" && !(bytes[at + 1] >= 0x30 && bytes[at + 1] <= 0x39)) return "\\0";
    return short[character] ?? `\\x${bytes.toString("hex", at, at + 1)}`;
  });
  return `"${escaped}"`;
}
