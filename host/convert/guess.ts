/** What the first bytes of an input say of its format. */
import { MAX_DEPTH, MORE } from "../../protocol/bind/format.ts";
import { skipValue } from "../../protocol/bind/read-context.ts";
import { readerOf } from "../../protocol/formats/index.ts";
import type { FileFormatName } from "../../protocol/formats/names.ts";
import { stampOf } from "../../protocol/formats/table/monitor.ts";

/** Whether the input starts with two whole values. */
export function startsWithTwoValues(head: Uint8Array, format: "cbor-seq" | "ndjson"): boolean {
  const reader = readerOf(format, {});
  let values = 0;
  try {
    reader.push(head, false);
    for (const level = reader.open("sequence"); values < 2 && reader.more(level, values); values++) {
      skipValue(reader, 0, MAX_DEPTH);
    }
    return true;
  } catch (error) {
    // A second value that the first chunk cuts short counts too.
    return error === MORE && values === 1 && head.length >= 64 * 1024;
  }
}

/** A line that is not markup or a setting, with two numbers that a delimiter divides. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: text has none
const READINGS = /^(?=[^\x00-\x08={}<]*$)(?=.*?\d"?(?:[,;|\t] *| +)"?(?:\w{1,40}:)?[-+]?\d)/;

/** Only what cannot be mistaken is guessed: a table without numbers, and binary, need `--from` or an extension. */
export function guessFormat(head: Uint8Array): FileFormatName | undefined {
  const start = Buffer.from(head.subarray(0, 400)).toString("latin1");
  const text = start.replace(/^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, "").replaceAll("\0", "");
  if (/^\s*</.test(text)) return "xml";
  if (/^\s*\[[A-Za-z][\w .-]*\]\s*[\r\n]\s*[\w;#]/.test(text)) return "ini";
  if (/^\s*[[{]/.test(text) && !stampOf(text)) return startsWithTwoValues(head, "ndjson") ? "ndjson" : "json";
  // No character of UTF-8 starts with the head of a CBOR array or map.
  if ((head[0] >= 0x80 && head[0] < 0xc0) || start.startsWith("\xd9\xd9\xf7")) return "cbor";
  const lines = Buffer.from(head)
    .toString("latin1")
    .replaceAll("\0", "")
    .split(/[\r\n]+/)
    .filter(Boolean);
  const areMost = (pattern: RegExp, some = lines): boolean =>
    2 * some.filter((line) => pattern.test(line)).length > some.length;
  // A board's boot messages may come before its lines of JSON.
  if (areMost(/^\{".*\}$/)) return "ndjson";
  // Titles and the lines of a header may be as many as the rows of a short table.
  const last = lines.slice(Math.floor((2 * lines.length) / 3));
  return lines.length > 1 && (areMost(READINGS) || areMost(READINGS, last)) ? "csv" : undefined;
}
