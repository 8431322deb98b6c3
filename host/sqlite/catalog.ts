/** Tables that say which record type and field each of the others holds, with units and labels. */

import { printable } from "../../protocol/receiver/printable.ts";
import type { Units } from "../../protocol/schema/walk.ts";
import { Names } from "../io/names.ts";
import { type Database, FILE, quote } from "./database.ts";

/** Readings from logs, or the objects of a store. */
export type Role = "readings" | "objects";

export interface CatalogColumn {
  readonly name: string;
  /** The path of its field as a JSON array, or a plain word such as `time` for a column that is no field. */
  readonly path: string;
  readonly kind: string;
  readonly unit?: string;
  /** The units inside a column of JSON. */
  readonly units?: Units;
  readonly label?: string;
}

const DEFINITION = `
  CREATE TABLE IF NOT EXISTS ${FILE}.wirebind_tables (
    table_name TEXT NOT NULL PRIMARY KEY, type TEXT NOT NULL, role TEXT NOT NULL
  );
  CREATE TABLE IF NOT EXISTS ${FILE}.wirebind_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, path TEXT NOT NULL, kind TEXT NOT NULL, unit TEXT, label TEXT,
    PRIMARY KEY (table_name, column_name)
  );
  CREATE TABLE IF NOT EXISTS ${FILE}.wirebind_units (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, units TEXT NOT NULL, PRIMARY KEY (table_name, column_name)
  );`;

/** Readies the catalog, and returns the names that are taken in the file. They hold until the transaction ends. */
export function openCatalog(db: Database): Names {
  db.exec(DEFINITION);
  // A user may have dropped or renamed a table.
  for (const catalog of ["wirebind_tables", "wirebind_columns", "wirebind_units"]) {
    db.run(`DELETE FROM ${catalog} WHERE table_name NOT IN (SELECT name FROM ${FILE}.sqlite_schema)`);
  }
  return new Names(db.select(["name"], `FROM ${FILE}.sqlite_schema`).map(([name]) => String(name)));
}

/** One table and its entries in the catalog. Use it inside a transaction. */
export class CatalogTable {
  readonly name: string;
  readonly exists: boolean;
  private readonly db: Database;
  private readonly names: Names;

  /** `openCatalog` reads every name in the file, so a caller with many tables calls it once and passes `names`. */
  constructor(db: Database, type: string, role: Role, names = openCatalog(db)) {
    this.db = db;
    this.names = names;
    const known = db.selectOne(["table_name"], "FROM wirebind_tables WHERE type = ? AND role = ?", [type, role]);
    this.exists = known !== undefined;
    this.name = known ? String(known[0]) : names.claim(printable(type).replace(/^(?=sqlite_)/i, "_"));
    if (!known) db.run("INSERT INTO wirebind_tables VALUES (?, ?, ?)", [this.name, type, role]);
  }

  /** All its columns, including those that a user has added. */
  columnNames(): string[] {
    return this.db.select(["name"], "FROM pragma_table_info(?)", [this.name]).map(([name]) => String(name));
  }

  columns(): CatalogColumn[] {
    const present = this.columnNames();
    const rows = this.db.select(
      ["column_name", "path", "kind", "unit", "label", "units"],
      "FROM wirebind_columns AS c NATURAL LEFT JOIN wirebind_units WHERE table_name = ? ORDER BY c.rowid",
      [this.name],
    );
    return (rows as string[][])
      .map((row) => row.map((cell) => cell ?? undefined))
      .map(([name, path, kind, unit, label, units]) => ({
        name,
        path,
        kind,
        unit,
        label,
        units: units && JSON.parse(units),
      }))
      .filter(({ name }) => present.includes(name));
  }

  /**
   * Makes the table, or adds the columns that it lacks, and notes what each holds. A `unique` key is part of the table,
   * since SQLite reads its whole schema again for each CREATE.
   */
  define<C extends CatalogColumn>(
    columns: readonly C[],
    declare: (column: C) => string,
    unique?: readonly string[],
  ): void {
    const { db, name } = this;
    const present = this.columnNames();
    const missing = columns.filter((column) => !present.includes(column.name));
    const definitions = missing.map((column) => `${quote(column.name)} ${declare(column)}`);
    const key = unique ? `, UNIQUE (${unique.map(quote).join(", ")})` : "";
    if (present.length === 0) db.exec(`CREATE TABLE ${FILE}.${quote(name)} (${definitions.join(", ")}${key})`);
    else for (const definition of definitions) db.exec(`ALTER TABLE ${quote(name)} ADD COLUMN ${definition}`);
    for (const { name: column, path, kind, unit, units = {}, label } of columns) {
      if (Object.keys(units).length > 0) {
        db.run("REPLACE INTO wirebind_units VALUES (?, ?, ?)", [name, column, JSON.stringify(units)]);
      }
      db.run(
        `INSERT INTO wirebind_columns VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
         SET path = excluded.path, kind = excluded.kind, unit = excluded.unit, label = excluded.label`,
        [name, column, path, kind, unit, label],
      );
    }
  }

  addIndex(purpose: string, columns: readonly string[]): void {
    const index = quote(this.names.claim(`wirebind_${this.name}_${purpose}`));
    this.db.exec(`CREATE INDEX ${FILE}.${index} ON ${quote(this.name)} (${columns.map(quote).join(", ")})`);
  }

  /** Indexes an expression over some of the rows, unless that was done before. */
  keepIndex(purpose: string, expression: string, where: string): void {
    const index = `wirebind_${this.name}_${purpose}`;
    if (this.names.has(index)) return;
    this.db.exec(
      `CREATE INDEX ${FILE}.${quote(this.names.claim(index))} ON ${quote(this.name)} (${expression}) WHERE ${where}`,
    );
  }
}
