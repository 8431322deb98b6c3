/** One record type as a Parquet file with typed columns. */
import { ByteWriter, ParquetWriter, type SchemaElement } from "hyparquet-writer";
import type { RecordsEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import { shortestFloat32 } from "../../protocol/schema/numbers.ts";
import { chain } from "../../protocol/schema/walk.ts";
import type { Output } from "../io/output-file.ts";
import { type ColumnBuffer, columnBuffer } from "./column-buffer.ts";
import { type Column, type ColumnOptions, Columns } from "./columns.ts";
import type { Exporter } from "./exporter.ts";
import { type CellKind, databaseLeavesOf } from "./leaves.ts";
import { Footer } from "./parquet-footer.ts";
import { cachedByStream } from "./stream-cache.ts";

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

/** The columns of all versions of one record type. */
export class ParquetTable {
  readonly columns: readonly Omit<Column, "path">[];
  /** For each column after the record's own, what gives its value: undefined if this version lacks the field. */
  readonly cellsOf: (stream: StreamInfo) => readonly (Cell | undefined)[];

  constructor(streams: readonly StreamInfo[], options: ColumnOptions) {
    const columns = new Columns(options);
    for (const { type } of streams) columns.place(databaseLeavesOf(type));
    const own = (name: string, kind: CellKind): Omit<Column, "path"> => ({ name: columns.nameOwn(name), kind });
    this.columns = [
      ...[own("device", "text"), own("seq", "long"), own("time", "datetime"), own("uptimeMs", "f64")],
      ...columns.list,
    ];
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

export class ParquetFile implements Exporter {
  private encoder: { bytes: ByteWriter; writer: ParquetWriter; footer: Footer } | undefined;
  private data: ColumnBuffer[];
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
      kvMetadata: [{ key: "wirebind.columns", value: JSON.stringify(about) }],
    });
    this.encoder = { bytes, writer, footer: new Footer(writer) };
    openFiles.add(this);
  }

  async write(events: readonly RecordsEvent[]): Promise<void> {
    for (const event of events) this.add(event);
    if (this.rows >= MAX_WAITING_ROWS) await this.flush();
    const files = [...openFiles];
    if (files.reduce((sum, file) => sum + file.waiting, 0) < MAX_WAITING_CELLS) return;
    await files.reduce((a, b) => (b.waiting > a.waiting ? b : a)).flush();
  }

  async end(): Promise<void> {
    if (!openFiles.delete(this)) return;
    await this.flush();
    await this.drain();
    for (const chunk of this.encoder?.footer.chunks() ?? []) await this.output.write(chunk);
    this.encoder = undefined;
    this.data = [];
  }

  private add({ stream, records }: RecordsEvent): void {
    const { data } = this;
    const cells = this.table.cellsOf(stream);
    const first = data.length - cells.length;
    for (const { device, seq, time, uptimeMs, value } of records) {
      data[0].push(device);
      data[1].push(seq);
      data[2].push(time?.getTime());
      data[3].push(uptimeMs);
      for (let i = 0; i < cells.length; i++) {
        const cell = cells[i]?.(value);
        data[first + i].push(cell);
        if (typeof cell === "string" || cell instanceof Uint8Array) this.waiting += cell.length / BYTES_PER_CELL;
      }
    }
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
    this.waiting = this.rows = 0;
    // With many files open, each keeping its largest buffers would add up.
    if (openFiles.size > 2) this.data = this.table.columns.map(({ kind }) => columnBuffer(kind));
    else for (const buffer of data) buffer.clear();
    await this.drain();
  }

  private async drain(): Promise<void> {
    if (!this.encoder) return;
    const { bytes } = this.encoder;
    await this.output.write(new Uint8Array(bytes.buffer, 0, bytes.index));
    bytes.index = 0;
  }
}
