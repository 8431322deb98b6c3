import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import fc from "fast-check";
import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { any, array, decode, f32, optional, record, sequence, text, u8 } from "wirebind";
import { Footer } from "#host/export/parquet/footer";
import { cli } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import * as given from "./fixtures.js";

const { captureOf, climates, Everything, everything, eventsOf, logOf, versions, written } = given;

describe("tables, read by DuckDB", () => {
  let duck;
  let mixed;
  const query = async (sql) => (await duck.runAndReadAll(sql)).getRowObjectsJS();
  const run = async (args, options) => {
    const result = await cli(["decode", ...args], options);
    assert.equal(result.status, 0, result.stderr);
    return result;
  };
  before(async () => {
    duck = await (await DuckDBInstance.create(":memory:", { threads: "1" })).connect();
    mixed = await logOf([
      ...climates(3),
      [Everything, everything()],
      [Everything, everything({ spare: 1.5, note: "" })],
    ]);
  });
  after(() => duck.closeSync());

  it("writes CSV with a file for each type and plain field names", async () => {
    const dir = tempDir();
    const { stderr } = await run([mixed.log, "--out", join(dir, "run.csv")]);
    assert.deepEqual(readdirSync(dir), ["run.climate.csv", "run.everything.csv"]);
    assert.match(stderr, /wrote climate to .*run\.climate\.csv/);
    assert.deepEqual(readFileSync(join(dir, "run.climate.csv"), "utf8").split("\n").slice(0, 2), [
      "type,device,seq,time,uptimeMs,sensor,temperature,humidity,mode",
      "climate,greenhouse,0,2026-01-05T10:00:00.000Z,0,0,21.37,45.6,idle",
    ]);
    const rows = await query(`FROM read_csv('${dir}/run.everything.csv', allow_quoted_nulls = false)
      SELECT note, spare, "accel.0", "place.lon", codes, "at"`);
    const { note, at } = everything();
    const same = { "accel.0": -1n, "place.lon": 10.1, codes: "[1,2]", at };
    assert.deepEqual(rows, [
      { note, spare: null, ...same },
      { note: "", spare: 1.5, ...same },
    ]);
  });

  it("puts units in the headings with --units, and such a table reads back", async () => {
    const Flow = record("flow", {
      heat: f32({ unit: "J/(kg.K)" }),
      speed: array(f32(), 2, { unit: "m.s-1" }),
      place: record("place", { x: f32({ unit: "m,m" }) }),
      n: u8(),
    });
    const value = { heat: 1.5, speed: [2, 3], place: { x: 4 }, n: 5 };
    const { stdout } = await run(["-", "--format", "csv", "--units"], { input: captureOf([[Flow, value]]) });
    assert.equal(
      stdout.split("\n")[0],
      'type,device,seq,time,uptimeMs,heat (J/(kg.K)),speed.0 (m.s-1),speed.1 (m.s-1),"place.x (m,m)",n',
    );
    assert.deepEqual(decode(sequence(Flow), stdout, "csv"), [value]);
    const live = await cli(["listen", "-", "--format", "csv", "--units"], { input: captureOf([[Flow, value]]) });
    assert.equal(live.stdout.split("\n")[0], stdout.split("\n")[0]);
  });

  it("writes Parquet with typed columns, units and labels", async () => {
    const dir = tempDir();
    await run([mixed.log, "--format", "parquet", "--out", dir]);
    const types = await query(`DESCRIBE FROM '${dir}/everything.parquet'`);
    assert.equal(
      types.map((column) => `${column.column_name} ${column.column_type}`).join(", "),
      "device VARCHAR, seq BIGINT, time TIMESTAMP, uptimeMs DOUBLE, on BOOLEAN, count BIGINT, level DOUBLE, " +
        "note VARCHAR, raw BLOB, at TIMESTAMP, id VARCHAR, spare FLOAT, accel.0 INTEGER, accel.1 INTEGER, " +
        "place.lat FLOAT, place.lon FLOAT, codes VARCHAR, tags VARCHAR, cause VARCHAR",
    );
    const [row] = await query(`FROM '${dir}/everything.parquet'`);
    const { note, at, raw } = everything();
    assert.deepEqual(
      [row.time, row.count, row.note, row.at, [...row.raw], row.spare, row["place.lon"], row.tags],
      [mixed.records[3].time, 4000000000n, note, at, [...raw], null, Math.fround(10.1), '{"7":"x"}'],
    );
    const [{ about }] = await query(`SELECT decode(value) AS about FROM parquet_kv_metadata('${dir}/climate.parquet')`);
    assert.deepEqual(JSON.parse(about).temperature, { unit: "Cel", label: "Air temperature" });
  });

  it("keeps every row of a Parquet file with several row groups", async () => {
    const Note = record("note", { n: u8(), body: text({ max: 4000 }) });
    const notes = Array.from({ length: 1300 }, (_, i) => [Note, { n: i % 100, body: String(i).padEnd(4000, "x") }]);
    const out = join(tempDir(), "notes.parquet");
    await run(["-", "--out", out], { input: captureOf(notes) });
    const [{ groups }] = await query(`SELECT num_row_groups AS groups FROM parquet_file_metadata('${out}')`);
    assert.ok(groups > 1n);
    const [{ good }] = await query(
      `SELECT count(*) AS good FROM '${out}' WHERE n = seq % 100 AND rtrim(body, 'x') = seq::TEXT`,
    );
    assert.equal(good, 1300n);
  });

  it("ends a Parquet file with the footer that its library would write", () => {
    for (const groups of [1, 14, 15, 130]) {
      const [ours, theirs] = [new ByteWriter(), new ByteWriter()];
      const schema = [
        { name: "r", num_children: 1 },
        { name: "n", type: "INT32", repetition_type: "OPTIONAL" },
      ];
      const writers = [ours, theirs].map((writer) => new ParquetWriter({ writer, schema }));
      const footer = new Footer(writers[0]);
      for (let n = 0; n < groups; n++) {
        for (const writer of writers) writer.write({ columnData: [{ name: "n", data: [n], offsetIndex: false }] });
        footer.addGroup();
      }
      writers[1].finish();
      assert.deepEqual(Buffer.concat([ours.getBytes(), ...footer.chunks()]), Buffer.from(theirs.getBytes()));
    }
  });

  it("writes a table with no rows when nothing passes the filter", async () => {
    const out = join(tempDir(), "none.parquet");
    await run([mixed.log, "--since", "2030-01-01", "--out", out]);
    assert.deepEqual(await query(`SELECT device FROM '${out}'`), []);
  });

  for (const format of ["csv", "tsv", "parquet"]) {
    it(`loses no column of a changed schema in ${format}, and mixes no units, from stdin`, async () => {
      const out = join(tempDir(), `probe.${format}`);
      const { stderr } = await run(["-", "--out", out], { input: captureOf(versions) });
      const rows = await query(`SELECT * EXCLUDE (device, seq, time, uptimeMs) FROM '${out}'`);
      assert.deepEqual(
        rows.map(({ type, ...row }) => row),
        [
          { level: 1, heat: 21.5, state: true, heat_K: null, volts: null, state_text: null },
          {
            level: 2.1,
            heat: null,
            state: null,
            heat_K: format === "parquet" ? 300 : 300n,
            volts: 3.3,
            state_text: null,
          },
          { level: null, heat: 0.1, state: null, heat_K: null, volts: null, state_text: "ok" },
        ],
      );
      assert.match(stderr, /heat changed its unit, so later values are in the column heat_K/);
    });
  }

  it("partitions Parquet by type and UTC day, and a second export adds nothing", async () => {
    const Shift = record("shift", { day: u8() });
    const entries = [...climates(5), [Shift, { day: 7 }]];
    const { log, dir, records } = await logOf(entries, { periodMs: 400, start: Date.UTC(2026, 0, 5, 23, 59, 59) });
    const other = await logOf(climates(1), { name: "shed" });
    for (const input of [log, log, other.log]) await run([input, "--partition", "--out", join(dir, "lake")]);
    const lake = `read_parquet('${dir}/lake/*/*/*.parquet', hive_partitioning = true, union_by_name = true)`;
    const rows = await query(`SELECT type, day::TEXT AS day, count(*)::INT AS n, max(day_2) AS own, max(time) AS last
      FROM ${lake} GROUP BY ALL ORDER BY ALL`);
    assert.deepEqual(rows, [
      { type: "climate", day: "2026-01-05", n: 4, own: null, last: records[2].time },
      { type: "climate", day: "2026-01-06", n: 2, own: null, last: records[4].time },
      { type: "shift", day: "2026-01-06", n: 1, own: 7, last: records[5].time },
    ]);
  });

  it("field case 22: keeps a type's name inside the folder, and readable from a partition", async () => {
    const dir = tempDir();
    const input = captureOf([[given.Hostile, given.hostile]]);
    await run(["-", "--format", "csv", "--out", `${dir}/csv/`], { input });
    assert.deepEqual(readdirSync(join(dir, "csv")), ["%2E.%2Fa%2F%2B%23%27%22.csv"]);
    await run(["-", "--partition", "--out", join(dir, "lake")], { input });
    const [row] = await query(`FROM read_parquet('${dir}/lake/*/*/*.parquet', hive_partitioning = true)`);
    assert.deepEqual(
      [row.type, row.day, row['=x"); --'], row.Time, row.time_2],
      [given.Hostile.name, null, given.HOSTILE, 1, 2],
    );
    assert.deepEqual(readdirSync(dir), ["csv", "lake"]);
  });
});

