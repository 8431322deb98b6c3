/**
 * Records as JSON, by a printer put together once for each stream. The JSON writer in protocol/formats must check its
 * values and run without Node. This one trusts the receiver and prints numbers straight into a Buffer, which takes half
 * the CPU time for a record of a few mixed fields, and a seventh for six float32s.
 */

import { isNameable } from "../../protocol/bind/fields.ts";
import { quote } from "../../protocol/bind/problems.ts";
import { toBase64url } from "../../protocol/bind/values/base64.ts";
import type { Reading, StreamInfo } from "../../protocol/receiver/events.ts";
import { assertFromBoard } from "../../protocol/schema/kinds.ts";
import { isInteger } from "../../protocol/schema/numbers.ts";
import type { Type } from "../../protocol/schema/types.ts";
import { fieldReader } from "../../protocol/schema/walk.ts";
import { type Printer, TextBuffer } from "./text-buffer.ts";

const [QUOTE, COMMA, COLON, OPEN_LIST, CLOSE_LIST, OPEN, CLOSE, SPACE] = Buffer.from('",:[]{} ');
const [NULL, TRUE, FALSE, TIME, UPTIME, VALUE] = ["null", "true", "false", ',"time":', ',"uptimeMs":', ',"value":'].map(
  (text) => Buffer.from(text),
);

/** One object, with no line end. A caller that has printed keys of its own passes "," as the opening. */
export function readingPrinter({ type, device }: StreamInfo, opening = "{"): Printer<Reading> {
  const head = Buffer.from(`${opening}"type":${quote(type.name)},"device":${quote(device)},"seq":`);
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

export function jsonPrinter(type: Type): Printer {
  assertFromBoard(type);
  if (isInteger(type)) return (out, value) => out.number(value as number);
  switch (type.kind) {
    case "bool":
      return (out, value) => out.bytes(value ? TRUE : FALSE);
    case "f32":
      return (out, value) => (Number.isFinite(value) ? out.float32(value as number) : out.text(`"${value}"`));
    case "f64":
      return (out, value) => (Number.isFinite(value) ? out.number(value as number) : out.text(`"${value}"`));
    case "enumeration": {
      const names = new Map<unknown, Buffer>(type.values.map((name) => [name, Buffer.from(quote(name))]));
      return (out, value) => out.bytes(names.get(value) as Buffer);
    }
    case "bytes":
      return (out, value) => out.text(`"${toBase64url(value as Uint8Array)}"`);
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
      return isNameable(type.key)
        ? mapPrinter(jsonText(type.key), jsonPrinter(type.item))
        : pairsPrinter(jsonPrinter(type.key), jsonPrinter(type.item));
    case "variant": {
      const cases = new Map(type.cases.map((field) => [field.name, jsonPrinter(field.type)]));
      return (out, value) => {
        const chosen = value as { kind: string; value: unknown };
        out.text(`{"kind":${quote(chosen.kind)},"value":`);
        cases.get(chosen.kind)?.(out, chosen.value);
        out.byte(CLOSE);
      };
    }
    case "record":
      return objectPrinter(
        type.fields.map((field) => ({
          name: field.name,
          read: fieldReader(field.name),
          print: jsonPrinter(field.type),
        })),
      );
    case "text":
    case "uuid":
      return (out, value) => out.text(quote(value as string));
  }
}

function printTime(out: TextBuffer, time: Date): void {
  out.byte(QUOTE);
  out.time(time);
  out.byte(QUOTE);
}

export function listPrinter(print: Printer, spaced = false): Printer {
  return (out, value) => {
    const items = value as unknown[];
    out.byte(OPEN_LIST);
    for (let i = 0; i < items.length; i++) {
      if (i > 0) out.byte(COMMA);
      if (i > 0 && spaced) out.byte(SPACE);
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
      out.text(name.startsWith('"') ? name : quote(name));
      out.byte(COLON);
      print(out, item);
    }
    out.byte(CLOSE);
  };
}

export interface Member {
  readonly name: string;
  read(value: unknown): unknown;
  readonly print: Printer;
}

/** An absent member is printed as its own printer prints it, or with `skipAbsent` is left out. */
export function objectPrinter(members: readonly Member[], skipAbsent = false): Printer {
  const keys = members.map(({ name }) => Buffer.from(`${quote(name)}:`));
  return (out, value) => {
    let printed = 0;
    out.byte(OPEN);
    for (let i = 0; i < keys.length; i++) {
      const item = members[i].read(value);
      if (skipAbsent && item === undefined) continue;
      if (printed++ > 0) out.byte(COMMA);
      out.bytes(keys[i]);
      members[i].print(out, item);
    }
    out.byte(CLOSE);
  };
}
