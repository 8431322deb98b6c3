/** Bytes in Espruino code. The smallest boards have no `atob`, so they are a string with escapes. */

/** esbuild would turn such escapes into UTF-8, so until it is done the bytes are base64 in a call of this name. */
export const BYTES_MARK = "WIREBIND_BYTES";

export function markedBytes(bytes: Uint8Array): string {
  return `${BYTES_MARK}("${Buffer.from(bytes).toString("base64")}")`;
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