describe("CSV as records come", () => {
  it("prints a longer header for another type or version, and moves no column", async () => {
    const lines = String(await written("csv", eventsOf([versions[0], versions[1], versions[0]]))).split("\n");
    assert.deepEqual(lines, [
      "type,device,seq,time,uptimeMs,level,heat,state",
      "probe,greenhouse,0,,0,1,21.5,true",
      "type,device,seq,time,uptimeMs,level,heat,state,heat_K,volts",
      "probe,greenhouse,0,,0,2.1,,,300,3.3",
      "probe,greenhouse,0,,0,1,21.5,true,,",
      "",
    ]);
  });

  it("field case 22: guards formulas in cells, names and headers", async () => {
    const csv = await written("csv", eventsOf([[given.Hostile, given.hostile]], { name: "@cmd" }));
    assert.deepEqual(String(csv).split("\n"), [
      `type,device,seq,_time,uptimeMs,"'=x""); --",Time,time_2,__proto__,constructor`,
      `"../a/+#'""",'@cmd,0,,0,"'${given.HOSTILE.replace('"', '""')}",1,2,3,`,
      "",
    ]);
  });

  it("field case 22: any text comes back through the table reader, and none starts a formula", async () => {
    const Said = record("said", { said: text({ max: 64 }) });
    const texts = fc.string({ unit: fc.constantFrom(..."=+-@'\",; \t\r\n1é"), maxLength: 6 });
    const property = fc.asyncProperty(texts, fc.constantFrom("csv", "tsv"), async (said, format) => {
      const bytes = await written(format, eventsOf([[Said, { said }]]));
      const cell = String(bytes).replace(/^.*\nsaid\Wgreenhouse\W0\W\W0\W"?/, "");
      assert.match(cell, /^[^=+\-@\t\rt]/);
      assert.deepEqual(decode(sequence(Said), bytes, format), [{ said }]);
    });
    await fc.assert(property, { seed: 22, numRuns: 200 });
  });

  it("reads back without a type as it was written, whatever the text looks like", async () => {
    const Said = record("said", { said: optional(text({ max: 99 })), level: f32() });
    const words =
      "1.10|1,5|1,234|007|1e3|(5)|5-|１２|true|NaN|-inf|null|NA|[]|{}|total|kg|5.1.2026|Jan 5, 2026|2026-01-05";
    const pieces = fc.constantFrom(...words.split("|"), ..."=+-@'\",;|#. \t\r\n01é");
    const texts = fc.string({ unit: pieces, maxLength: 3 });
    const row = fc.record({ said: fc.option(texts, { nil: undefined }), level: fc.constantFrom(1.234, -0.5, 1000) });
    const formats = fc.constantFrom("csv", "tsv");
    const property = fc.asyncProperty(fc.array(row, { minLength: 1 }), formats, async (rows, format) => {
      const events = eventsOf(
        rows.map((value) => [Said, value]),
        { name: "1.10" },
      );
      const back = decode(any(), await written(format, events), format);
      assert.deepEqual(
        back.map(({ device, said, level }) => [device, said, level]),
        rows.map(({ said, level }) => ["1.10", said ?? null, level]),
      );
    });
    await fc.assert(property, { seed: 10, numRuns: 300 });
  });
});
