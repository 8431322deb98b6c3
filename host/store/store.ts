/** A small store of typed objects in a SQLite file: a table for each record type, and a column for each field. */
import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { encode } from "../../protocol/documents/documents.ts";
import type { RecordType } from "../../protocol/schema/types.ts";
import { defaultValue, propertyOf, setOwn } from "../../protocol/schema/values.ts";
import { messageOf } from "../io/errors.ts";
import { Database, type Parameter, type Stored } from "../sqlite/database.ts";
import { type Layout, layOut, type Slot } from "./layout.ts";
import { matcher } from "./search.ts";

/** The value of the field marked `primaryKey`, or else a generated UUID. */
export type Key = string | number | bigint;

export interface Entry<T> {
  readonly key: Key;
  readonly value: T;
}

export interface Change<T> {
  readonly kind: "create" | "update" | "delete";
  readonly key: Key;
  /** The fields whose values differ between `before` and `after`. */
  readonly fields: readonly (keyof T & string)[];
  readonly before: T | undefined;
  readonly after: T | undefined;
}

export interface Collection<T> {
  /** Throws if the value does not fit the type, or if its key is taken. */
  create(value: T): Key;
  read(key: Key): T | undefined;
  /** Sets the fields given, and returns the object as it now is. Throws if there is no such key. */
  update(key: Key, changes: Partial<T>): T;
  /** False if there is no such key. */
  delete(key: Key): boolean;
  /** In order of creation. */
  list(): Entry<T>[];
  /** The objects whose text has every word of the query, ignoring case and accents. */
  search(query: string): Entry<T>[];
  /** Calls the listener for each change made through this store, once it is on disk. Returns the function that unsubscribes. */
  onChange(listener: (change: Change<T>) => void): () => void;
}

export interface Store {
  /** Makes the type's table if there is none, and adds a column for each new field. */
  collection<T>(type: RecordType<T>): Collection<T>;
  close(): void;
}

type Value = Record<string, unknown>;
type Listener = (change: Change<Value>) => void;

/** Makes the file if there is none. ":memory:" gives a store that is never saved. */
export function openStore(path: string): Store {
  const db = new Database(path);
  const listeners = new Map<string, Set<Listener>>();
  return {
    collection<T>(type: RecordType<T>): Collection<T> {
      if (type?.kind !== "record") throw new TypeError("a collection needs a record type: record(name, fields)");
      const layout = db.transaction(() => layOut(db, type));
      const shared = listeners.get(type.name) ?? new Set();
      listeners.set(type.name, shared);
      return new Table(db, type as RecordType, layout, shared) as Collection<Value> as Collection<T>;
    },
    close: () => db.close(),
  };
}

class Table implements Collection<Value> {
  /** The key, then the fields. */
  private readonly columns: string[];
  private readonly byKey: string;

  constructor(
    private readonly db: Database,
    private readonly type: RecordType,
    private readonly layout: Layout,
    private readonly listeners: Set<Listener>,
  ) {
    this.columns = [layout.keyColumn, ...layout.slots.map((slot) => slot.column)];
    this.byKey = `WHERE ${layout.keyColumn} = ?`;
  }

  create(value: Value): Key {
    const { table, slots, keySlot } = this.layout;
    const row = this.rowOf(value);
    const key = (keySlot ? row[slots.indexOf(keySlot)] : randomUUID()) as Key;
    const [columns, parameters] = keySlot ? [this.columns.slice(1), row] : [this.columns, [key, ...row]];
    const sql = `INSERT INTO ${table} (${columns.join()}) VALUES (${columns.map(() => "?").join()})`;
    const created = this.db.transaction(() => {
      if (this.find(key)) throw new Error(`a ${this.type.name} with the key ${key} exists already. Update it instead.`);
      this.db.run(sql, parameters);
      return this.find(key) as Entry<Value>;
    });
    this.notify("create", created.key, undefined, created.value);
    return created.key;
  }

  read(key: Key): Value | undefined {
    return this.find(key)?.value;
  }

