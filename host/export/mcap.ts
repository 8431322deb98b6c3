/** Records as an indexed MCAP file of JSON messages, with a channel for each device and version of a type. */
import { McapWriter } from "@mcap/core";
import type { StreamInfo } from "../../protocol/receiver/events.ts";
import { Names, segment } from "../io/names.ts";
import type { Output } from "../io/output-file.ts";
import type { Exporter } from "./exporter.ts";
import { messageForm } from "./mcap-json.ts";
import { cachedByStream, schemaKey } from "./stream-cache.ts";
import { type Printer, TextBuffer } from "./text-buffer.ts";

/** Channels and schemas have 16-bit numbers. */
const MAX_CHANNELS = 0xffff;

interface Version {
  readonly name: string;
  readonly schemaId: number;
  readonly print: Printer;
  readonly channels: Map<string, number>;
}

export async function openMcap(output: Output): Promise<Exporter> {
  let position = 0n;
  const write = (bytes: Uint8Array): Promise<void> => {
    position += BigInt(bytes.length);
    return output.write(bytes);
  };
  const writer = new McapWriter({ writable: { write, position: () => position } });
  await writer.start({ profile: "", library: "wirebind" });

  // A viewer takes one schema for a topic, so a later version of climate becomes climate_2.
  const names = new Names();
  const versions = new Map<string, Version>();
  async function addVersion({ type }: StreamInfo): Promise<Version> {
    const name = names.claim(segment(type.name));
    const { schema, print } = messageForm(type);
    const data = Buffer.from(JSON.stringify(schema));
    const schemaId = await writer.registerSchema({ name, encoding: "jsonschema", data });
    return { name, schemaId, print, channels: new Map() };
  }

  const channelOf = cachedByStream(async (stream) => {
    const { device, type } = stream;
    const version = versions.get(schemaKey(stream)) ?? (await addVersion(stream));
    versions.set(schemaKey(stream), version);
    const channelId =
      version.channels.get(device) ??
      (await writer.registerChannel({
        topic: `/${segment(device)}/${version.name}`,
        schemaId: version.schemaId,
        messageEncoding: "json",
        metadata: new Map(Object.entries({ device, type: type.name })),
      }));
    if (channelId >= MAX_CHANNELS)
      throw new Error("MCAP holds 65,535 channels at most. Choose with --device or --type.");
    version.channels.set(device, channelId);
    return { channelId, print: version.print };
  });

  const out = new TextBuffer();
  return {
    async write(events) {
      for (const { stream, records } of events) {
        const { channelId, print } = await channelOf(stream);
        for (const { seq, time, uptimeMs, value } of records) {
          print(out, value);
          const logTime = BigInt(Math.max(0, Math.round((time?.getTime() ?? uptimeMs) * 1000))) * 1000n;
          await writer.addMessage({ channelId, sequence: seq >>> 0, logTime, publishTime: logTime, data: out.take() });
        }
      }
    },
    end: () => writer.end(),
  };
}
