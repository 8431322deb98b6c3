/** The built-in formats. */
import type { CommonOptions, Format, Reader, ReadOptions, WriteOptions, Writer } from "../bind/format.ts";
import { describe } from "../bind/problems.ts";
import { DiagWriter } from "../bind/values/diag.ts";
import { ValueReader, ValueWriter } from "../bind/values/plain.ts";
import { BinaryReader } from "./binary/reader.ts";
import { BinaryWriter } from "./binary/writer.ts";
import { CborReader } from "./cbor/reader.ts";
import { CborWriter } from "./cbor/writer.ts";
import { IniReader } from "./ini/reader.ts";
import { IniWriter } from "./ini/writer.ts";
import { JsonReader } from "./json/reader.ts";
import { JsonWriter } from "./json/writer.ts";
import type { FileFormatName } from "./names.ts";
import { TableReader } from "./table/reader.ts";
import { TableWriter } from "./table/writer.ts";
import { ReadableWriter } from "./text.ts";
import { XmlReader } from "./xml/reader.ts";
import { XmlWriter } from "./xml/writer.ts";

export type FormatName = FileFormatName | "value";
type BytesFormat = "cbor" | "cbor-seq" | "binary";

export type OutputOf<F> =
  F extends Format<infer Output> ? Output : F extends BytesFormat ? Uint8Array : F extends "value" ? unknown : string;

export type InputOf<F> = F extends BytesFormat
  ? Uint8Array | ArrayBuffer
  : F extends FileFormatName
    ? string | Uint8Array | ArrayBuffer
    : unknown;

export const FORMATS: Readonly<Record<FormatName, Omit<Format, "name">>> = {
  cbor: { writer: () => new CborWriter(), reader: (options) => new CborReader(options) },
  "cbor-seq": { writer: () => new CborWriter(true), reader: (options) => new CborReader(options, true) },
  json: { writer: (options) => new JsonWriter(options), reader: (options) => new JsonReader(options) },
  ndjson: { writer: (options) => new JsonWriter(options, true), reader: (options) => new JsonReader(options, true) },
  xml: { writer: (options) => new XmlWriter(options), reader: (options) => new XmlReader(options) },
  ini: { writer: () => new IniWriter(), reader: (options) => new IniReader(options) },
  csv: { writer: (options) => new TableWriter(options, ","), reader: (options) => new TableReader(options, ",") },
  tsv: { writer: (options) => new TableWriter(options, "\t"), reader: (options) => new TableReader(options, "\t") },
  binary: { writer: (options) => new BinaryWriter(options), reader: (options) => new BinaryReader(options) },
  value: { writer: () => new ValueWriter(), reader: () => new ValueReader() },
  text: { writer: () => new ReadableWriter() },
  diag: { writer: () => new DiagWriter() },
};

function formatOf(format: FormatName | Format, options: CommonOptions): Omit<Format, "name"> {
  const { delimiter, byteOrder } = options;
  if (delimiter !== undefined && !/^[^"\r\n]$/.test(delimiter)) {
    throw new TypeError(`the delimiter must be one character other than a quote, not ${describe(delimiter)}`);
  }
  if (byteOrder !== undefined && byteOrder !== "little" && byteOrder !== "big") {
    throw new TypeError(`the byte order is "little" or "big", not ${describe(byteOrder)}`);
  }
  if (typeof format === "object" && format !== null) return format;
  if (Object.hasOwn(FORMATS, format)) return FORMATS[format];
  throw new TypeError(`${describe(format)} is no format; there are ${Object.keys(FORMATS).join(", ")}`);
}

function lacks(format: FormatName | Format, verb: string): never {
  throw new TypeError(`the format "${typeof format === "string" ? format : format.name}" cannot be ${verb}`);
}

export function writerOf(format: FormatName | Format, options: WriteOptions): Writer {
  const { indent } = options;
  if (indent !== undefined && !(Number.isInteger(indent) && indent >= 0)) {
    throw new TypeError(`the indent is a number of spaces, not ${describe(indent)}`);
  }
  return formatOf(format, options).writer?.(options) ?? lacks(format, "written");
}

export function readerOf(format: FormatName | Format, options: ReadOptions): Reader {
  return formatOf(format, options).reader?.(options) ?? lacks(format, "read");
}
