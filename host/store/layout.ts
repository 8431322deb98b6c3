/** Makes the table of a stored type, or brings it up to date with the type. */

import { printable } from "../../protocol/receiver/printable.ts";
import type { Field, RecordShape } from "../../protocol/schema/types.ts";
import { defaultValue } from "../../protocol/schema/values.ts";
import { unitOf, walk } from "../../protocol/schema/walk.ts";
import { Names } from "../io/names.ts";
import { type CatalogColumn, CatalogTable } from "../sqlite/catalog.ts";
import { type Database, quote } from "../sqlite/database.ts";
import { type Cell, cellOf, continues } from "./cells.ts";
import { type History, loadHistory, type Match, matchFields, newMember, saveHistory } from "./history.ts";
import { follow } from "./nested.ts";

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
  const keyField = keyFieldOf(type);
  const table = new CatalogTable(db, type.name, "objects");
  const known = new Map(table.columns().map((column) => [column.name, column]));
  const names = new Names([...table.columnNames(), "_rowid_"]);
  const filled = table.exists && db.selectOne(["1"], `FROM ${quote(table.name)}`) !== undefined;
  const saved = loadHistory(db, table.name);
  const history = withColumns(table.exists ? saved : undefined, known);
  const matches = matchFields(history, type.fields, (name) => names.claim(printable(name) || "_"));

  const planned = type.fields.map((field, i) => {
    const needsValue = field !== keyField && field.type.kind !== "optional" && field.type.default === undefined;
    if (matches[i].isNew && filled && needsValue) {
      refuse(
        type,
        `the objects already stored lack its field ${field.name}. Give the field a default, or make it optional.`,
      );
    }
    return plan(type, field, matches[i], known.get(matches[i].member.key));
  });
  const [slots, columns] = [planned.map(({ slot }) => slot), planned.map(({ column }) => column)];
  if (!keyField) {
    const generated = [...known.values()].find(({ path }) => path === GENERATED_KEY);
    const name = generated?.name ?? names.claim(names.has("id") ? "_id" : "id");
    columns.unshift({ name, path: GENERATED_KEY, kind: "text", sqlType: "TEXT" });
  }
  const key = columns[keyField ? type.fields.indexOf(keyField) : 0];
  const storedKey = db.selectOne(["name"], "FROM pragma_table_info(?) WHERE pk", [table.name])?.[0];
  if (table.exists && storedKey !== key.name) {
    refuse(
      type,
      `its objects are keyed by the column ${storedKey}, and a key cannot be changed. Give the type another name.`,
    );
  }

  // An INTEGER PRIMARY KEY would replace the row number, which keeps the order of creation.
  table.define(columns, (column) =>
    column === key ? `${column.sqlType.replace("INTEGER", "INT")} NOT NULL PRIMARY KEY` : column.sqlType,
  );
  saveHistory(db, table.name, history);
  const unused = [...known.values()].filter(({ name }) => !columns.some((column) => column.name === name));
  for (const [i, { slot, column }] of planned.entries()) {
    if (!filled || column === key) continue;
    const alike = unused.filter(
      ({ kind, unit }) => continues(kind, column.kind) && (unit ?? column.unit) === (column.unit ?? unit),
    );
    fill(db, quote(table.name), slot, matches[i], alike);
    if (matches[i].isNew && !saved && alike.length > 0) warnOfRename(type, slot, alike[0]);
  }
  const keySlot = slots.find(({ name }) => name === keyField?.name);
  return { table: quote(table.name), slots, keyColumn: quote(key.name), keySlot };
}

function refuse(type: RecordShape, problem: string): never {
  throw new Error(`cannot store ${type.name}: ${problem}`);
}

function keyFieldOf(type: RecordShape): Field | undefined {
  const [key, another] = type.fields.filter((field) => field.type.primaryKey);
  if (another) refuse(type, `both ${key.name} and ${another.name} are marked as the primary key. Mark one.`);
  if (key && !KEY_KINDS.test(key.type.kind)) {
    refuse(type, `its primary key ${key.name} is of the kind ${key.type.kind}. Use text, a UUID or an integer.`);
  }
  return key;
}

/** A user may have dropped a column, and Wirebind 0.1 adds columns but keeps no history. */
function withColumns(history: History | undefined, columns: ReadonlyMap<string, CatalogColumn>): History {
  const members = [...columns.values()]
    .filter(({ path }) => path !== GENERATED_KEY)
    .map(
      (column) =>
        history?.members?.find(({ key }) => key === column.name) ?? newMember(column.name, fieldNameOf(column)),
    );
  return { ...history, members };
}

function fieldNameOf({ path }: CatalogColumn): string {
  return JSON.parse(path)[0];
}

/** Refuses a type under which the values in the field's column would be misread. */
function plan(
  record: RecordShape,
  field: Field,
  { member }: Match,
  was?: CatalogColumn,
): { slot: Slot; column: Planned } {
  const differs = (path: string, stored: string, wanted: string): never =>
    refuse(record, `its field ${path} is stored as ${stored}, and is now ${wanted}. Give the new field another name.`);
  // All that is known of the values that Wirebind 0.1 stored is the one unit in the catalog.
  const stated = [...walk(field.type, "", record.unit)].flatMap(({ unit }) => unit ?? []);
  if (was?.unit && !hasUnit(member) && stated.length > 0 && !stated.includes(was.unit)) {
    differs(field.name, was.unit, stated[0]);
  }
  const at = { path: field.name, unit: record.unit, entered: new Map(), onOtherUnit: differs };
  const cell = cellOf(field.type, follow(field.type, member, at));
  const { kind, sqlType } = cell;
  if (was && !continues(was.kind, kind)) differs(field.name, was.kind, kind);
  // The path keeps the field's first name, by which Wirebind 0.1 finds the column.
  const path = was?.path ?? JSON.stringify([field.name]);
  const unit = unitOf(field.type, record.unit) ?? was?.unit;
  return {
    slot: { ...field, cell, column: quote(member.key) },
    column: { name: member.key, path, kind, sqlType, unit, label: field.type.label },
  };
}

function hasUnit({ unit, parts = {}, members = [] }: History): boolean {
  return unit !== undefined || [...Object.values(parts), ...members].some(hasUnit);
}

/**
 * Gives a new column its default. A column that was made for want of an alias takes the values of the alias's column,
 * when the alias comes, wherever it still has no more than the default.
 */
function fill(db: Database, table: string, { column, cell, type }: Slot, match: Match, alike: CatalogColumn[]): void {
  const initial = type.default === undefined ? null : cell.store(defaultValue(type));
  if (match.isNew && initial !== null) db.run(`UPDATE ${table} SET ${column} = ?`, [initial]);
  for (const { key } of match.joined.filter((other) => alike.some(({ name }) => name === other.key))) {
    const unset = `${column} IS NULL OR ${column} = ?`;
    db.run(`UPDATE ${table} SET ${column} = ${quote(key)} WHERE ${quote(key)} IS NOT NULL AND (${unset})`, [initial]);
  }
}

/** Wirebind 0.1 left no trace of a rename, so the first time that its file is opened, one looks like a new field. */
function warnOfRename(type: RecordShape, { name }: Slot, unused: CatalogColumn): void {
  const former = JSON.stringify(fieldNameOf(unused));
  process.emitWarning(
    printable(
      `the stored ${type.name} objects have a field ${former} and no ${name}. If it was renamed, give ${name} the option aliases: [${former}].`,
    ),
  );
}
