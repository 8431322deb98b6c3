/** The outputs that have a file for each record type. */

import { extname, join } from "node:path";
import type { StreamInfo } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { UsageError } from "../io/errors.ts";
import { makeFolder, statOf } from "../io/files.ts";
import { fileStem, Names } from "../io/names.ts";
import { type Exporter, type ExportOptions, isSingleOutput, writerExporter } from "./exporter.ts";
import { onlyKnownSchemas } from "./first-pass.ts";
import { extensionFor } from "./formats.ts";
import { groupBy } from "./group-by.ts";
import { cachedByStream, schemaKey } from "./stream-cache.ts";

/** `streams` has every version of every type to come. */
export async function openPerType(streams: readonly StreamInfo[], options: ExportOptions): Promise<Exporter> {
  // Positional binary has no names, so each version of a type needs a file of its own.
  const keyOf = options.format === "binary" ? schemaKey : (stream: StreamInfo): string => stream.type.name;
  const groups = groupBy(streams, keyOf);
  const typeNames = [...groups.values()].map(([stream]) => stream.type.name);
  if (groups.size > 1 && isSingleOutput(options)) throw tooManyTypes(typeNames, options.format);

  const exporters = new Map<string, Exporter>();
  const pathOf = namer(options, groups.size);
  const written: string[] = [];
  for (const [key, group] of groups) {
    const { name } = group[0].type;
    const onNote = (message: string): void => options.onNote(`${printable(name)}: ${message}`);
    const path = pathOf(name);
    exporters.set(key, await openTable(group, path, { ...options, onNote }));
    if (path !== options.out) written.push(`wrote ${printable(name)} to ${path}`);
  }
  if (groups.size === 0 && !isFolder(options)) exporters.set("", await openTable([], options.out, options));

  const exporterOf = cachedByStream(onlyKnownSchemas(streams, (stream) => exporters.get(keyOf(stream)) as Exporter));
  return {
    async write(events, caughtUp) {
      for (const [exporter, its] of groupBy(events, ({ stream }) => exporterOf(stream)))
        await exporter.write(its, caughtUp);
    },
    async end() {
      for (const exporter of exporters.values()) await exporter.end();
      for (const message of written) options.onNote(message);
    },
    close() {
      for (const exporter of exporters.values()) exporter.close?.();
    },
  };
}

async function openTable(streams: StreamInfo[], path: string | undefined, options: ExportOptions): Promise<Exporter> {
  const output = await options.open(path);
  if (options.format !== "parquet") {
    return writerExporter({ ...options, streams }, output);
  }
  const { ParquetFile, ParquetTable } = await import("./parquet/file.ts");
  return new ParquetFile(new ParquetTable(streams, options.onNote), output);
}

function isFolder({ out }: { out?: string }): boolean {
  return out !== undefined && (statOf(out)?.isDirectory() ?? /[\\/]$/.test(out));
}

/** run.csv for the only type, run.climate.csv for one of several, and DIR/climate.csv in a folder. */
function namer(options: ExportOptions, count: number): (type: string) => string | undefined {
  const { out, format } = options;
  const folder = isFolder(options);
  if (out === undefined || (count <= 1 && !folder)) return () => out;
  if (folder) makeFolder(out);
  const extension = (!folder && extname(out)) || extensionFor(format);
  const stem = out.slice(0, out.length - extname(out).length);
  const names = new Names();
  return (type) => {
    const name = names.claim(fileStem(type)) + extension;
    return folder ? join(out, name) : `${stem}.${name}`;
  };
}

function tooManyTypes(typeNames: readonly string[], format: string): UsageError {
  const distinct = [...new Set(typeNames)].map(printable);
  const files = `--out run${extensionFor(format)} for a file each`;
  if (distinct.length === 1) return new UsageError(`${distinct[0]} has several versions in this input. Add ${files}.`);
  return new UsageError(
    `a ${format} output holds one record type, and this input has ${distinct.length}: ${distinct.join(", ")}. ` +
      `Add --type ${distinct[0]} to choose one, or ${files}.`,
  );
}
