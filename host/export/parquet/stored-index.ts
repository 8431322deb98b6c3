/**
 * Finds records in the files that a folder has already. It reads only the row groups that could hold them, and forgets
 * each once the export has moved past it, so memory does not grow with the folder.
 */
import type { Reading, RecordsEvent } from "../../../protocol/receiver/events.ts";
import type { OpenOutput } from "../../io/output-file.ts";
import { groupBy } from "../group-by.ts";
import { namedFrame, type Overlap, type StoredRow, slackMs } from "../stored-rows.ts";
import { OWN_COLUMNS, type ParquetTable } from "./file.ts";
import { copyChanged, readGroup } from "./reader.ts";
import type { Range, StoredFile } from "./type-folder.ts";

export const DAY_MS = 86_400_000;

/** A row group is forgotten after this many records that could not be in it. */
const KEEP_FOR_RECORDS = 100_000;
const FIRST_FIELD = Object.keys(OWN_COLUMNS).length;

interface Row extends StoredRow {
  readonly group: Group;
  readonly index: number;
  readonly seq: number;
  /** Version 1 has no `frame`, so its rows are known by this. */
  readonly content?: string;
}

interface Group {
  readonly file: StoredFile;
  readonly number: number;
  readonly seq: Range;
  readonly time: Range | undefined;
  /** 1 for each row that a record has matched. */
  matched?: Uint8Array;
  /** The real device of rows that have a stand-in. */
  readonly renames: Map<number, string>;
}

export class StoredIndex {
  private readonly table: ParquetTable;
  private readonly overlap: Overlap;
  private readonly groups: Group[];
  /** By "run N" or, for version 1, which does not list its runs, by "day N". */
  private readonly byKey = new Map<string, Group[]>();
  private readonly loaded = new Map<Group, { bySeq: Map<number, Row[]>; usedAt: number }>();
  private records = 0;

  constructor(files: readonly StoredFile[], table: ParquetTable, overlap: Overlap) {
    this.table = table;
    this.overlap = overlap;
    this.groups = files.flatMap((file) =>
      file.groups.map((group, number) => ({ ...group, file, number, renames: new Map() })),
    );
    const keyed = this.groups.flatMap((group) => {
      const keys = group.file.info?.runs.map((run) => `run ${run}`) ?? [dayKey(group.time?.[0])];
      return keys.map((key) => ({ key, group }));
    });
    for (const [key, items] of groupBy(keyed, ({ key }) => key))
      this.byKey.set(
        key,
        items.map(({ group }) => group),
      );
  }

  get isEmpty(): boolean {
    return this.groups.length === 0;
  }

  /** The records of the frame that no file has. */
  async missing(event: RecordsEvent): Promise<Reading[]> {
    if (this.isEmpty) return event.records;
    const indexes: Map<number, Row[]>[] = [];
    for (const group of this.groupsFor(event)) indexes.push(await this.load(group));
    this.records += event.records.length;
    for (const [group, { usedAt }] of this.loaded)
      if (this.records - usedAt > KEEP_FOR_RECORDS) this.loaded.delete(group);

    const sources = this.table.sourcesOf(event.stream);
    return event.records.filter((record) => {
      const rows = indexes.flatMap((bySeq) => bySeq.get(record.seq) ?? []);
      const content =
        rows.some((row) => row.content) &&
        contentOf(
          record.uptimeMs,
          sources.map((source) => source?.cell(record.value)),
        );
      const found = this.overlap.match(
        rows.filter((row) => !row.group.matched?.[row.index] && (!row.content || row.content === content)),
        event,
        record,
      );
      if (!found) return true;
      const { group, index } = found.row;
      (group.matched as Uint8Array)[index] = 1;
      if (found.rename) group.renames.set(index, record.device);
      return false;
    });
  }

  /** Writes anew each file in which a stand-in gives way to a device's name. */
  async rename(open: OpenOutput): Promise<void> {
    for (const [file, groups] of groupBy(this.groups, (group) => group.file)) {
      if (groups.every(({ renames }) => renames.size === 0)) continue;
      await copyChanged(file.path, await open(file.path), (rows, number) => {
        for (const [index, device] of groups[number].renames) {
          rows[index][0] = device;
          if (file.info) rows[index].push(namedFrame(rows[index].pop() as string));
        }
      });
    }
  }

  private groupsFor({ stream, records }: RecordsEvent): Group[] {
    const [first, last] = [records[0], records[records.length - 1]];
    const slack = slackMs(last);
    const [from, to] = [first.time && +first.time - slack, last.time && +last.time + slack];
    const times = first.time ? [-DAY_MS, 0, DAY_MS].map((step) => Number(first.time) + step) : [];
    const keys = [`run ${stream.run}`, ...[undefined, ...times].map(dayKey)];
    const meets = ([low, high]: Range, start: number, end: number): boolean => low <= end && start <= high;
    return keys.flatMap((key) =>
      (this.byKey.get(key) ?? []).filter(
        ({ seq, time }) =>
          meets(seq, first.seq, last.seq) && (!time || from === null || to === null || meets(time, from, to)),
      ),
    );
  }

  private async load(group: Group): Promise<Map<number, Row[]>> {
    let bySeq = this.loaded.get(group)?.bySeq;
    if (!bySeq) {
      const { path, info, columns } = group.file;
      const wanted = info && [...columns.slice(0, 3), ...columns.slice(-1)].map(({ name }) => name);
      const rows = (await readGroup(path, group.number, wanted)).map(
        (cells, index): Row => ({
          group,
          index,
          device: cells[0] as string,
          seq: Number(cells[1]),
          time: (cells[2] ?? null) as number | null,
          frame: info && (cells[3] as string),
          content: info ? undefined : contentOf(cells[3] as number, cells.slice(FIRST_FIELD)),
        }),
      );
      group.matched ??= new Uint8Array(rows.length);
      bySeq = groupBy(rows, (row) => row.seq);
    }
    this.loaded.set(group, { bySeq, usedAt: this.records });
    return bySeq;
  }
}

const dayKey = (time: number | undefined): string => `day ${time === undefined ? "none" : Math.floor(time / DAY_MS)}`;

/** Equal for the same values in whichever columns, and whether a float32 has been widened or not. */
function contentOf(uptimeMs: number, cells: readonly unknown[]): string {
  const spelled = (cell: unknown): string =>
    String(
      typeof cell === "number" || typeof cell === "bigint"
        ? Math.fround(Number(cell))
        : cell instanceof Uint8Array
          ? cell.join()
          : cell,
    );
  const values = cells.filter((cell) => cell !== undefined && cell !== null).map(spelled);
  // A board that is joined late tells only in its next heartbeat how often its ticks have wrapped.
  return JSON.stringify([Math.round(uptimeMs) % 2 ** 32, values.sort()]);
}
