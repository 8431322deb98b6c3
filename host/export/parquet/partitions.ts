/**
 * Parquet in folders by type and day, as Hive lays them out: DIR/type=climate/day=2026-01-05/ID.parquet. An export adds
 * files with the records that the folder lacks, in the columns that it has.
 */
import { closeSync, existsSync, openSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Reading, RecordsEvent, StreamInfo } from "../../../protocol/receiver/events.ts";
import { frameId } from "../../../protocol/receiver/identity.ts";
import { countOf, timeSpanOf } from "../../../protocol/receiver/packed-event.ts";
import { printable } from "../../../protocol/receiver/printable.ts";
import { makeFolder } from "../../io/files.ts";
import { Names } from "../../io/names.ts";
import { lockFile } from "../../log/lock.ts";
import type { Exporter, ExportOptions } from "../exporter.ts";
import { onlyKnownSchemas } from "../first-pass.ts";
import { groupBy } from "../group-by.ts";
import { Overlap } from "../stored-rows.ts";
import { cachedByStream } from "../stream-cache.ts";
import { ParquetFile, ParquetTable } from "./file.ts";
import { DAY_MS, StoredIndex } from "./stored-index.ts";
import { openTypeFolder } from "./type-folder.ts";

/** How Hive, and so Spark and DuckDB, spell a partition whose value is null. */
const NO_DAY = "__HIVE_DEFAULT_PARTITION__";

/** Devices pass midnight a little apart. Beyond that, records of an earlier day start a new file in its folder. */
const OPEN_DAYS = 2;
const LOCK_RETRY_MS = 100;

interface Partitioned {
  readonly table: ParquetTable;
  readonly folder: string;
  readonly stored: StoredIndex;
  readonly days: Map<number, ParquetFile>;
}

const dayAt = (time: number): number => (Number.isNaN(time) ? Number.NEGATIVE_INFINITY : Math.floor(time / DAY_MS));
const dayOf = ({ time }: Reading): number => dayAt(time?.getTime() ?? Number.NaN);

async function missingByDay({ stored }: Partitioned, event: RecordsEvent): Promise<[number, RecordsEvent][]> {
  return [...groupBy(await stored.missing(event), dayOf)].map(([day, records]) => [day, { ...event, records }]);
}

export async function openPartitions(streams: readonly StreamInfo[], options: ExportOptions): Promise<Exporter> {
  const { out = "", open, onNote } = options;
  makeFolder(out);
  const unlock = await lockFolder(out);
  const overlap = new Overlap();
  const types = await openTypes(streams, options, overlap).catch((error) => {
    unlock();
    throw error;
  });
  const typeOf = cachedByStream(onlyKnownSchemas(streams, ({ type }) => types.get(type.name) as Partitioned));
  const paths = new Names();

  async function startFile({ table, folder, days }: Partitioned, event: RecordsEvent): Promise<ParquetFile> {
    if (days.size >= OPEN_DAYS) {
      const [[oldest, file]] = days;
      days.delete(oldest);
      await file.end();
    }
    const [first] = event.records;
    const dir = join(folder, `day=${first.time?.toISOString().split("T")[0] ?? NO_DAY}`);
    makeFolder(dir);
    let path: string;
    do path = `${paths.claim(join(dir, frameId(event)))}.parquet`;
    while (existsSync(path));
    const file = new ParquetFile(table, await open(path));
    days.set(dayOf(first), file);
    return file;
  }

  return {
    async write(events) {
      // A file takes many events at once much faster than one by one.
      const due = new Map<ParquetFile, RecordsEvent[]>();
      const writeDue = async (): Promise<void> => {
        for (const [file, parts] of due) await file.write(parts);
        due.clear();
      };
      for (const event of events) {
        const type = typeOf(event.stream);
        const [first, last] = timeSpanOf(event).map(dayAt);
        const parts =
          type.stored.isEmpty && first === last ? [[first, event] as const] : await missingByDay(type, event);
        for (const [day, part] of parts) {
          let file = type.days.get(day);
          if (!file) {
            await writeDue(); // to start a file may end another
            file = await startFile(type, part);
          }
          if (!due.get(file)?.push(part)) due.set(file, [part]);
          overlap.added += countOf(part);
        }
      }
      await writeDue();
    },
    async end() {
      for (const { days, stored } of types.values()) {
        for (const file of days.values()) await file.end();
        await stored.rename(open);
      }
      overlap.report(out, onNote);
    },
    close: unlock,
  };
}

async function openTypes(
  streams: readonly StreamInfo[],
  options: ExportOptions,
  overlap: Overlap,
): Promise<Map<string, Partitioned>> {
  const { out = "" } = options;
  const types = new Map<string, Partitioned>();
  const taken = new Names(readdirSync(out));
  for (const [type, versions] of groupBy(streams, (stream) => stream.type.name)) {
    const onNote = (message: string): void => options.onNote(`${printable(type)}: ${message}`);
    const { path, files, columns } = await openTypeFolder(out, type, taken, onNote);
    const table = new ParquetTable(versions, onNote, { type, columns });
    types.set(type, { table, folder: path, stored: new StoredIndex(files, table, overlap), days: new Map() });
  }
  return types;
}

/** Exports on one machine take turns, since each must see the files of the one before it. */
async function lockFolder(path: string): Promise<() => void> {
  const fd = openSync(path, "r");
  let unlock = await lockFile(path, fd);
  for (; !unlock; unlock = await lockFile(path, fd)) await sleep(LOCK_RETRY_MS);
  closeSync(fd);
  return () => {
    unlock?.();
    unlock = undefined;
  };
}
