import type { StreamInfo } from "../../protocol/receiver/events.ts";
import { type Exporter, type OnNote, streamExporter } from "./exporter.ts";
import { openRecordWriter } from "./record-writer.ts";
import { openGrowingSink, openSink } from "./sink.ts";

export interface ExportOptions {
  readonly format: string;
  /** Undefined for stdout. */
  readonly out?: string;
  /** The files being read, which no output may replace. */
  readonly inputs: readonly string[];
  readonly terminal?: boolean;
  /** The input has no end, so the output must be readable while it grows. */
  readonly follow?: boolean;
  readonly partition?: boolean;
  readonly onNote: OnNote;
}

/** `streams` is the survey of the input, for the formats with a file for each type. Each format loads when chosen. */
export async function openExporter(options: ExportOptions, streams?: readonly StreamInfo[]): Promise<Exporter> {
  const { format, out, inputs, follow } = options;
  if (streams && options.partition) return (await import("./partitions.ts")).openPartitions(streams, options);
  if (streams) return (await import("./per-type.ts")).openPerType(streams, options);
  if (format === "sqlite") return (await import("./sqlite.ts")).openSqlite(out as string, options);
  const sink = await (follow && out !== undefined ? openGrowingSink(out, inputs) : openSink(out, inputs));
  if (format === "mcap") return (await import("./mcap.ts")).openMcap(sink);
  return streamExporter(await openRecordWriter(format, options), sink);
}
