/** Sorts the bytes between frames into console lines and damage, and names the cause of damage where it shows. */

import { concat, fromLatin1, indexOf, startsWith, toLatin1 } from "../bind/values/bytes.ts";
import { validUtf8Length } from "../formats/utf8.ts";
import { ON_HOST } from "../schema/on-host.ts";
import { AT_KIND, AT_SIZE_CHECK, MARK_0, MARK_1, MARK_2 } from "../wire/constants.ts";
import { crc32 } from "../wire/crc32.ts";
import { readU32, statedSize } from "../wire/frame.ts";
import { printable } from "./printable.ts";

export const CAUSES = {
  noise: "bytes that are neither frames nor text",
  checksum: "a frame failed its checksum",
  cut: "a frame was cut short",
} as const;

/** Faults of a tty, which a page does not look for. */
const CRLF =
  "frames are being altered: something on the link turns LF into CRLF. Put the tty or bridge in raw mode (stty raw).";
const FLOW_CONTROL =
  "frames are being altered: something on the link swallows XON and XOFF. Turn software flow control off (stty -ixon -ixoff).";

export interface UnframedSink {
  line(text: string): void;
  damage(bytes: number, cause: string): void;
}

const MARK = Uint8Array.of(MARK_0, MARK_1, MARK_2);
const LF = 0x0a;
const MAX_LINE_BYTES = 1024;
const TERMINAL_CONTROLS = [0x07, 0x08, 0x09, LF, 0x0d, 0x1b];
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export class Unframed {
  private pending: Uint8Array = new Uint8Array(0);

  constructor(private readonly sink: UnframedSink) {}

  /** The size of a line that has not ended yet, such as a prompt. */
  get pendingText(): number {
    return isText(this.pending) ? this.pending.length : 0;
  }

  push(bytes: Uint8Array): void {
    this.pending = concat(this.pending, bytes.slice());
    this.drain(false);
  }

  /** A frame or the end of the input follows. */
  flush(): void {
    if (this.pending.length > 0) this.drain(true);
  }

  // A piece is taken only once no later byte could change it, so the result is the same for every chunking.
  private drain(final: boolean): void {
    while (this.pending.length > 0) {
      const taken = startsWith(this.pending, MARK) ? this.takeFrame(final) : this.takeLine(final);
      if (taken === 0) return;
      this.pending = this.pending.subarray(taken);
    }
  }

  /** The length of the pending bytes before the next mark, up to `limit`; 0 if that is not yet known. */
  private extent(limit: number, final: boolean): number {
    const window = this.pending.subarray(0, limit + MARK.length);
    const next = indexOf(window, MARK, 1);
    if (next > 0) return next;
    return final || window.length === limit + MARK.length ? Math.min(limit, window.length) : 0;
  }

  private takeLine(final: boolean): number {
    const newline = this.pending.subarray(0, MAX_LINE_BYTES).indexOf(LF);
    let length = newline < 0 ? this.extent(MAX_LINE_BYTES, final) : this.extent(newline + 1, true);
    if (length === 0) return 0;
    // A long line is cut between characters, or neither piece would be UTF-8.
    if (newline < 0 && !startsWith(this.pending, MARK, length)) {
      while (length > MAX_LINE_BYTES - 3 && this.pending[length] >> 6 === 0b10) length--;
    }
    const line = this.pending.subarray(0, length);
    if (!isText(line)) this.sink.damage(line.length, CAUSES.noise);
    else {
      const text = (isUtf8(line) ? decoder.decode(line) : toLatin1(line)).replace(/^\r+|[\r\n]+$/g, "");
      if (text) this.sink.line(printable(text.replaceAll("\t", "  ")));
    }
    return line.length;
  }

  private takeFrame(final: boolean): number {
    const hasHead = this.pending.length > AT_SIZE_CHECK;
    if (!hasHead && !final) return 0;
    const size = hasHead ? statedSize(this.pending, 0) : 0;
    // Twice the size is room for a frame in which every byte has gained a CR.
    const length = this.extent(size ? 2 * size : AT_SIZE_CHECK + 1, final);
    if (length === 0) return 0;
    const taken = size ? Math.min(size, length) : length;
    this.sink.damage(taken, diagnose(this.pending.subarray(0, length), size));
    return taken;
  }
}

function isUtf8(bytes: Uint8Array): boolean {
  return validUtf8Length(bytes) === bytes.length;
}

/** Text may hold a stray control character or a Latin-1 degree sign; the remains of a frame hold many. */
function isText(line: Uint8Array): boolean {
  const utf8 = isUtf8(line);
  if (!utf8 && [MARK.subarray(0, 2), MARK.subarray(1)].some((part) => indexOf(line, part) >= 0)) return false;
  let odd = 0;
  for (const byte of line) if (byte < 0x20 ? !TERMINAL_CONTROLS.includes(byte) : byte > 0x7e && !utf8) odd++;
  return odd * 4 <= line.length;
}

function diagnose(bytes: Uint8Array, size: number): string {
  if (bytes.length < (size || AT_SIZE_CHECK + 1)) return CAUSES.cut;
  if (!ON_HOST) return CAUSES.checksum;
  if (size === 0) {
    // The kind bytes of schema and batch frames are XON and XOFF, so such a link leaves heads that lack just that byte.
    const restored = Uint8Array.of(...MARK, 0, ...bytes.subarray(AT_KIND));
    return statedSize(restored, 0) ? FLOW_CONTROL : CAUSES.checksum;
  }
  const undone = fromLatin1(toLatin1(bytes).replaceAll("\r\n", "\n"));
  const holds =
    undone.length < bytes.length && undone.length >= size && crc32(undone, 0, size - 4) === readU32(undone, size - 4);
  return holds ? CRLF : CAUSES.checksum;
}
