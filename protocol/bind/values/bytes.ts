/** What Node's Buffer would do, for code that also runs in a browser. */

/** Gives `second` itself, not a copy, if `first` is empty. */
export function concat(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (first.length === 0) return second;
  const joined = new Uint8Array(first.length + second.length);
  joined.set(first);
  joined.set(second, first.length);
  return joined;
}

export function startsWith(bytes: Uint8Array, prefix: Uint8Array, at = 0): boolean {
  for (let i = 0; i < prefix.length; i++) if (bytes[at + i] !== prefix[i]) return false;
  return true;
}

export function indexOf(bytes: Uint8Array, wanted: Uint8Array, from = 0): number {
  let at = bytes.indexOf(wanted[0], from);
  while (at >= 0 && !startsWith(bytes, wanted, at)) at = bytes.indexOf(wanted[0], at + 1);
  return at;
}

/** One character for each byte, for up to a few frames. TextDecoder's "latin1" is Windows-1252, which differs. */
export function toLatin1(bytes: Uint8Array): string {
  return Reflect.apply(String.fromCharCode, undefined, bytes);
}

export function fromLatin1(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}
