/** Takes the boot messages and cut lines out of a board's lines of JSON. */
import { MAX_ITEM_BYTES, type ReadOptions } from "../../protocol/bind/format.ts";
import { BindError, describe, tooLarge } from "../../protocol/bind/problems.ts";
import { Decoder } from "../../protocol/formats/decoder.ts";

const LF = 0x0a;
const utf8 = new TextDecoder("utf-8", { fatal: true });

/** Gives the input in UTF-8, with spaces in place of each line that is no JSON, so that positions stay as they are. */
export async function* withoutBadLines(
  chunks: AsyncIterable<Uint8Array>,
  options: ReadOptions & Required<Pick<ReadOptions, "onBadLine">>,
): AsyncGenerator<Uint8Array> {
  const { maxItemBytes = MAX_ITEM_BYTES, onBadLine } = options;
  const decoder = new Decoder(options);
  let pending: Buffer[] = [];
  let [line, offset, waiting] = [1, 0, 0];
  /** The values are spread over lines, so no line can be judged alone. */
  let indented: boolean | undefined;

  const sift = (bytes: Buffer): Buffer => {
    indented ??= /^\s*[[{]\s*\n/.test(bytes.toString("latin1", 0, 100));
    for (let start = 0, end = 0; !indented && start < bytes.length; start = end + 1, line++) {
      end = bytes.includes(LF, start) ? bytes.indexOf(LF, start) : bytes.length;
      if (isJsonOrBlank(bytes.subarray(start, end))) continue;
      const reason = `${describe(bytes.toString("utf8", start, end).trim())} is no whole value of JSON`;
      onBadLine(new BindError("bad-syntax", reason, { line, column: 1, offset: offset + start }));
      bytes.fill(" ", start, end);
    }
    offset += bytes.length;
    return bytes;
  };

  for await (const chunk of chunks) {
    const bytes = Buffer.from(decoder.push(chunk, false));
    const whole = bytes.lastIndexOf(LF) + 1;
    if (whole > 0) {
      yield sift(Buffer.concat([...pending, bytes.subarray(0, whole)]));
      [pending, waiting] = [[], 0];
    }
    pending.push(bytes.subarray(whole));
    waiting += bytes.length - whole;
    if (waiting > maxItemBytes) throw tooLarge("a line", maxItemBytes, { line, column: 1, offset });
  }
  yield sift(Buffer.concat([...pending, Buffer.from(decoder.push(new Uint8Array(0), true))]));
}

/** A carriage return alone ends a line too. */
function isJsonOrBlank(line: Uint8Array): boolean {
  try {
    for (const part of utf8.decode(line).split("\r")) if (/[^ \t]/.test(part)) JSON.parse(part);
    return true;
  } catch {
    return false;
  }
}
