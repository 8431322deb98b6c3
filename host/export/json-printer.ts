/** Records as JSON, by a printer put together once for each stream. */

import type { Reading, StreamInfo } from "../../protocol/receiver/events.ts";
import { isInteger } from "../../protocol/schema/numbers.ts";
import type { Field, Type } from "../../protocol/schema/types.ts";
import { type Printer, TextBuffer } from "./text-buffer.ts";

const [QUOTE, COMMA, COLON, OPEN_LIST, CLOSE_LIST, OPEN, CLOSE] = Buffer.from('",:[]{}');
const [NULL, TRUE, FALSE, TIME, UPTIME, VALUE] = ["null", "true", "false", ',"time":', ',"uptimeMs":', ',"value":'].map(
  (text) => Buffer.from(text),
);

// JSON lets these through, and a terminal would act on them.
const UNSAFE = /[\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** A map with such keys is a list of pairs, as in the binding's JSON. */
const NAMELESS_KEYS = ["optional", "array", "sequence", "map", "variant", "record"];

export function jsonString(text: string): string {
  return JSON.stringify(text).replace(UNSAFE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export function base64url(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64url");
}

/** Reads a field. An absent optional one is not looked for in the prototype, which has `constructor` and others. */
export function fieldReader({ name, type }: Field): (record: unknown) => unknown {
  if (type.kind !== "optional") return (record) => (record as Reading["value"])[name];
  return (record) => (Object.hasOwn(record as object, name) ? (record as Reading["value"])[name] : undefined);
}

/** One object, with no line end. A caller that has printed keys of its own passes "," as the opening. */
export function readingPrinter({ type, device }: StreamInfo, opening = "{"): Printer<Reading> {
  const head = Buffer.from(`${opening}"type":${jsonString(type.name)},"device":${jsonString(device)},"seq":`);
  const printValue = jsonPrinter(type);
  return (out, reading) => {
    out.bytes(head);
    out.number(reading.seq);
    out.bytes(TIME);
    if (reading.time) printTime(out, reading.time);
    else out.bytes(NULL);
    out.bytes(UPTIME);
    out.number(reading.uptimeMs);
    out.bytes(VALUE);
    printValue(out, reading.value);
    out.byte(CLOSE);
  };
}

export function jsonText(type: Type): (value: unknown) => string {
  const print = jsonPrinter(type);
  const out = new TextBuffer();
  return (value) => {
    print(out, value);
    return out.takeString();
  };
}

/** For the kinds of type that travel on the wire. */
export function jsonPrinter(type: Type): Printer {
  if (isInteger(type)) return (out, value) => out.number(value as number);
  switch (type.kind) {
    case "bool":
      return (out, value) => out.bytes(value ? TRUE : FALSE);
    case "f32":
      return (out, value) => (Number.isFinite(value) ? out.float32(value as number) : out.text(`"${value}"`));
    case "f64":
      return (out, value) => (Number.isFinite(value) ? out.number(value as number) : out.text(`"${value}"`));
    case "enumeration": {
      const names = new Map<unknown, Buffer>(type.values.map((name) => [name, Buffer.from(jsonString(name))]));
      return (out, value) => out.bytes(names.get(value) as Buffer);
    }
    case "bytes":
      return (out, value) => out.text(`"${base64url(value as Uint8Array)}"`);
    case "datetime":
      return (out, value) => printTime(out, value as Date);
    case "optional": {
      const print = jsonPrinter(type.item);
      return (out, value) => (value === undefined ? out.bytes(NULL) : print(out, value));
    }
    case "array":
    case "sequence":
      return listPrinter(jsonPrinter(type.item));
    case "map":
      return NAMELESS_KEYS.includes(type.key.kind)
        ? pairsPrinter(jsonPrinter(type.key), jsonPrinter(type.item))
        : mapPrinter(jsonText(type.key), jsonPrinter(type.item));
    case "variant": {
      const cases = new Map(type.cases.map((field) => [field.name, jsonPrinter(field.type)]));
      return (out, value) => {
        const chosen = value as { kind: string; value: unknown };
        out.text(`{"kind":${jsonString(chosen.kind)},"value":`);
        cases.get(chosen.kind)?.(out, chosen.value);
        out.byte(CLOSE);
      };
    }
    case "record":
      return objectPrinter(type.fields);
    default:
      return (out, value) => out.text(jsonString(value as string));
  }
}

function printTime(out: TextBuffer, time: Date): void {
  out.byte(QUOTE);
  out.time(time);
  out.byte(QUOTE);
}

export function listPrinter(print: Printer): Printer {
  return (out, value) => {
    const items = value as unknown[];
    out.byte(OPEN_LIST);
    for (let i = 0; i < items.length; i++) {
      if (i > 0) out.byte(COMMA);
      print(out, items[i]);
    }
    out.byte(CLOSE_LIST);
  };
}

function pairsPrinter(printKey: Printer, printItem: Printer): Printer {
  const print = listPrinter((out, entry) => {
    const [key, item] = entry as unknown[];
    out.byte(OPEN_LIST);
    printKey(out, key);
    out.byte(COMMA);
    printItem(out, item);
    out.byte(CLOSE_LIST);
  });
  return (out, value) => print(out, [...(value as Map<unknown, unknown>)]);
}

function mapPrinter(keyText: (key: unknown) => string, print: Printer): Printer {
  return (out, value) => {
    let first = true;
    out.byte(OPEN);
    for (const [key, item] of value as Map<unknown, unknown>) {
      if (!first) out.byte(COMMA);
      first = false;
      const name = keyText(key);
      out.text(name.startsWith('"') ? name : jsonString(name));
      out.byte(COLON);
      print(out, item);
    }
    out.byte(CLOSE);
  };
}

function objectPrinter(fields: readonly Field[]): Printer {
  const readers = fields.map(fieldReader);
  const keys = fields.map((field, i) => Buffer.from(`${i > 0 ? "," : "{"}${jsonString(field.name)}:`));
  const printers = fields.map((field) => jsonPrinter(field.type));
  return (out, value) => {
    for (let i = 0; i < keys.length; i++) {
      out.bytes(keys[i]);
      printers[i](out, readers[i](value));
    }
    out.byte(CLOSE);
  };
}
