/** Parquet in folders by type and day, as Hive lays them out: DIR/type=climate/day=2026-01-05/ID.parquet. */
import { join } from "node:path";
import type { Reading, RecordsEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import { releasedFrameId } from "../../protocol/receiver/identity.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { makeFolder } from "../io/files.ts";
import { fileStem, Names } from "../io/names.ts";
import { counted } from "../io/quantities.ts";
import type { Exporter, ExportOptions } from "./exporter.ts";
import { onlyKnownSchemas } from "./first-pass.ts";
import { ParquetFile, ParquetTable } from "./parquet.ts";
import { cachedByStream } from "./stream-cache.ts";

const DAY_MS = 86_400_000;

/** How Hive, and so Spark and DuckDB, spell a partition whose value is null. */
const NO_DAY = "__HIVE_DEFAULT_PARTITION__";

/** Devices pass midnight a little apart. Beyond that, records of an earlier day start a new file in its folder. */
const OPEN_DAYS = 2;

interface Partitioned {
  readonly table: ParquetTable;
  readonly folder: string;
  readonly days: Map<number, ParquetFile>;
}

const dayOf = ({ time }: Reading): number => (time ? Math.floor(time.getTime() / DAY_MS) : Number.NEGATIVE_INFINITY);

export function openPartitions(streams: readonly StreamInfo[], { out = "", open, onNote }: ExportOptions): Exporter {
  const types = new Map<string, Partitioned>();
  const [stems, paths] = [new Names(), new Names()];
  for (const name of new Set(streams.map(({ type }) => type.name))) {
    const table = new ParquetTable(
      streams.filter(({ type }) => type.name === name),
      // A reader would show the folder's value in place of a column with the same name.
      { reserved: ["type", "day"], onNote: (message) => onNote(`${printable(name)}: ${message}`) },
    );
    types.set(name, { table, folder: join(out, `type=${stems.claim(fileStem(name))}`), days: new Map() });
  }
  makeFolder(out);
  const typeOf = cachedByStream(onlyKnownSchemas(streams, ({ type }) => types.get(type.name) as Partitioned));
  const files: ParquetFile[] = [];

  // A file is named after its first frame, so a second export of a log replaces it, and another log's goes beside it.
  async function startFile({ table, folder, days }: Partitioned, event: RecordsEvent): Promise<ParquetFile> {
    if (days.size >= OPEN_DAYS) {
      const [[oldest, file]] = days;
      days.delete(oldest);
      await file.end();
    }
    const [first] = event.records;
    const dir = join(folder, `day=${first.time?.toISOString().split("T")[0] ?? NO_DAY}`);
    makeFolder(dir);
    const file = new ParquetFile(table, await open(`${paths.claim(join(dir, releasedFrameId(event)))}.parquet`));
    days.set(dayOf(first), file);
    files.push(file);
    return file;
  }

  return {
    async write(events) {
      for (const event of events.flatMap(splitByDay)) {
        const type = typeOf(event.stream);
        await (type.days.get(dayOf(event.records[0])) ?? (await startFile(type, event))).write([event]);
      }
    },
    async end() {
      for (const file of files) await file.end();
      onNote(`wrote ${counted(files.length, "file")} under ${out}`);
    },
  };
}

function splitByDay(event: RecordsEvent): RecordsEvent[] {
  const days = new Set(event.records.map(dayOf));
  if (days.size === 1) return [event];
  return [...days].map((day) => ({ ...event, records: event.records.filter((record) => dayOf(record) === day) }));
}