  update(key: Key, changes: Partial<Value>): Value {
    const { table, slots, keySlot } = this.layout;
    const { name } = this.type;
    const unknown = Object.keys(changes).find((field) => !slots.some((slot) => slot.name === field));
    if (unknown !== undefined) throw new Error(`${name} has no field ${JSON.stringify(unknown)}`);
    const [before, after] = this.db.transaction(() => {
      const stored = this.select(key);
      if (!stored) throw new Error(`there is no ${name} with the key ${key}`);
      const found = this.entryOf(stored);
      const value = { ...found.value, ...changes };
      const row = this.rowOf(value);
      if (keySlot && String(row[slots.indexOf(keySlot)]) !== String(found.key)) {
        throw new Error(`${keySlot.name} is the key of a ${name}, and cannot change. Create another, and delete this.`);
      }
      // Only what changes is written, since another version of the type may have stored more than this one sees.
      for (const [i, slot] of slots.entries()) {
        if (slot === keySlot || !Object.hasOwn(changes, slot.name)) continue;
        const [cell, old, given] = [stored[i + 1], propertyOf(found.value, slot.name), propertyOf(value, slot.name)];
        const replaces = cell !== null && given !== undefined && given !== null;
        if (replaces && !slot.cell.revise && isDeepStrictEqual(parameterFor(found.value, slot), row[i])) continue;
        const parameter = (replaces ? slot.cell.revise?.(cell, old, given) : undefined) ?? row[i];
        this.db.run(`UPDATE ${table} SET ${slot.column} = ? ${this.byKey}`, [parameter, this.parameterOf(key)]);
      }
      return [found, this.find(key) as Entry<Value>];
    });
    this.notify("update", after.key, before.value, after.value);
    return after.value;
  }

  delete(key: Key): boolean {
    const found = this.db.transaction(() => {
      const entry = this.find(key);
      this.db.run(`DELETE FROM ${this.layout.table} ${this.byKey}`, [this.parameterOf(key)]);
      return entry;
    });
    if (found) this.notify("delete", found.key, found.value, undefined);
    return found !== undefined;
  }

  list(): Entry<Value>[] {
    return this.db.select(this.columns, `FROM ${this.layout.table} ORDER BY _rowid_`).map((row) => this.entryOf(row));
  }

  search(query: string): Entry<Value>[] {
    const matches = matcher(query);
    return this.list().filter(({ value }) => matches(value));
  }

  onChange(listener: Listener): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  private select(key: Key): Stored[] | undefined {
    return this.db.selectOne(this.columns, `FROM ${this.layout.table} ${this.byKey}`, [this.parameterOf(key)]);
  }

  private find(key: Key): Entry<Value> | undefined {
    const row = this.select(key);
    return row && this.entryOf(row);
  }

  private parameterOf(key: Key): Parameter {
    if (!["string", "number", "bigint"].includes(typeof key)) {
      throw new TypeError(`the key of a ${this.type.name} is text or a number, not ${String(key)}`);
    }
    return this.layout.keySlot?.cell.store(key) ?? key;
  }

  private rowOf(given: Value): Parameter[] {
    const value: Value = {};
    for (const slot of this.layout.slots) setOwn(value, slot.name, propertyOf(given, slot.name) ?? fallback(slot));
    encode(this.type, value, "value"); // throws for a value that does not fit
    return this.layout.slots.map((slot) => parameterFor(value, slot));
  }

  private entryOf([key, ...row]: Stored[]): Entry<Value> {
    const { slots, keySlot } = this.layout;
    const value: Value = {};
    for (const [i, slot] of slots.entries()) {
      try {
        const item = row[i] === null ? fallback(slot) : slot.cell.load(row[i]);
        if (item !== undefined) setOwn(value, slot.name, item);
        else if (slot.type.kind !== "optional") throw new Error("it has no value, and the field has no default");
      } catch (cause) {
        throw new Error(`cannot read ${slot.name} of the ${this.type.name} ${key}: ${messageOf(cause)}`, { cause });
      }
    }
    return { key: (keySlot ? value[keySlot.name] : key) as Key, value };
  }

  private notify(kind: Change<Value>["kind"], key: Key, before: Value | undefined, after: Value | undefined): void {
    const differs = (slot: Slot): boolean =>
      !isDeepStrictEqual(before && parameterFor(before, slot), after && parameterFor(after, slot));
    const fields = this.layout.slots.filter(differs).map((slot) => slot.name);
    if (kind === "update" && fields.length === 0) return;
    for (const listener of [...this.listeners]) listener({ kind, key, fields, before, after });
  }
}

function fallback({ type }: Slot): unknown {
  return type.kind === "optional" ? undefined : type.kind === "any" ? (defaultValue(type) ?? null) : defaultValue(type);
}

function parameterFor(value: Value, slot: Slot): Parameter {
  const item = propertyOf(value, slot.name);
  return item === undefined ? undefined : slot.cell.store(item);
}
