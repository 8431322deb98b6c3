/** The topics and payloads of records and their schemas. */

import { quote } from "../../protocol/bind/problems.ts";
import { text } from "../../protocol/declare/constructors.ts";
import { encode } from "../../protocol/documents/documents.ts";
import type { Reading, RecordsEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import { frameId } from "../../protocol/receiver/identity.ts";
import { readingType } from "../export/documents.ts";
import { readingPrinter } from "../export/json-printer.ts";
import { TextBuffer } from "../export/text-buffer.ts";
import { segment } from "../io/names.ts";
import type { Settings } from "./settings.ts";

export interface Channel {
  readonly topic: string;
  readonly schemaTopic: string;
  readonly schema: string;
  payloads(event: RecordsEvent): Buffer[];
}

type Encoder = (id: string, reading: Reading) => Buffer;

export function channelOf(stream: StreamInfo, { prefix, format }: Settings): Channel {
  const { device, type } = stream;
  const topic = `${prefix}/${segment(device)}/${segment(type.name)}`;
  const schema = stream.fingerprint.toString(16).padStart(8, "0");
  const encoder = format === "json" ? jsonEncoder(stream, schema) : cborEncoder(stream, schema);
  return {
    topic,
    schemaTopic: `${topic}/schema`,
    schema: JSON.stringify({ version: 1, schema, type: type.name, device, format, fields: type.fields }),
    payloads(event) {
      const frame = frameId(event); // as in `recordId`, but once for the whole frame
      return event.records.map((reading) => encoder(`${frame}-${reading.seq}`, reading));
    },
  };
}

function jsonEncoder(stream: StreamInfo, schema: string): Encoder {
  const print = readingPrinter(stream, `,"schema":"${schema}",`);
  const out = new TextBuffer();
  return (id, reading) => {
    out.text(`{"id":${quote(id)}`);
    print(out, reading);
    return out.take();
  };
}

function cborEncoder(stream: StreamInfo, schema: string): Encoder {
  const type = readingType(stream, { id: text(), schema: text() });
  return (id, reading) => Buffer.from(encode(type, { id, schema, ...reading }, "cbor"));
}
