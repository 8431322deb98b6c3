import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { array, record, u8 } from "wirebind";
import { openSqlite } from "#host/export/sqlite";
import { Database } from "#host/sqlite/database";
import { bin, cli, startCli, until } from "../support/cli.js";
import { root, tempDir } from "../support/paths.js";
import { writeLog } from "../support/recording.js";
import * as given from "./fixtures.js";
import { exportTo } from "./in-process.js";
import { sql } from "./sqlite-reader.js";

const { captureOf, climates, Everything, everything, logOf, versions } = given;

async function load(db, args, input) {
  const result = await cli(["decode", ...args, "--out", db], { input });
  assert.equal(result.status, 0, result.stderr);
  return result.stderr;
}

const newDb = () => join(tempDir(), "run.sqlite");

describe("decode to SQLite", () => {
  let mixed;
  let db;
  before(async () => {
    mixed = await logOf([...climates(3), [Everything, everything({ level: Number.NEGATIVE_INFINITY })]]);
    db = newDb();
    await load(db, [mixed.log]);
  });

  it("makes a table for each type, with real column types, units and labels", () => {
    assert.deepEqual(
      sql(db, "SELECT name || ' ' || type AS c FROM pragma_table_info('climate')")
        .map(({ c }) => c)
        .join(", "),
      "device TEXT, seq INTEGER, time TEXT, uptimeMs REAL, sensor INTEGER, temperature REAL, humidity REAL, mode TEXT, frame TEXT",
    );
    assert.deepEqual(sql(db, "SELECT time, temperature, humidity, typeof(sensor) AS t FROM climate WHERE seq = 1"), [
      { time: "2026-01-05T10:00:00.100Z", temperature: 21.37, humidity: 45.6, t: "integer" },
    ]);
    const columns = `"on", count, level, note, hex(raw) AS raw, spare, "accel.0", cause ->> 'value' AS cause`;
    assert.deepEqual(sql(db, `SELECT ${columns} FROM everything`), [
      {
        on: 1,
        count: 4e9,
        level: -Infinity,
        note: everything().note,
        raw: "00FBFF",
        spare: null,
        "accel.0": -1,
        cause: "hot",
      },
    ]);
    assert.deepEqual(sql(db, "SELECT unit, label FROM wirebind_columns WHERE column_name = 'temperature'"), [
      { unit: "Cel", label: "Air temperature" },
    ]);
  });

  it("has let go of a new file by the time it is renamed (skipped without /proc)", async function () {
    if (!existsSync("/proc/self/fd")) this.skip();
    const out = newDb();
    const path = `${out}.part`;
    const exporter = await openSqlite(out, { open: async () => ({ path }), onNote() {} });
    const targets = (fd) => existsSync(`/proc/self/fd/${fd}`) && readlinkSync(`/proc/self/fd/${fd}`) === path;
    exporter.write(given.eventsOf(climates(2)));
    assert.equal(readdirSync("/proc/self/fd").some(targets), true);
    exporter.end();
    assert.equal(readdirSync("/proc/self/fd").some(targets), false);
  });

  it("reads no more rows for each type when there are many types", async () => {
    const { select } = Database.prototype;
    let rows = 0;
    Database.prototype.select = function (...args) {
      const found = select.apply(this, args);
      rows += found.length;
      return found;
    };
    const types = Array.from({ length: 100 }, (_, n) => [record(`t${n}`, { n: u8() }), { n }]);
    await exportTo(newDb(), [captureOf(types)]).finally(() => Object.assign(Database.prototype, { select }));
    assert.ok(rows > 0 && rows < 20 * types.length, `${rows} rows`);
  });

  it("indexes by device and time", () => {
    const [{ detail }] = sql(db, "EXPLAIN QUERY PLAN SELECT * FROM climate WHERE device = 'x' AND time > '2026'");
    assert.match(detail, /USING INDEX .*\(device=\? AND time>\?\)/);
  });

  it("states its application and version in the file's header", () => {
    const header = readFileSync(db);
    assert.deepEqual([header.toString("latin1", 68, 72), header.readUInt32BE(60)], ["Wbnd", 2]);
  });

  it("is read by the sqlite3 command (skipped where that is not installed)", function () {
    const { stdout, error } = spawnSync("sqlite3", [db, "PRAGMA integrity_check; SELECT sum(humidity) FROM climate"]);
    if (error) this.skip();
    assert.equal(String(stdout), "ok\n136.8\n");
  });

  it("adds each record once, however the imports overlap", async () => {
    const { log, dir } = await logOf(climates(60), { rotation: { bytes: 2000 } });
    const files = readdirSync(dir).map((name) => join(dir, name));
    const out = newDb();
    assert.match(await load(out, [...files, "--since", "2026-01-05T10:00:05Z"]), /added 10 records/);
    assert.ok(files.length > 2);
    await load(out, [files[1]]);
    await load(out, [...files, log]);
    assert.match(await load(out, files), /added 0 records .*; 60 were there already/);
    assert.deepEqual(sql(out, "SELECT count(*) AS n, count(DISTINCT seq) AS seqs FROM climate"), [{ n: 60, seqs: 60 }]);
  });

  it("keeps the same frames from another device or another day", async () => {
    const logs = [{}, { name: "shed" }, { start: Date.UTC(2026, 5) }].map((options) => logOf(climates(2), options));
    const out = newDb();
    await load(
      out,
      (await Promise.all(logs)).map(({ log }) => log),
    );
    assert.deepEqual(sql(out, "SELECT count(*) AS n FROM climate"), [{ n: 6 }]);
  });

  it("adds a column for a new field, type or unit in a later import", async () => {
    const out = newDb();
    await load(out, ["-"], captureOf(versions.slice(0, 1)));
    await load(out, ["-"], captureOf(versions.slice(1)));
    const rows = sql(out, "SELECT level, level_f32, heat, heat_K, volts, state, state_text FROM probe");
    assert.deepEqual(rows.map(Object.values), [
      [1, null, 21.5, null, null, 1, null],
      [null, 2.1, null, 300, 3.3, null, null],
      [null, null, 0.1, null, null, null, "ok"],
    ]);
  });

  it("leaves the database as it was when an import fails", async () => {
    const before = readFileSync(db);
    const input = captureOf([...versions, ...climates(9)], { name: "shed" });
    const { status } = await cli(["decode", "-", "missing.wblog", "--out", db], { input });
    assert.equal(status, 1);
    assert.deepEqual(readFileSync(db), before);
    assert.equal(existsSync(`${db}-journal`), false);
  });

  it("undoes an import that is interrupted, and leaves no journal", async () => {
    const before = readFileSync(db);
    const child = spawn(process.execPath, [bin, "decode", "-", "--out", db], { stdio: ["pipe", "ignore", "ignore"] });
    child.stdin.write(captureOf(versions));
    await until(() => existsSync(`${db}-journal`)).finally(() => child.kill("SIGINT"));
    assert.deepEqual(await once(child, "exit"), [1, null]);
    assert.deepEqual([readFileSync(db), existsSync(`${db}-journal`)], [before, false]);
  });

  it("field case 22: takes any name and text as data", async () => {
    const out = newDb();
    const named = (name) => [record(name, { n: u8() }), { n: 1 }];
    const Wide = record("wide", { bins: array(u8(), 3000) });
    const others = [...["a", "A", "sqlite_master", "wirebind_columns"].map(named), [Wide, Wide.create()]];
    await load(out, ["-"], captureOf([[given.Hostile, given.hostile], ...others]));
    assert.deepEqual(
      sql(out, "SELECT table_name FROM wirebind_tables ORDER BY rowid").map((row) => row.table_name),
      [given.Hostile.name, "a", "A_2", "_sqlite_master", "wirebind_columns_2", "wide"],
    );
    const [row] = sql(
      out,
      `SELECT hex("=x""); --") AS said, Time, time_2, _time, "constructor" AS c FROM "../a/+#'"""`,
    );
    const said = Buffer.from(given.HOSTILE).toString("hex").toUpperCase();
    assert.deepEqual(row, { said, Time: 1, time_2: 2, _time: null, c: null });
    assert.deepEqual(sql(out, "SELECT json_array_length(bins) AS n FROM wide"), [{ n: 3000 }]);
  });

  it("refuses a file that is no database, another application's, or a newer layout", async () => {
    const patched = (offset) => {
      const bytes = readFileSync(db);
      bytes.writeUInt32BE(99, offset);
      return bytes;
    };
    const cases = [
      [Buffer.alloc(999, "x"), /not a SQLite database/],
      [patched(68), /another application/],
      [patched(60), /newer Wirebind/],
    ];
    for (const [bytes, message] of cases) {
      const out = newDb();
      writeFileSync(out, bytes);
      await assert.rejects(openSqlite(out, {}), message);
      assert.deepEqual(readFileSync(out), bytes);
    }
  });

  it("commits as it follows a log, while another program is in the middle of a query", async () => {
    const { log, dir } = await logOf(climates(3));
    const out = join(dir, "run.sqlite");
    const run = startCli(["decode", log, "--follow", "--out", out]);
    // Another process, since the driver keeps a file open for as long as a statement lives.
    const script = `const db = new (require("libsql"))(process.argv[1], { timeout: 10000 });
      const count = () => db.prepare("SELECT count(*) AS n FROM climate").all()[0].n;
      process.on("message", (sql) => { try { db.exec(sql); process.send(count()); } catch { process.send(-1); } });`;
    await until(() => existsSync(`${out}-wal`));
    const readers = [0, 1].map(() =>
      spawn(process.execPath, ["-e", script, out], { cwd: root, stdio: ["ignore", "ignore", "inherit", "ipc"] }),
    );
    const ask = async (reader, sql = "") => reader.send(sql) && (await once(reader, "message"))[0];
    try {
      await until(async () => (await ask(readers[0])) === 3);
      assert.equal(await ask(readers[0], "BEGIN"), 3);
      await writeLog(log, given.arrivalsOf(climates(2), { name: "shed" }));
      await until(async () => (await ask(readers[1])) === 5);
    } finally {
      await Promise.all(readers.map((reader) => reader.kill() && once(reader, "exit")));
      run.child.kill("SIGTERM");
    }
    assert.equal((await run.done).status, 0);
    assert.deepEqual(readdirSync(dir), ["run.sqlite", "run.wblog"]);
    assert.deepEqual(sql(out, "SELECT count(*) AS n FROM climate"), [{ n: 5 }]);
  });
});
