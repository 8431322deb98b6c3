import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { f32, f64, record, u8, u16 } from "wirebind";
import { bin } from "../support/cli.js";
import { root, tempDir } from "../support/paths.js";
import { Climate, captureOf, climate, climates, logOf } from "./fixtures.js";
import { duckQuery, exportTo, selectFrom } from "./in-process.js";

describe("a folder of partitions", () => {
  let lake;
  const add = (device, type, value) => exportTo(lake, [captureOf([[type, value]], { name: device })]);
  const probe = (heat) => record("probe", { heat });
  beforeEach(() => {
    lake = join(tempDir(), "lake");
  });

  it("gives each unit and each type of a field one column, over all exports", async () => {
    await add("a", probe(f32({ unit: "Cel" })), { heat: 20 });
    assert.match(await add("b", probe(f32({ unit: "K" })), { heat: 293.5 }), /in the column heat_K/);
    await add("c", probe(f32({ unit: "Cel" })), { heat: 21 });
    await add("d", probe(f32({ unit: "K" })), { heat: 294 });
    await add("e", probe(f64({ unit: "Cel" })), { heat: 0.1 });
    assert.deepEqual(await selectFrom(lake, "probe", "heat, heat_K, heat_f64", "ORDER BY device"), [
      [20, null, null],
      [null, 293.5, null],
      [21, null, null],
      [null, 294, null],
      [null, null, 0.1],
    ]);
  });

  it("does so for exports that run at once", async () => {
    await Promise.all(["Cel", "K", "Cel"].map((unit) => add(unit, probe(f32({ unit })), { heat: 1 })));
    assert.deepEqual(await selectFrom(lake, "probe", "count(*) AS n, count(heat) AS heats"), [[2, 1]]);
  });

  it("keeps to the columns of version 1, whose files name no fields", async () => {
    cpSync(join(root, "test/golden/v1/exports/lake"), lake, { recursive: true });
    await add("x", record("climate", { temperature: f32({ unit: "K" }), sensor: u16() }), {
      temperature: 300,
      sensor: 999,
    });
    await add("y", Climate, climate(7));
    const rows = await selectFrom(
      lake,
      "climate",
      "sensor, temperature, temperature_K",
      "WHERE device > 'w' ORDER BY device",
    );
    assert.deepEqual(rows, [
      [999, null, 300],
      [7, Math.fround(21.37), null],
    ]);
  });

  it("says so if files that were made apart disagree about a unit", async () => {
    const other = join(tempDir(), "lake");
    await exportTo(other, [captureOf([[probe(f32({ unit: "K" })), { heat: 293 }]])]);
    await add("a", probe(f32({ unit: "Cel" })), { heat: 20 });
    cpSync(other, lake, { recursive: true });
    assert.match(
      await add("b", probe(f32({ unit: "Cel" })), { heat: 21 }),
      /the column heat has (Cel|K) in .* and (K|Cel) in/,
    );
  });

  it("keeps the name of a record's own column when a later field wants it", async () => {
    await add("a", record("probe", { n: u8() }), { n: 1 });
    await add("b", record("probe", { seq: u8() }), { seq: 9 });
    assert.deepEqual(await selectFrom(lake, "probe", "seq, seq_2", "ORDER BY device"), [
      [0, null],
      [0, 9],
    ]);
  });

  it("keeps types apart whose names differ only by case", async () => {
    for (const name of ["a", "A", "A", "a"]) await add("x", record(name, { n: u8() }), { n: 1 });
    assert.deepEqual(readdirSync(lake), ["type=A_2", "type=a"]);
    assert.deepEqual(await duckQuery(`SELECT count(*)::INT AS n FROM '${lake}/*/*/*.parquet'`), [{ n: 2 }]);
  });

  it("passes over another program's file, and stops at a damaged one", async () => {
    await add("a", Climate, climate(0));
    const stray = join(lake, "type=climate/day=__HIVE_DEFAULT_PARTITION__/stray.parquet");
    await duckQuery(`COPY (SELECT 1 AS n) TO '${stray}'`);
    assert.match(await add("b", Climate, climate(0)), /another program wrote .*stray/);
    writeFileSync(stray, readFileSync(stray).subarray(0, 50));
    await assert.rejects(add("c", Climate, climate(0)), /cannot read .*stray.parquet.*Move it out/);
  });
});

describe("more files than may be open at once", () => {
  const limited = (...args) =>
    promisify(execFile)("sh", ["-c", 'ulimit -n 60; exec "$@"', "sh", process.execPath, bin, "decode", ...args]);

  it("are written for days", async () => {
    const { log, dir } = await logOf(climates(70), { periodMs: 86_400_000 });
    await limited(log, "--partition", "--out", join(dir, "lake"));
    assert.deepEqual(await selectFrom(join(dir, "lake"), "climate", "count(DISTINCT day)"), [[70]]);
  });

  it("are written for types", async () => {
    const { log, dir } = await logOf(Array.from({ length: 70 }, (_, n) => [record(`t${n}`, { n: u8() }), { n }]));
    await limited(log, "--format", "csv", "--out", `${dir}/csv/`);
    assert.deepEqual(await duckQuery(`SELECT count(DISTINCT n)::INT AS n FROM '${dir}/csv/*.csv'`), [{ n: 70 }]);
  });
});
