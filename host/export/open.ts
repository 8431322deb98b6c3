import { writeOutputs } from "../io/output-file.ts";
import { type Exporter, type ExportOptions, writerExporter } from "./exporter.ts";

/**
 * Opens the export, lets `feed` write to it, and commits it: whole, or not at all. Returns false if the reader of stdout
 * went away.
 */
export async function runExport(
  options: Omit<ExportOptions, "open">,
  inputs: readonly string[],
  feed: (exporter: Exporter) => Promise<void>,
): Promise<boolean> {
  let exporter: Exporter | undefined;
  return writeOutputs({ inputs, growing: options.follow }, async (open) => {
    try {
      exporter = await openExporter({ ...options, open });
      await feed(exporter);
      await exporter.end();
    } catch (error) {
      exporter?.close?.(); // before its files are removed, which Windows refuses while they are open
      throw error;
    }
  }).finally(() => exporter?.close?.());
}

/** With `options.streams`, each record type gets files of its own. A format's code loads only when it is chosen. */
async function openExporter(options: ExportOptions): Promise<Exporter> {
  const { format, out, open, streams } = options;
  if (streams && options.partition) return (await import("./parquet/partitions.ts")).openPartitions(streams, options);
  if (streams) return (await import("./per-type.ts")).openPerType(streams, options);
  if (format === "sqlite") return (await import("./sqlite.ts")).openSqlite(out as string, options);
  if (format === "mcap") return (await import("./mcap.ts")).openMcap(await open(out));
  return writerExporter(options, await open(out));
}
