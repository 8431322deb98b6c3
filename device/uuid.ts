import type { Writer } from "./writer.ts";

const UUID_BYTES = 36;

/** Writes a UUID in lower case, or fails the writer. It checks the stored bytes, as a RegExp would allocate. */
export function putUuid(writer: Writer, value: string, part: number): void {
  const from = writer.at + 2;
  let valid = writer.text(value, UUID_BYTES, part).at === from + UUID_BYTES;
  for (let i = 0; valid && i < UUID_BYTES; i++) {
    let code = writer.buffer[from + i];
    if (code >= 0x41 && code <= 0x46) writer.buffer[from + i] = code += 0x20;
    const hex = (code >= 0x30 && code <= 0x39) || (code >= 0x61 && code <= 0x66);
    valid = i === 8 || i === 13 || i === 18 || i === 23 ? code === 0x2d : hex;
  }
  if (!valid) writer.fail(part, value);
}
