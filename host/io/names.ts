/** Names that a device chose, made fit for columns, files and topics. */

/** Hands out names that differ by more than case, since SQL and many file systems ignore it. */
export class Names {
  private readonly taken = new Map<string, string>();

  constructor(taken: Iterable<string> = []) {
    for (const name of taken) this.taken.set(fold(name), name);
  }

  has(name: string): boolean {
    return this.taken.has(fold(name));
  }

  hasExactly(name: string): boolean {
    return this.taken.get(fold(name)) === name;
  }

  /** The name itself if it is free, or else `name_2`, `name_3` and so on. */
  claim(name: string): string {
    let free = name;
    for (let number = 2; this.has(free); number++) free = `${name}_${number}`;
    this.taken.set(fold(free), free);
    return free;
  }
}

function fold(name: string): string {
  return name.normalize().toLowerCase();
}

/** One level of a path or a topic. All that could mean something there is percent-encoded, as URLs and Hive do it. */
export function segment(name: string): string {
  const encode = (found: string): string => Buffer.from(found).toString("hex").toUpperCase().replace(/../g, "%$&");
  return name.replace(/^\.|\.$|[^\p{L}\p{N}_.@-]/gu, encode) || "%";
}

const DEVICE_FILES = /^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)/i;
const MAX_STEM_BYTES = 120;

/** A segment that is short enough for any file system, and no device's name on Windows. */
export function fileStem(name: string): string {
  const characters = [...name].slice(0, MAX_STEM_BYTES);
  while (Buffer.byteLength(segment(characters.join(""))) > MAX_STEM_BYTES) characters.pop();
  return segment(characters.join("")).replace(DEVICE_FILES, "$1_");
}
