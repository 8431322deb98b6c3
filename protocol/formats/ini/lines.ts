/** Sorts the lines of a settings file into the headings of groups, and keys with their values. */
import type { ReadOptions } from "../../bind/format.ts";
import { BindError, describe } from "../../bind/problems.ts";
import { markAfter, type TextInput } from "../text-input.ts";
import type { Node } from "../tree-reader.ts";

export const QUOTED = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const GROUP = new RegExp(String.raw`^\[((?:${QUOTED}|[^\]"])*)\]\s*(?:[;#].*)?$`, "s");
/** In `gcode: SET X=1`, the colon comes first. */
const KEY = new RegExp(String.raw`^(\s*[^:="\s]+):\s+(?![\s=])|^((?:${QUOTED}|[^="])+)=\s*|^([^:"]+):\s*`, "s");
const QUOTED_VALUE = new RegExp(String.raw`^(${QUOTED}|"[^"]*"|'[^']*')(?:\s+[;#].*)?$`, "s");
/** A key that nobody would take for a compiler's flag, an address or a command. */
const PLAIN_KEY = /^\s*(?:"|[\p{L}\p{N}_][\p{L}\p{N}_.[\]-]*(?:\s*=|\s*:(?!\/)|(?: [\p{L}\p{N}_.-]+)+(?: =|: )))/u;

export interface Value {
  text: string;
  /** It had quotes. */
  literal: boolean;
}

export interface Entry {
  /** Set for the heading of a group, which has no key. */
  readonly heading?: string;
  readonly key: string;
  readonly value: Value;
  readonly where: Node["where"];
}

export function unquote(quoted: string): string {
  // In a Windows path, \n and \t are not escapes.
  if (quoted.startsWith("'") || /^"[A-Za-z]:\\[^\\]/.test(quoted)) return quoted.slice(1, -1);
  try {
    return JSON.parse(quoted);
  } catch {
    return quoted.slice(1, -1);
  }
}

/** With no space after it, "#" starts a comment only after a number or a pin, or before a sentence. "#2" and colours do not. */
function isHashComment(before: string, after: string): boolean {
  const last = before.slice(before.lastIndexOf(" ") + 1);
  if (/^(?:-?[\d.]+|true|false)$/i.test(before)) return true;
  if (last.startsWith("#") || /^(?:\d+|[\da-f]{3}|[\da-fA-F]{6}|[\da-fA-F]{8})\b/.test(after)) return false;
  return /\d/.test(last) || /^\S+(?: \p{L}\S*){3}/u.test(after);
}

function withoutComment(text: string): string {
  const bare = text.replace(/(?:^|\s)[;#](?:\s.*)?$|\s;.*$/s, "").trimEnd();
  const hash = bare.search(/\s#/);
  const before = bare.slice(0, hash).trimEnd();
  return hash > 0 && isHashComment(before, bare.slice(hash + 2)) ? before : bare;
}

function valueFrom(text: string): Value {
  const quoted = QUOTED_VALUE.exec(text)?.[1];
  return { text: quoted ? unquote(quoted) : withoutComment(text), literal: Boolean(quoted) };
}

/** Takes all of the input. A line that is indented further than its key goes on with the key's value. */
export function* entriesOf(input: TextInput, { onNote }: ReadOptions): Generator<Entry> {
  let open: { entry: Entry; indent: number; continued: boolean } | undefined;
  let blanks = 0;
  let noted = false;
  while (input.text !== "") {
    const { mark } = input;
    const line = input.consumeLine().trimEnd();
    const at = (index: number) => () => input.position(markAfter(mark, line.slice(0, index)));
    if (line === "") blanks++;
    if (/^\s*(?:[;#]|$)/.test(line)) continue;
    const indent = line.search(/\S/);
    const heading = GROUP.exec(line.trim())?.[1];
    if (open && indent > open.indent && !open.entry.value.literal) {
      const { value, key } = open.entry;
      // Some files indent keys as they please, so a key under a whole value stays a key.
      const isKey = PLAIN_KEY.test(line);
      const continues = open.continued || (heading === undefined && (value.text === "" || !isKey));
      if (!noted && !open.continued && (continues ? /^\s*[\w.]+ = /.test(line) : isKey)) {
        const reading = continues ? `part of the value of ${key.trim()}` : "a key of its own";
        onNote?.(`line ${mark.line} is indented, and is read as ${reading}: ${describe(line.trim())}`);
        noted = true;
      }
      if (continues) {
        value.text += (value.text === "" ? "" : "\n".repeat(blanks + 1)) + withoutComment(line.trim());
        open.continued = true;
        blanks = 0;
        continue;
      }
    }
    if (open) yield open.entry;
    open = undefined;
    blanks = 0;
    if (heading !== undefined) {
      yield { heading, key: "", value: valueFrom(""), where: at(0) };
      continue;
    }
    const found = KEY.exec(line);
    const key = found?.[1] ?? found?.[2] ?? found?.[3] ?? "";
    if (!found || !/[^.\s[]/.test(key)) {
      const reason = `expected key = value or [group], found ${describe(line.trim())}`;
      throw new BindError(line.trim().startsWith("[") ? "bad-syntax" : "missing-separator", reason, at(0)());
    }
    const { length } = found[0];
    open = { entry: { key, value: valueFrom(line.slice(length)), where: at(length) }, indent, continued: false };
  }
  if (open) yield open.entry;
}
