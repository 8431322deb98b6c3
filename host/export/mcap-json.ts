/**
 * A record type as JSON and JSON Schema, in the part of both that Foxglove reads: each property has one type, which is
 * never null, each object lists its properties, and an array holds neither arrays nor bytes. This file only
 * reshapes values: json-printer.ts prints them.
 */
import { assertFromBoard } from "../../protocol/schema/kinds.ts";
import { isInteger, isScaled } from "../../protocol/schema/numbers.ts";
import type { Field, Type } from "../../protocol/schema/types.ts";
import { caseReader, fieldReader, unitOf } from "../../protocol/schema/walk.ts";
import { jsonPrinter, listPrinter, objectPrinter } from "./json-printer.ts";
import type { Printer } from "./text-buffer.ts";

export interface MessageForm {
  readonly schema: Record<string, unknown>;
  readonly print: Printer;
}

interface Property extends Field {
  read(value: unknown): unknown;
  readonly required: boolean;
}

export function messageForm(type: Type): MessageForm {
  const { schema, print } = bareForm(type);
  return { schema: { ...schema, title: type.label ?? schema.title, description: unitOf(type) }, print };
}

function bareForm(type: Type): MessageForm {
  const atom = (schema: MessageForm["schema"]): MessageForm => ({ schema, print: jsonPrinter(type) });
  assertFromBoard(type);
  if (isInteger(type)) return atom({ type: isScaled(type) ? "number" : "integer" });
  switch (type.kind) {
    case "bool":
      return atom({ type: "boolean" });
    case "f32":
    case "f64":
      return atom({ type: "number" });
    case "enumeration":
      return atom({ type: "string", enum: type.values });
    case "datetime":
      return atom({ type: "string", format: "date-time" });
    case "bytes":
      return {
        schema: { type: "string", contentEncoding: "base64" },
        print: (out, value) => out.text(`"${Buffer.from(value as Uint8Array).toString("base64")}"`),
      };
    case "optional":
      return messageForm(type.item);
    case "array":
    case "sequence": {
      const wrapped = ["array", "sequence", "map", "bytes", "optional"].includes(type.item.kind);
      return listForm(wrapped ? objectForm([property("value", type.item, (item) => item)]) : messageForm(type.item));
    }
    case "map": {
      const part = (name: string, item: Type, at: number): Property =>
        property(name, item, (entry) => (entry as unknown[])[at]);
      const { schema, print } = listForm(objectForm([part("key", type.key, 0), part("value", type.item, 1)]));
      return { schema, print: (out, value) => print(out, [...(value as Map<unknown, unknown>)]) };
    }
    case "variant":
      return objectForm(
        type.cases.map(({ name, type: item }) => ({
          ...property(name, item, caseReader(name)),
          required: false,
        })),
      );
    case "record":
      return objectForm(type.fields.map((field) => property(field.name, field.type, fieldReader(field.name))));
    case "text":
    case "uuid":
      return atom({ type: "string" });
  }
}

function property(name: string, type: Type, read: Property["read"]): Property {
  return { name, type, read, required: type.kind !== "optional" };
}

function listForm(item: MessageForm): MessageForm {
  return { schema: { type: "array", items: item.schema }, print: listPrinter(item.print) };
}

function objectForm(properties: readonly Property[]): MessageForm {
  const parts = properties.map(({ name, type, read }) => ({ name, read, ...messageForm(type) }));
  return {
    schema: {
      type: "object",
      properties: Object.fromEntries(parts.map(({ name, schema }) => [name, schema])),
      required: properties.filter(({ required }) => required).map(({ name }) => name),
    },
    print: objectPrinter(parts, true),
  };
}
