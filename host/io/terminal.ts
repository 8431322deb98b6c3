/** Output in which nothing that a device or a file said can act on a terminal. */
import { printable } from "../../protocol/receiver/printable.ts";
import { UsageError } from "./errors.ts";

const JSON_FORMATS = ["json", "ndjson", "senml"];

/** JSON for a command's `--json`, with its line end. `JSON.stringify` alone lets U+009B and U+202E through. */
export function printableJson(value: unknown, indent = 2): string {
  return `${escapeControls(JSON.stringify(value, null, indent), "json")}\n`;
}

/** Spells out all control characters but tabs and line ends. JSON stays JSON, with the same value. */
export function escapeControls(chunk: string | Uint8Array, format: string): string {
  const inJson = (found: string): string =>
    printable(found) === found ? found : `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return Buffer.from(chunk)
    .toString()
    .replace(/[^\t\n -~]/g, JSON_FORMATS.includes(format) ? inJson : printable);
}

export function notForTerminal(format: string): UsageError {
  return new UsageError(`${format} is not text: send it to a file or a pipe, not a terminal`);
}
