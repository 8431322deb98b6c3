/** Makes the table of a stored type, or brings it up to date with the type. */

import { printable } from "../../protocol/receiver/printable.ts";
import type { Field, RecordShape } from "../../protocol/schema/types.ts";
import { defaultValue } from "../../protocol/schema/values.ts";
import { changedUnit, unitOf, unitsOf } from "../../protocol/schema/walk.ts";
import { Names } from "../io/names.ts";
import { type CatalogColumn, CatalogTable } from "../sqlite/catalog.ts";
import { type Database, quote } from "../sqlite/database.ts";
import { type Cell, cellOf, continues } from "./cells.ts";

export interface Slot extends Field {
  /** Quoted, as all names here are. */
  readonly column: string;
  readonly cell: Cell;
}

export interface Layout {
  readonly table: string;
  readonly slots: readonly Slot[];
  readonly keyColumn: string;
  /** Undefined where keys are generated. */
  readonly keySlot: Slot | undefined;
}

type Planned = CatalogColumn & { readonly sqlType: string };

const GENERATED_KEY = "key";
const KEY_KINDS = /^(text|uuid|enumeration|[ui]\d+)$/;

/** Call it inside a transaction. Columns of fields that the type no longer has stay as they are. */
export function layOut(db: Database, type: RecordShape): Layout {
  const refuse = (problem: string): never => {
    throw new Error(`cannot store ${type.name}: ${problem}`);
  };
  const [keyField, another] = type.fields.filter((field) => field.type.primaryKey);
  if (another) refuse(`both ${keyField.name} and ${another.name} are marked as the primary key. Mark one.`);
  if (keyField && !KEY_KINDS.test(keyField.type.kind)) {
    refuse(`its primary key ${keyField.name} is of the kind ${keyField.type.kind}. Use text, a UUID or an integer.`);
  }

  const table = new CatalogTable(db, type.name, "objects");
  const known = table.columns();
  const names = new Names([...table.columnNames(), "_rowid_"]);
  const filled = table.exists && db.selectOne(["1"], `FROM ${quote(table.name)}`) !== undefined;
  const added: Slot[] = [];
  const columns: Planned[] = [];
  const slots = type.fields.map((field): Slot => {
    const cell = cellOf(field.type);
    const [unit, units] = [unitOf(field.type, type.unit), unitsOf(field.type, type.unit)];
    const former = (field.type.aliases ?? []).filter((name) => !type.fields.some((other) => other.name === name));
    const [was] = [field.name, ...former].flatMap((name) => known.filter(({ path }) => path === pathOf(name)));
    if (was && (!continues(was.kind, cell.kind) || (was.unit && unit && was.unit !== unit))) {
      const [stored, wanted] = was.unit !== unit && was.unit && unit ? [was.unit, unit] : [was.kind, cell.kind];
      refuse(`its field ${field.name} is stored as ${stored}, and is now ${wanted}. Give the new field another name.`);
    }
    const changed = changedUnit(was?.units, units);
    if (changed) {
      refuse(
        `its field ${field.name}${changed} is stored as ${was.units?.[changed]}, and is now ${units[changed]}. Give the new field another name.`,
      );
    }
    if (!was && filled && field !== keyField && field.type.kind !== "optional" && field.type.default === undefined) {
      refuse(`the objects already stored lack its field ${field.name}. Give the field a default, or make it optional.`);
    }
    const name = was?.name ?? names.claim(printable(field.name) || "_");
    const { kind, sqlType } = cell;
    const inner = kind === "json" ? { ...was?.units, ...units } : undefined;
    columns.push({
      name,
      path: was?.path ?? pathOf(field.name),
      kind,
      sqlType,
      unit,
      units: inner,
      label: field.type.label,
    });
    const slot = { ...field, cell, column: quote(name) };
    if (!was) added.push(slot);
    return slot;
  });

  if (!keyField) {
    const name = known.find(({ path }) => path === GENERATED_KEY)?.name ?? names.claim(names.has("id") ? "_id" : "id");
    columns.unshift({ name, path: GENERATED_KEY, kind: "text", sqlType: "TEXT" });
  }
  const key = columns[keyField ? type.fields.indexOf(keyField) : 0];
  const storedKey = db.selectOne(["name"], "FROM pragma_table_info(?) WHERE pk", [table.name])?.[0];
  if (table.exists && storedKey !== key.name) {
    refuse(
      `its objects are keyed by the column ${storedKey}, and a key cannot be changed. Give the type another name.`,
    );
  }
  // An INTEGER PRIMARY KEY would replace the row number, which keeps the order of creation.
  table.define(columns, (column) =>
    column === key ? `${column.sqlType.replace("INTEGER", "INT")} NOT NULL PRIMARY KEY` : column.sqlType,
  );
  for (const { column, cell, type: fieldType } of added.filter((slot) => slot.type.default !== undefined)) {
    db.run(`UPDATE ${quote(table.name)} SET ${column} = ?`, [cell.store(defaultValue(fieldType))]);
  }
  const keySlot = slots.find(({ name }) => name === keyField?.name);
  return { table: quote(table.name), slots, keyColumn: quote(key.name), keySlot };
}

function pathOf(name: string): string {
  return JSON.stringify([name]);
}
