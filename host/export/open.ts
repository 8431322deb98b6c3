import { type Exporter, type ExportOptions, writerExporter } from "./exporter.ts";
import { openRecordWriter } from "./record-writer.ts";

/** With `options.streams`, each record type gets files of its own. A format's code loads only when it is chosen. */
export async function openExporter(options: ExportOptions): Promise<Exporter> {
  const { format, out, open, streams } = options;
  if (streams && options.partition) return (await import("./partitions.ts")).openPartitions(streams, options);
  if (streams) return (await import("./per-type.ts")).openPerType(streams, options);
  if (format === "sqlite") return (await import("./sqlite.ts")).openSqlite(out as string, options);
  if (format === "mcap") return (await import("./mcap.ts")).openMcap(await open(out));
  return writerExporter(await openRecordWriter(format, options), await open(out));
}
