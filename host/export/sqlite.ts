/** Records into SQLite: a table for each type, in one transaction, and each record only once. */

import { existsSync } from "node:fs";
import type { RecordsEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { shortestFloat32 } from "../../protocol/schema/numbers.ts";
import { chain } from "../../protocol/schema/walk.ts";
import type { Names } from "../io/names.ts";
import { CatalogTable, openCatalog } from "../sqlite/catalog.ts";
import { Database, type Parameter, quote } from "../sqlite/database.ts";
import { type Column, Columns } from "./columns.ts";
import type { Exporter, ExportOptions } from "./exporter.ts";
import { type CellKind, databaseLeavesOf, type Leaf } from "./leaves.ts";
import { missingFrom, ROWID_NAMES } from "./sqlite-rows.ts";
import { frameCell, Overlap } from "./stored-rows.ts";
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

type Insert = (event: RecordsEvent) => void;

export async function openSqlite(path: string, { open, follow, onNote }: ExportOptions): Promise<Exporter> {
  // A database that exists is kept whole by its transaction. A new one has no name until it is complete.
  const fresh = follow || existsSync(path) ? undefined : await open(path);
  const db = new Database(fresh?.path ?? path, path);
  if (fresh) db.exec("PRAGMA journal_mode = MEMORY");
  if (follow) db.shareWithReaders();
  const overlap = new Overlap();
  let names: Names | undefined;
  const inserts = new Map<string, Insert>();
  const insertOf = cachedByStream((stream) => {
    const key = schemaKey(stream);
    names ??= openCatalog(db);
    if (!inserts.has(key)) inserts.set(key, prepareTable(db, names, stream, overlap, onNote));
    return inserts.get(key) as Insert;
  });
  let begun = false;
  const begin = (): void => {
    if (begun) return;
    db.begin();
    db.markCurrent();
    begun = true;
  };
  const commit = (): void => {
    if (begun) db.exec("COMMIT");
    begun = false;
    names = undefined;
  };
  return {
    write(events, caughtUp) {
      for (const event of events) {
        begin();
        insertOf(event.stream)(event);
      }
      if (follow && caughtUp) commit();
    },
    end() {
      begin(); // a database with no records gets its header all the same
      commit();
      db.close();
      overlap.report(path, onNote);
    },
    close: () => db.close(),
  };
}

function prepareTable(
  db: Database,
  taken: Names,
  { type }: StreamInfo,
  overlap: Overlap,
  onNote: ExportOptions["onNote"],
): Insert {
  const table = new CatalogTable(db, type.name, "readings", taken);
  const known = table.columns() as Column[];
  const columns = new Columns({
    existing: known.filter(({ path }) => !Object.hasOwn(OWN, path)),
    reserved: [...table.columnNames(), ...ROWID_NAMES.slice(-1)],
    mayWiden: ({ kind }, to) => SQL_TYPES[kind] === SQL_TYPES[to],
    onNote: (message) => onNote(`${printable(type.name)}: ${message}`),
  });
  if (!table.exists && table.name !== type.name) onNote(`${printable(type.name)} is in the table ${table.name}`);
  const leaves = databaseLeavesOf(type);
  const places = columns.place(leaves);
  const own = Object.entries(OWN).map(
    ([path, kind]): Column =>
      known.find((column) => column.path === path) ?? { name: columns.nameOwn(path), path, kind },
  );
  const [device, seq, time, , frame] = own.map(({ name }) => name);
  const all = [...own.slice(0, -1), ...columns.list, ...own.slice(-1)];
  table.define(all, (column) => SQL_TYPES[column.kind], [frame, seq, device]);
  if (!table.exists) table.addIndex("by_time", [device, time]);

  const names = [...own, ...places.map((at) => columns.list[at])].map(({ name }) => quote(name));
  const sql = `INSERT INTO ${quote(table.name)} (${names.join()}) VALUES (${names.map(() => "?").join()})
    ON CONFLICT (${[frame, seq, device].map(quote).join()}) DO NOTHING`;
  const cells = leaves.map(cellOf);
  const missing = missingFrom(db, table, { device, seq, time, frame }, overlap);
  return (event) => {
    const id = frameCell(event);
    for (const record of missing(event)) {
      const row: Parameter[] = [record.device, record.seq, record.time?.toISOString(), record.uptimeMs, id];
      for (const cell of cells) row.push(cell(record.value) as Parameter);
      if (db.run(sql, row) > 0) overlap.added++;
      else overlap.countFound();
    }
  };
}

function cellOf({ kind, read }: Leaf): Leaf["read"] {
  if (kind === "datetime") return chain(read, (date) => (date as Date).toISOString());
  return kind === "f32" ? chain(read, (value) => shortestFloat32(value as number)) : read;
}
