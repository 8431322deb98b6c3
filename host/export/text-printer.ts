/** Records for people: `2026-01-05T10:00:04.100Z greenhouse/climate #41  temperature=21.37 Cel  mode=idle`. */

import { quote } from "../../protocol/bind/problems.ts";
import type { Reading, StreamInfo } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { assertFromBoard } from "../../protocol/schema/kinds.ts";
import type { IntegerKind, RecordShape, Type } from "../../protocol/schema/types.ts";
import { fieldReader, unitOf } from "../../protocol/schema/walk.ts";
import { jsonPrinter, listPrinter } from "./json-printer.ts";
import type { Printer } from "./text-buffer.ts";

const GAP = Buffer.from("  ");

/** One line, without its end. A raw capture has no host clock, so there the line starts with the board's. */
export function linePrinter({ type, device }: StreamInfo): Printer<Reading> {
  const name = Buffer.from(printable(` ${device}/${type.name} #`));
  const printFields = fieldsPrinter(type, "  ");
  return (out, reading) => {
    if (reading.time) out.time(reading.time);
    else out.text(`+${(reading.uptimeMs / 1000).toFixed(3)}s`);
    out.bytes(name);
    out.number(reading.seq);
    out.bytes(GAP);
    printFields(out, reading.value);
  };
}

function fieldsPrinter({ fields }: RecordShape, gap: string): Printer {
  const parts = fields.map((field, i) => {
    const unit = unitOf(field.type);
    return {
      key: Buffer.from(`${i > 0 ? gap : ""}${printable(field.name)}=`),
      unit: Buffer.from(unit ? ` ${printable(unit)}` : ""),
      read: fieldReader(field.name),
      print: valuePrinter(field.type),
    };
  });
  return (out, record) => {
    for (const { key, unit, read, print } of parts) {
      const value = read(record);
      out.bytes(key);
      print(out, value);
      if (value !== undefined) out.bytes(unit);
    }
  };
}

function valuePrinter(type: Type): Printer {
  assertFromBoard(type);
  switch (type.kind) {
    case "f32":
      return (out, value) => out.float32(value as number);
    case "f64":
      return (out, value) => out.number(value as number);
    case "datetime":
      return (out, value) => out.time(value as Date);
    case "bytes":
      return (out, value) => out.text(`0x${Buffer.from(value as Uint8Array).toString("hex")}`);
    case "enumeration":
    case "uuid":
      return (out, value) => out.text(bare(value as string));
    case "optional": {
      const print = valuePrinter(type.item);
      return (out, value) => (value === undefined ? out.text("-") : print(out, value));
    }
    case "array":
    case "sequence":
      return listPrinter(valuePrinter(type.item), true);
    case "record":
      return inBraces(fieldsPrinter(type, ", "));
    default:
      type.kind satisfies IntegerKind | "bool" | "text" | "map" | "variant";
      return jsonPrinter(type);
  }
}

function bare(word: string): string {
  return /^\w[\w.-]*$/.test(word) ? word : quote(word);
}

function inBraces(print: Printer): Printer {
  return (out, value) => {
    out.text("{");
    print(out, value);
    out.text("}");
  };
}
