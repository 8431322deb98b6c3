/**
 * A SQLite file of ours, and the only code that touches the driver. The driver ends the process on a boolean parameter
 * and on text that is not UTF-8, cuts text at a NUL, and keeps a transaction open after `close` while a statement
 * lives; the methods here protect their callers from all three.
 *
 * The driver also keeps its file open until the garbage collector has freed every statement, and Windows will not
 * rename or delete an open file. So the file is attached to an empty database in memory, and detaching it closes it.
 */
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import type Driver from "libsql";
import { codeOf, fileError } from "../io/errors.ts";
import { packagePath } from "../io/package-root.ts";

/** "Wbnd", in the file's header. */
const APPLICATION_ID = 0x57626e64;
/** A file has the lowest version that holds its content. Version 2 has another identity for readings. */
const FIRST_VERSION = 1;
const VERSION = 2;
const BUSY_WAIT_MS = 5000;

/** The name under which the file is attached. `CREATE`, `PRAGMA` and `sqlite_schema` need it; other SQL does not. */
export const FILE = "file";

/** SQLite stores NaN as NULL. */
export type Parameter = string | number | bigint | boolean | Uint8Array | null | undefined;

/** Integers come as bigints. */
export type Stored = string | number | bigint | Uint8Array | null;

const CAUSES: Readonly<Record<string, string>> = {
  SQLITE_NOTADB: "it is not a SQLite database",
  SQLITE_BUSY: "another program has it locked. Close that one, or try again later.",
  SQLITE_FULL: "the disk is full",
};

export function quote(name: string): string {
  if (name.includes("\0")) throw new Error(`SQLite allows no NUL character in a name: ${JSON.stringify(name)}`);
  return `"${name.replaceAll('"', '""')}"`;
}

export class Database {
  private readonly name: string;
  private readonly statements = new Map<string, Driver.Statement>();
  private driver: Driver.Database | undefined;
  private shared = false;

