/** One record type as a Parquet file with typed columns. */

import { ByteWriter, ParquetWriter, type SchemaElement } from "hyparquet-writer";
import type { RecordsEvent, StreamInfo } from "../../../protocol/receiver/events.ts";
import { shortestFloat32 } from "../../../protocol/schema/numbers.ts";
import { chain } from "../../../protocol/schema/walk.ts";
import type { Output } from "../../io/output-file.ts";
import { type Column, Columns } from "../columns.ts";
import type { Exporter } from "../exporter.ts";
import { type CellKind, databaseLeavesOf } from "../leaves.ts";
import { frameCell } from "../stored-rows.ts";
import { cachedByStream } from "../stream-cache.ts";
import { type ColumnBuffer, columnBuffer } from "./column-buffer.ts";
import { Footer } from "./footer.ts";

const TEXT = { type: "BYTE_ARRAY", converted_type: "UTF8" } as const;
const ELEMENTS: Readonly<Record<CellKind, Omit<SchemaElement, "name">>> = {
  bool: { type: "BOOLEAN" },
  int: { type: "INT32" },
  long: { type: "INT64" },
  f32: { type: "FLOAT" },
  f64: { type: "DOUBLE" },
  text: TEXT,
  json: TEXT,
  bytes: { type: "BYTE_ARRAY" },
  datetime: { type: "INT64", converted_type: "TIMESTAMP_MILLIS" },
};

/** What may wait in memory: cells in all files together, and rows in one. They set the size of a row group. */
const MAX_WAITING_CELLS = 1_200_000;
const MAX_WAITING_ROWS = 50_000;

/** Text and bytes count as a cell more for each this many of their length. */
const BYTES_PER_CELL = 4;

type Cell = (value: unknown) => unknown;

/** The columns that come before the fields. */
export const OWN_COLUMNS = { device: "text", seq: "long", time: "datetime", uptimeMs: "f64" } as const;

/** The keys of a file's metadata: units and labels for people, and a PartitionInfo for later exports. */
export const ABOUT_KEY = "wirebind.columns";
export const PARTITION_KEY = "wirebind.partition";
export const PARTITION_VERSION = 2;

export interface PartitionInfo {
  readonly version: number;
  readonly type: string;
  /** The run numbers of its records. */
  readonly runs: readonly number[];
  readonly columns: readonly Column[];
}

export function kindOfElement({ type, converted_type }: SchemaElement): CellKind {
  const kinds = Object.keys(ELEMENTS) as CellKind[];
  return kinds.find(
    (kind) => ELEMENTS[kind].type === type && ELEMENTS[kind].converted_type === converted_type,
  ) as CellKind;
}

/** The columns of all versions of one record type. */
export class ParquetTable {
  readonly columns: readonly Column[];
  /** The type's name, if the files are partitions. Those have a last column, `frame`. */
  readonly partitionOf: string | undefined;
  /** For each column of a field, what gives its value: undefined if this version lacks the field. */
  readonly cellsOf: (stream: StreamInfo) => readonly (Cell | undefined)[];

  /** `partition` has the columns of the files that are in the type's folder already. */
  constructor(
    streams: readonly StreamInfo[],
    onNote: (message: string) => void,
    partition?: { type: string; columns: readonly Column[] },
  ) {
    const known = partition?.columns ?? [];
    const existing = known.filter(({ path }) => !Object.hasOwn(OWN_COLUMNS, path) && path !== "frame");
    const columns = new Columns({
      existing,
      // A reader would show the folder's value in place of a column with the same name.
      reserved: partition && ["type", "day", ...known.map(({ name }) => name)],
      // Readers refuse, or round, a column whose type differs between files.
      mayWiden: (column, kind) => column.kind === kind || !existing.includes(column),
      onNote,
    });
    for (const { type } of streams) columns.place(databaseLeavesOf(type));
    const own = ([path, kind]: [string, CellKind]): Column =>
      known.find((column) => column.path === path) ?? { name: columns.nameOwn(path), path, kind };
    this.columns = [
      ...Object.entries(OWN_COLUMNS).map(own),
      ...columns.list,
      ...(partition ? [own(["frame", "text"])] : []),
    ];
    this.partitionOf = partition?.type;
    this.cellsOf = cachedByStream(({ type }) => {
      const leaves = databaseLeavesOf(type);
      const cells: (Cell | undefined)[] = columns.list.map(() => undefined);
      for (const [i, at] of columns.place(leaves).entries()) {
        cells[at] = cellOf(leaves[i].kind, columns.list[at].kind, leaves[i].read);
      }
      return cells;
    });
  }
}

