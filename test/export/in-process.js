import { DuckDBInstance } from "@duckdb/node-api";
import { findSchemas } from "#host/export/first-pass";
import { runExport } from "#host/export/open";
import { LogReader } from "#host/log/reader";
import { sql } from "./sqlite-reader.js";

/** What `decode INPUTS --out OUT` does, with `--partition` unless OUT is a SQLite or Parquet file. Resolves to its notes. */
export async function exportTo(out, inputs, filter = {}) {
  const packed = out.endsWith(".sqlite") ? undefined : out.endsWith(".parquet") ? "columns" : "frames";
  const read = async (onEvents) => {
    for await (const events of new LogReader(inputs, { ...filter, packed }).events()) await onEvents(events);
  };
  const notes = [];
  const kind = out.endsWith(".sqlite")
    ? { format: "sqlite" }
    : { format: "parquet", partition: !out.endsWith(".parquet"), streams: await findSchemas(read) };
  await runExport({ ...kind, out, onNote: (note) => notes.push(note) }, [], (exporter) =>
    read((events) => exporter.write(events.filter(({ kind }) => kind === "records"))),
  );
  return notes.join("\n");
}

let duck;

export async function duckQuery(query) {
  duck ??= await (await DuckDBInstance.create(":memory:", { threads: "1" })).connect();
  return (await duck.runAndReadAll(query)).getRowObjectsJS();
}

/** `SELECT columns FROM type rest` on either output, by a reader that is not ours, as arrays. */
export async function selectFrom(out, type, columns, rest = "") {
  const rows = out.endsWith(".sqlite")
    ? sql(out, `SELECT ${columns} FROM "${type}" ${rest}`)
    : await duckQuery(`SELECT ${columns} FROM read_parquet('${out}/type=${type}/*/*', union_by_name = true) ${rest}`);
  return rows.map((row) => Object.values(row).map((cell) => (typeof cell === "bigint" ? Number(cell) : cell)));
}