  /** Makes the file if there is none. `name` stands for it in messages. */
  constructor(path: string, name = path) {
    this.name = name;
    this.guard("open", () => {
      if (path !== ":memory:") checkPath(path);
      const Sqlite: typeof Driver = createRequire(packagePath("package.json"))("libsql");
      this.driver = new Sqlite(":memory:");
      this.driver.exec(`PRAGMA busy_timeout = ${BUSY_WAIT_MS}`);
      // A CREATE that does not name the file must fail, or its table would be lost with the memory.
      this.driver.exec("PRAGMA main.max_page_count = 1");
      // An absolute path, since SQLite takes a name that starts with "file:" for a URI.
      this.driver.prepare(`ATTACH ? AS ${FILE}`).run([path === ":memory:" ? path : resolve(path)]);
    });
    try {
      this.checkVersion();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** For statements with no parameters that run once. */
  exec(sql: string): void {
    this.guard("write", () => this.connection.exec(sql));
  }

  /** Returns the number of rows changed. */
  run(sql: string, parameters: Parameter[] = []): number {
    return this.guard("write", () => this.prepared(sql).run(bindable(parameters)).changes);
  }

  /** `SELECT columns rest`. */
  select(columns: readonly string[], rest: string, parameters: Parameter[] = []): Stored[][] {
    return this.guard("read", () => this.query(columns, rest).all(bindable(parameters)) as Stored[][]).map(unmark);
  }

  /** The first row alone. Unlike `select`, it leaves no cursor for the event loop to free. */
  selectOne(columns: readonly string[], rest: string, parameters: Parameter[] = []): Stored[] | undefined {
    const row = this.guard("read", () => this.query(columns, rest).get(bindable(parameters)) as Stored[] | undefined);
    return row && unmark(row);
  }

  /** Starts a transaction that will write, and marks the file as ours. */
  begin(): void {
    this.exec("BEGIN IMMEDIATE");
    if (this.pragma("application_id") === APPLICATION_ID) return;
    this.exec(`PRAGMA ${FILE}.application_id = ${APPLICATION_ID}; PRAGMA ${FILE}.user_version = ${FIRST_VERSION}`);
  }

  /** Inside a transaction, makes earlier releases refuse the file. */
  markCurrent(): void {
    if (this.pragma("user_version") !== VERSION) this.exec(`PRAGMA ${FILE}.user_version = ${VERSION}`);
  }

  transaction<T>(action: () => T): T {
    try {
      this.begin();
      const result = action();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      this.rollBack();
      throw error;
    }
  }

  /** Until `close`, other programs' queries and our commits do not wait for each other. */
  shareWithReaders(): void {
    this.shared = this.pragma("journal_mode") !== "wal";
    this.exec(`PRAGMA ${FILE}.journal_mode = WAL`);
  }

  /** Undoes a transaction that is still open. */
  close(): void {
    this.rollBack();
    try {
      if (this.shared) this.driver?.exec(`PRAGMA busy_timeout = 0; PRAGMA ${FILE}.journal_mode = DELETE`);
    } catch {
      // Another program has it open. SQLite merges the write-ahead log when the last one closes it.
    }
    this.statements.clear();
    this.driver?.exec(`DETACH ${FILE}`);
    this.driver?.close();
    this.driver = undefined;
  }

  private rollBack(): void {
    if (this.driver?.inTransaction) this.driver.exec("ROLLBACK");
  }

  private checkVersion(): void {
    const [id, version] = [this.pragma("application_id"), Number(this.pragma("user_version"))];
    if (id === APPLICATION_ID ? version <= VERSION : id === 0 && version === 0) return;
    const reason =
      id === APPLICATION_ID
        ? `a newer Wirebind wrote it (layout ${version}; this one knows ${VERSION}). Upgrade Wirebind.`
        : "it is another application's database. Choose a new file.";
    throw new Error(`cannot open ${this.name}: ${reason}`);
  }

  private pragma(name: string): unknown {
    return this.guard("read", () => (this.prepared(`PRAGMA ${FILE}.${name}`).raw().get([]) as unknown[])[0]);
  }

  private get connection(): Driver.Database {
    if (!this.driver) throw new Error("it has been closed");
    return this.driver;
  }

  private prepared(sql: string): Driver.Statement {
    let statement = this.statements.get(sql);
    if (!statement) {
      statement = this.connection.prepare(sql);
      this.statements.set(sql, statement);
    }
    return statement;
  }

  /** Selects text as bytes, plus one more column with a letter for the type of each value, so `unmark` can decode them. */
  private query(columns: readonly string[], rest: string): Driver.Statement {
    const values = columns.map((column) => `iif(typeof(${column}) = 'text', CAST(${column} AS BLOB), ${column})`);
    const marks = columns.map((column) => `substr(typeof(${column}), 1, 1)`);
    return this.prepared(`SELECT ${values.join()}, ${marks.join(" || ")} ${rest}`)
      .raw()
      .safeIntegers();
  }

  private guard<T>(action: string, work: () => T): T {
    try {
      return work();
    } catch (error) {
      const cause = CAUSES[codeOf(error) ?? ""];
      throw fileError(action, this.name, cause ? new Error(cause, { cause: error }) : error);
    }
  }
}

/** The driver says only "error 14" for all of these. */
function checkPath(path: string): void {
  if (!existsSync(path)) accessSync(dirname(path), constants.W_OK);
  else if (statSync(path).isFile()) accessSync(path, constants.R_OK);
  else throw new Error(statSync(path).isDirectory() ? "it is a folder" : "a database must be an ordinary file");
}

function bindable(parameters: Parameter[]): Parameter[] {
  return parameters.map((value) => (typeof value === "boolean" ? Number(value) : value));
}

function unmark(row: Stored[]): Stored[] {
  const marks = row.pop() as string;
  return row.map((value, i) => (marks[i] === "t" ? Buffer.from(value as Uint8Array).toString() : value));
}