function cellOf(from: CellKind, to: CellKind, read: Cell): Cell {
  if (from === "datetime") return chain(read, (date) => (date as Date).getTime());
  return from === "f32" && to !== "f32" ? chain(read, (value) => shortestFloat32(value as number)) : read;
}

/** The files being written. When too much waits in them, the fullest writes a row group. */
const openFiles = new Set<ParquetFile>();
let waitingInAll = 0;

export class ParquetFile implements Exporter {
  private encoder: { bytes: ByteWriter; writer: ParquetWriter; footer: Footer } | undefined;
  private data: ColumnBuffer[];
  private readonly runs = new Set<number>();
  private waiting = 0;
  private rows = 0;

  constructor(
    private readonly table: ParquetTable,
    private readonly output: Output,
  ) {
    this.data = table.columns.map(({ kind }) => columnBuffer(kind));
    const described = table.columns.filter(({ unit, label }) => unit !== undefined || label !== undefined);
    const about = Object.fromEntries(described.map(({ name, unit, label }) => [name, { unit, label }]));
    const schema = table.columns.map(
      ({ name, kind }): SchemaElement => ({ name, repetition_type: "OPTIONAL", ...ELEMENTS[kind] }),
    );
    const bytes = new ByteWriter();
    const writer = new ParquetWriter({
      writer: bytes,
      schema: [{ name: "record", num_children: schema.length }, ...schema],
      kvMetadata: [{ key: ABOUT_KEY, value: JSON.stringify(about) }],
    });
    this.encoder = { bytes, writer, footer: new Footer(writer) };
    openFiles.add(this);
  }

  async write(events: readonly RecordsEvent[]): Promise<void> {
    const before = this.waiting;
    for (const event of events) this.add(event);
    waitingInAll += this.waiting - before;
    if (this.rows >= MAX_WAITING_ROWS) await this.flush();
    if (waitingInAll >= MAX_WAITING_CELLS)
      await [...openFiles].reduce((a, b) => (b.waiting > a.waiting ? b : a)).flush();
  }

  async end(): Promise<void> {
    if (!openFiles.delete(this)) return;
    await this.flush();
    await this.drain();
    const { partitionOf: type, columns } = this.table;
    if (type !== undefined) {
      const info: PartitionInfo = { version: PARTITION_VERSION, type, runs: [...this.runs], columns };
      this.encoder?.writer.kvMetadata?.push({ key: PARTITION_KEY, value: JSON.stringify(info) });
    }
    await this.output.write(Buffer.concat([...(this.encoder?.footer.chunks() ?? [])]));
    this.encoder = undefined;
    this.data = [];
  }

  private add(event: RecordsEvent): void {
    const { stream, records } = event;
    const { data } = this;
    const cells = this.table.cellsOf(stream);
    // As bytes, since the writer would encode a string anew for each row.
    const device = Buffer.from(stream.device);
    const frame = this.table.partitionOf === undefined ? undefined : Buffer.from(frameCell(event));
    this.runs.add(stream.run);
    for (const { seq, time, uptimeMs, value } of records) {
      data[0].push(device);
      data[1].push(seq);
      data[2].push(time?.getTime());
      data[3].push(uptimeMs);
      if (frame) data[4 + cells.length].push(frame);
      for (let i = 0; i < cells.length; i++) {
        const cell = cells[i]?.(value);
        data[4 + i].push(cell);
        if (typeof cell === "string" || cell instanceof Uint8Array) this.waiting += cell.length / BYTES_PER_CELL;
      }
    }
    if (frame) this.waiting += frame.length;
    this.rows += records.length;
    this.waiting += records.length * data.length;
  }

  private async flush(): Promise<void> {
    if (this.waiting === 0) return;
    const { data } = this;
    const columnData = this.table.columns.map(({ name }, i) => ({
      name,
      offsetIndex: false,
      // A getter, so that only one column at a time is copied into JavaScript values.
      get data() {
        return data[i].cells();
      },
    }));
    await this.encoder?.writer.write({ columnData, rowGroupSize: this.rows });
    this.encoder?.footer.addGroup();
    waitingInAll -= this.waiting;
    this.waiting = this.rows = 0;
    // With many files open, each keeping its largest buffers would add up.
    if (openFiles.size > 2) this.data = this.table.columns.map(({ kind }) => columnBuffer(kind));
    else for (const buffer of data) buffer.clear();
    await this.drain();
  }

  private async drain(): Promise<void> {
    if (!this.encoder?.bytes.index) return;
    const { bytes } = this.encoder;
    await this.output.write(new Uint8Array(bytes.buffer, 0, bytes.index));
    bytes.index = 0;
  }
}
