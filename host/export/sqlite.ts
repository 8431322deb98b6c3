/** Records into SQLite: a table for each type, in one transaction, and each record only once. */
import { existsSync } from "node:fs";
import type { RecordsEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import { releasedFrameId } from "../../protocol/receiver/identity.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { shortestFloat32 } from "../../protocol/schema/numbers.ts";
import { chain } from "../../protocol/schema/walk.ts";
import { counted, grouped } from "../io/quantities.ts";
import { CatalogTable } from "../sqlite/catalog.ts";
import { Database, type Parameter, quote } from "../sqlite/database.ts";
import { type Column, Columns } from "./columns.ts";
import type { Exporter, ExportOptions } from "./exporter.ts";
import { type CellKind, databaseLeavesOf, type Leaf } from "./leaves.ts";
import { cachedByStream, schemaKey } from "./stream-cache.ts";

const SQL_TYPES: Readonly<Record<CellKind, string>> = {
  bool: "INTEGER",
  int: "INTEGER",
  long: "INTEGER",
  f32: "REAL",
  f64: "REAL",
  text: "TEXT",
  json: "TEXT",
  bytes: "BLOB",
  datetime: "TEXT",
};

const OWN: Readonly<Record<string, CellKind>> = {
  device: "text",
  seq: "long",
  time: "datetime",
  uptimeMs: "f64",
  frame: "text",
};

/** Returns how many of the records were new. */
type Insert = (event: RecordsEvent) => number;

export async function openSqlite(path: string, { open, follow, onNote }: ExportOptions): Promise<Exporter> {
  // A database that exists is kept whole by its transaction. A new one has no name until it is complete.
  const fresh = follow || existsSync(path) ? undefined : await open(path);
  const db = new Database(fresh?.path ?? path, path);
  if (fresh) db.exec("PRAGMA journal_mode = MEMORY");
  if (follow) db.shareWithReaders();
  const inserts = new Map<string, Insert>();
  const insertOf = cachedByStream((stream) => {
    const key = schemaKey(stream);
    if (!inserts.has(key)) inserts.set(key, prepareTable(db, stream, onNote));
    return inserts.get(key) as Insert;
  });
  let [begun, read, added] = [false, 0, 0];
  const begin = (): void => {
    if (!begun) db.begin();
    begun = true;
  };
  const commit = (): void => {
    if (begun) db.exec("COMMIT");
    begun = false;
  };
  return {
    write(events, caughtUp) {
      for (const event of events) {
        begin();
        added += insertOf(event.stream)(event);
        read += event.records.length;
      }
      if (follow && caughtUp) commit();
    },
    end() {
      begin(); // a database with no records gets its header all the same
      commit();
      db.close();
      onNote(
        `added ${counted(added, "record")} to ${path}${read > added ? `; ${grouped(read - added)} were there already` : ""}`,
      );
    },
    abort: () => db.close(),
  };
}

function prepareTable(db: Database, { type }: StreamInfo, onNote: ExportOptions["onNote"]): Insert {
  const table = new CatalogTable(db, type.name, "readings");
  const known = table.columns() as Column[];
  const columns = new Columns({
    existing: known.filter(({ path }) => !Object.hasOwn(OWN, path)),
    reserved: table.columnNames(),
    mayWiden: (from, to) => SQL_TYPES[from] === SQL_TYPES[to],
    onNote: (message) => onNote(`${printable(type.name)}: ${message}`),
  });
  if (!table.exists && table.name !== type.name) onNote(`${printable(type.name)} is in the table ${table.name}`);
  const leaves = databaseLeavesOf(type);
  const places = columns.place(leaves);
  const own = Object.entries(OWN).map(
    ([path, kind]): Column =>
      known.find((column) => column.path === path) ?? { name: columns.nameOwn(path), path, kind },
  );
  table.define([...own.slice(0, -1), ...columns.list, ...own.slice(-1)], (column) => SQL_TYPES[column.kind]);
  const [device, seq, time, , frame] = own.map(({ name }) => name);
  if (!table.exists) {
    table.addIndex("by_time", [device, time]);
    table.addIndex("identity", [frame, seq, device], { unique: true });
  }

  const names = [...own, ...places.map((at) => columns.list[at])].map(({ name }) => quote(name));
  const sql = `INSERT INTO ${quote(table.name)} (${names.join()}) VALUES (${names.map(() => "?").join()})
    ON CONFLICT (${[frame, seq, device].map(quote).join()}) DO NOTHING`;
  const cells = leaves.map(cellOf);
  return (event) => {
    const id = releasedFrameId(event);
    let added = 0;
    for (const record of event.records) {
      const row: Parameter[] = [record.device, record.seq, record.time?.toISOString(), record.uptimeMs, id];
      for (const cell of cells) row.push(cell(record.value) as Parameter);
      added += db.run(sql, row);
    }
    return added;
  };
}

function cellOf({ kind, read }: Leaf): Leaf["read"] {
  if (kind === "datetime") return chain(read, (date) => (date as Date).toISOString());
  return kind === "f32" ? chain(read, (value) => shortestFloat32(value as number)) : read;
}
