/** One record type as a Parquet file with typed columns. */

import { ByteWriter, ParquetWriter, type SchemaElement } from "hyparquet-writer";
import type { Reading, RecordsEvent, StreamInfo } from "../../../protocol/receiver/events.ts";
import { copyLeaf, copyStamps, type LeafCopy, leafCopy } from "../../../protocol/receiver/packed-columns.ts";
import { countOf, isPacked, type PackedEvent } from "../../../protocol/receiver/packed-event.ts";
import { layoutOf } from "../../../protocol/schema/layout.ts";
import { shortestFloat32 } from "../../../protocol/schema/numbers.ts";
import { chain } from "../../../protocol/schema/walk.ts";
import type { Output } from "../../io/output-file.ts";
import { type Column, Columns } from "../columns.ts";
import type { Exporter } from "../exporter.ts";
import { type CellKind, databaseLeavesOf } from "../leaves.ts";
import { frameCell } from "../stored-rows.ts";
import { cachedByStream } from "../stream-cache.ts";
import { ColumnBuffer } from "./column-buffer.ts";
import { writeColumnChunk } from "./column-chunk.ts";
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

/** Where a field's values come from: an object, or a packed frame. `names` are an enumeration's. */
interface FieldSource {
  readonly cell: Cell;
  readonly packed?: { readonly copy: LeafCopy; readonly names?: readonly string[]; readonly widens: boolean };
}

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
  readonly sourcesOf: (stream: StreamInfo) => readonly (FieldSource | undefined)[];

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
    this.sourcesOf = cachedByStream(({ type }) => {
      const leaves = databaseLeavesOf(type);
      const layout = leaves.some(({ kind }) => kind === "json") ? undefined : layoutOf(type);
      const sources: (FieldSource | undefined)[] = columns.list.map(() => undefined);
      for (const [i, at] of columns.place(leaves).entries()) {
        const [from, to] = [leaves[i].kind, columns.list[at].kind];
        const leaf = layout?.leaves[i];
        const names = leaf?.type.kind === "enumeration" ? leaf.type.values : undefined;
        const packed = layout && leaf && { copy: leafCopy(layout, leaf), names, widens: from === "f32" && to !== from };
        sources[at] = { cell: cellOf(from, to, leaves[i].read), packed };
      }
      return sources;
    });
  }
}

function cellOf(from: CellKind, to: CellKind, read: Cell): Cell {
  if (from === "datetime") return chain(read, (date) => (date as Date).getTime());
  return from === "f32" && to !== "f32" ? chain(read, (value) => shortestFloat32(value as number)) : read;
}

/** Whether two events can be copied into columns together. */
function areAlike(a: RecordsEvent, b: RecordsEvent): boolean {
  return isPacked(a) && isPacked(b) && a.stream === b.stream && a.packed.timed === b.packed.timed;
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
    this.data = table.columns.map(({ kind }) => new ColumnBuffer(kind));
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
    for (let start = 0, end = 1; start < events.length; start = end++) {
      let rows = this.rows + countOf(events[start]);
      while (end < events.length && rows < MAX_WAITING_ROWS && areAlike(events[start], events[end])) {
        rows += countOf(events[end++]);
      }
      const before = this.waiting;
      this.add(events.slice(start, end), rows - this.rows);
      waitingInAll += this.waiting - before;
      if (this.rows >= MAX_WAITING_ROWS) await this.flush();
      if (waitingInAll >= MAX_WAITING_CELLS) {
        await [...openFiles].reduce((a, b) => (b.waiting > a.waiting ? b : a)).flush();
      }
    }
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

  close(): void {
    if (openFiles.delete(this)) waitingInAll -= this.waiting;
  }

  /** Adds events that `areAlike`, which have this many records. */
  private add(events: readonly RecordsEvent[], rows: number): void {
    const { data } = this;
    const [{ stream }] = events;
    const sources = this.table.sourcesOf(stream);
    this.runs.add(stream.run);
    data[0].repeat(stream.device, rows);
    for (const event of this.table.partitionOf === undefined ? [] : events) {
      const frame = frameCell(event);
      data[4 + sources.length].repeat(frame, countOf(event));
      this.waiting += frame.length;
    }
    if (isPacked(events[0]) && sources.every((source) => !source || source.packed)) {
      this.addPacked(events as PackedEvent[], rows, sources);
    } else for (const { records } of events) this.addObjects(records, sources);
    this.rows += rows;
    this.waiting += rows * data.length;
  }

  private addObjects(records: readonly Reading[], sources: readonly (FieldSource | undefined)[]): void {
    const { data } = this;
    for (const { seq, time, uptimeMs, value } of records) {
      data[1].repeat(seq, 1);
      data[2].repeat(time?.getTime(), 1);
      data[3].repeat(uptimeMs, 1);
      for (let i = 0; i < sources.length; i++) {
        const cell = sources[i]?.cell(value);
        data[4 + i].repeat(cell, 1);
        if (typeof cell === "string" || cell instanceof Uint8Array) this.waiting += cell.length / BYTES_PER_CELL;
      }
    }
  }

  private addPacked(events: readonly PackedEvent[], rows: number, sources: readonly (FieldSource | undefined)[]): void {
    const { data } = this;
    const frames = events.map((event) => event.packed);
    const [seq, uptimeMs] = [data[1].extend(rows), data[3].extend(rows)] as Float64Array[];
    copyStamps(frames, seq, uptimeMs, frames[0].timed ? (data[2].extend(rows) as Float64Array) : null);
    if (!frames[0].timed) data[2].repeat(undefined, rows);
    for (const [i, source] of sources.entries()) {
      const column = data[4 + i];
      if (!source?.packed) {
        column.repeat(undefined, rows);
        continue;
      }
      const { copy, names, widens } = source.packed;
      const cells = column.extend(rows);
      copyLeaf(copy, frames, cells);
      if (widens) for (let row = 0; row < rows; row++) cells[row] = shortestFloat32(cells[row]);
      if (names) column.internNames(cells as Int32Array, names);
    }
  }

  private async flush(): Promise<void> {
    if (this.waiting === 0 || !this.encoder) return;
    const { data } = this;
    const { bytes, writer, footer } = this.encoder;
    const start = bytes.offset;
    const columns = data.map((column, i) => writeColumnChunk(bytes, writer.schema[i + 1], column, i >= 1 && i <= 3));
    writer.num_rows += BigInt(this.rows);
    writer.row_groups.push({
      columns,
      num_rows: BigInt(this.rows),
      total_byte_size: columns.reduce((sum, { meta_data }) => sum + (meta_data?.total_uncompressed_size ?? 0n), 0n),
      total_compressed_size: BigInt(bytes.offset - start),
    });
    footer.addGroup();
    waitingInAll -= this.waiting;
    this.waiting = this.rows = 0;
    // With many files open, each keeping its largest buffers would add up.
    if (openFiles.size > 2) this.data = this.table.columns.map(({ kind }) => new ColumnBuffer(kind));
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
