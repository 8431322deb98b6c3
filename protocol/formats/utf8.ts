/** How many bytes at the start are whole, valid characters. */
export function validUtf8Length(bytes: Uint8Array): number {
  let at = 0;
  while (at < bytes.length) {
    const first = bytes[at];
    const count = first < 0x80 ? 1 : first < 0xc2 ? 0 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : first < 0xf5 ? 4 : 0;
    if (count === 0) break;
    const least = first === 0xe0 ? 0xa0 : first === 0xf0 ? 0x90 : 0x80;
    const most = first === 0xed ? 0x9f : first === 0xf4 ? 0x8f : 0xbf;
    if (count > 1 && !(bytes[at + 1] >= least && bytes[at + 1] <= most)) break;
    if ((count > 2 && bytes[at + 2] >> 6 !== 2) || (count > 3 && bytes[at + 3] >> 6 !== 2)) break;
    at += count;
  }
  return at;
}

/** Decodes a few characters below U+0800 faster than a call of TextDecoder. Undefined for all else. */
export function shortText(bytes: Uint8Array, start: number, end: number): string | undefined {
  let text = "";
  for (let at = start; at < end; at++) {
    let unit = bytes[at];
    if (unit >= 0x80) {
      if (unit < 0xc2 || unit >= 0xe0 || ++at === end || bytes[at] >> 6 !== 2) return undefined;
      unit = ((unit & 31) << 6) | (bytes[at] & 63);
    }
    text += String.fromCharCode(unit);
  }
  return text;
}
