import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { readLog } from "wirebind/host";
import { cli, ndjson, startCli, until } from "../support/cli.js";
import { sharedData, tempDir } from "../support/paths.js";
import { openPty } from "../support/pty.js";
import { collect } from "../support/recording.js";
import { planOf } from "./plan.js";

async function roundTrip(args, options) {
  const replayed = await cli(["replay", ...args, "--out", "-"], options);
  assert.equal(replayed.status, 0, replayed.stderr);
  const decoded = await cli(["decode", "-", "--format", "ndjson"], { input: replayed.bytes });
  assert.equal(decoded.status, 0, decoded.stderr);
  return { records: ndjson(decoded.stdout), stderr: replayed.stderr };
}

const linesOf = (path) => readFileSync(path, "utf8").trim().split(/\r?\n/).slice(1);

describe("inferring a record type", () => {
  it("takes the smallest type that holds every cell", async () => {
    const cases = [
      [["0", "255"], "u8"],
      [["-1", "200"], "i16"],
      [["1", "4000000000"], "u32"],
      [["-1", "4000000100"], "f64"],
      [["21.37", "1e-3", "NaN"], "f32"],
      [["21.37", "30.19482851"], "f64"],
      [["1", "", "NA", "-"], "u8?"],
      [["true", "FALSE"], "bool"],
      [["2026-01-05", "2026-01-05T10:00:00.5Z"], "datetime"],
      [["2026-01-05T10:00:00.000001Z"], "text"],
      [["1", "9007199254740993"], "text"],
      [["007", "12"], "text"],
      [["none", "some", ""], "text?"],
    ];
    for (const [cells, kind] of cases) {
      assert.equal(
        (await planOf(`row,x\n${cells.map((cell) => `1,${cell}\n`).join("")}`)).kinds[1],
        kind,
        String(cells),
      );
    }
  });

  it("looks at every row, and names the cell that made a column text", async () => {
    const { kinds, notes, rows } = await planOf(`a,b\n${"1,1.5\n".repeat(3000)}70000,ERR\n1,2\n`);
    assert.deepEqual(kinds, ["u32", "text"]);
    assert.match(notes, /column b is sent as text, so as not to lose "ERR" at line 3002/);
    assert.deepEqual(rows[3000].value, { a: 70000, b: "ERR" });
  });

  it("makes a column f32 only if each cell survives it", async () => {
    const cell = fc.tuple(fc.integer(), fc.integer({ min: 0, max: 12 }), fc.nat(9));
    const property = fc.asyncProperty(fc.array(cell, { minLength: 1, maxLength: 3 }), async (parts) => {
      const cells = parts.map(([digits, places, cut]) => `${Math.trunc(digits / 10 ** cut) + 0}e-${places}`);
      const { kinds } = await planOf(`row,x\n${cells.map((text) => `1,${text}\n`).join("")}`);
      const survives = (x) => [1, 2, 3, 4, 5, 6, 7, 8, 9].some((n) => Number(Math.fround(x).toPrecision(n)) === x);
      if (kinds[1] === "f32") assert.ok(cells.map(Number).every(survives));
      if (cells.every((text) => /^-?\d{1,6}e/.test(text))) assert.notEqual(kinds[1], "f64");
    });
    await fc.assert(property, { seed: 6, numRuns: 200 });
  });

  it("names fields by their headings less the unit, unless two would then be one", async () => {
    const { plan } = await planOf("Flow [l/s],Heat (C),Heat (F),__proto__\n1,2,3,4\n");
    assert.deepEqual(
      plan.type.fields.map(({ name, type }) => [name, type.unit]),
      [
        ["Flow", "l/s"],
        ["Heat (C)", "C"],
        ["Heat (F)", "F"],
        ["__proto__", undefined],
      ],
    );
  });

  it("finds the pace, which never runs backwards", async () => {
    const cases = [
      ["x,Time (s)\n1,5\n1,5\n1,5.5\n1,5.25\n1,6", [0, 0, 500, 500, 1000]],
      ["elapsedMs,x\n9000,1\n9010,1\n0,1\n,1\n20,1", [0, 10, 10, 10, 30]],
      ["timestamp,x\n1767607200000,1\n1767607200250,1", [0, 250]],
      ["Date,Clock\n2026-01-05,23:59:59\n2026-01-06,00:00:01", [0, 2000]],
      ["t,x\nERR,1\n4,1\n5,1", [0, 0, 1000]],
      ["time_h,x\n0,1\n1e30,1", [0, 50 * 365 * 86400e3]],
      ["Response time (ms),T (K)\n7,300\n3,301", [0, 100]],
    ];
    for (const [csv, times] of cases)
      assert.deepEqual(
        (await planOf(csv)).rows.map(({ atMs }) => atMs),
        times,
        csv,
      );
    assert.equal((await planOf("a,b\n1,5\n2,7", { timeColumn: "b" })).plan.durationMs, 2000);
    await assert.rejects(planOf("a,b\n1,5", { timeColumn: "c" }), /matches no column: there are a, b/);
  });
});

describe("wirebind replay", () => {
  it("brings the IMU recording back equal (skipped without the shared folder)", async function () {
    const path = sharedData("sensors", "imu-walk-400hz.csv") ?? this.skip();
    const { records, stderr } = await roundTrip([path, "--batch", "16"]);
    assert.match(stderr, /Time: f64 \(s\)\n {2}Gyroscope X: f32 \(deg\/s\)/);
    assert.deepEqual(
      records.map(({ value }) => Object.values(value)),
      linesOf(path).map((line) => line.split(",").map(Number)),
    );
    assert.ok(records.every(({ uptimeMs, value }) => Math.abs(uptimeMs - value.Time * 1000) < 1));
  });

  it("brings the weather recording back equal (skipped without the shared folder)", async function () {
    const path = sharedData("sensors", "weather-venabu-daily.csv") ?? this.skip();
    const { records, stderr } = await roundTrip([path]);
    const expected = linesOf(path)
      .slice(0, -1)
      .map((line) => {
        const [name, station, day, ...cells] = line.split(";");
        const numbers = cells.map((cell) => (cell === "-" ? null : Number(cell.replace(",", "."))));
        return [name, station, `${day.split(".").reverse().join("-")}T00:00:00.000Z`, ...numbers];
      });
    assert.deepEqual(Object.keys(records[0].value).slice(0, 5), ["Navn", "Stasjon", "Tid", "Snødybde", "Nedbør"]);
    assert.deepEqual(
      records.map(({ value }) => Object.values(value)),
      expected,
    );
    assert.match(stderr, /line 15709 is a footer.*backwards at 2 rows.*sent 15,707 rows/s);
  });

  it("reads stdin, with text, dates, booleans and missing values", async () => {
    const input = 'when;ok;said;level (m)\n05.01.2026 10:00;true;"grün; 😀";1,5\n05.01.2026 10:01;false;;-\n';
    const { records } = await roundTrip(["-", "--type", "tank", "--device", "yard"], { input });
    assert.deepEqual(
      records.map(({ type, device, uptimeMs, value }) => [type, device, uptimeMs, value]),
      [
        ["tank", "yard", 0, { when: "2026-01-05T10:00:00.000Z", ok: true, said: "grün; 😀", level: 1.5 }],
        ["tank", "yard", 60000, { when: "2026-01-05T10:01:00.000Z", ok: false, said: null, level: null }],
      ],
    );
  });

  it("takes a schema, names the columns that it leaves out, and sends nothing if a row does not fit", async () => {
    const cwd = tempDir();
    const schema =
      'export const Tank = record("tank", { level: u16({ unit: "m", scale: 0.01 }), pumps: array(u8(), 2) });';
    writeFileSync(join(cwd, "tank.records.ts"), `import { array, record, u8, u16 } from "wirebind";\n${schema}`);
    const input = "Time (ms),Level (cm),pumps.0,pumps.1\n0,1.25,1,0\n40,2,0,1\n";
    const { records, stderr } = await roundTrip(["-", "--schema", "tank.records.ts"], { cwd, input });
    assert.deepEqual(
      records.map(({ uptimeMs, value }) => [uptimeMs, value]),
      [
        [0, { level: 1.25, pumps: [1, 0] }],
        [40, { level: 2, pumps: [0, 1] }],
      ],
    );
    assert.match(stderr, /Time \(ms\) is no field of tank, and is left out\n.*is in cm and its field in m;.*\npaced/);
    const bad = await cli(["replay", "-", "--schema", "tank.records.ts", "--out", "x"], {
      cwd,
      input: `${input}80,1,256,0\n`,
    });
    assert.match(bad.stderr, /pumps\[0\].*line 4/);
    assert.deepEqual([bad.status, existsSync(join(cwd, "x"))], [1, false]);
  });

  it("keeps to --speed on a port, where the board's clock is the real one", async () => {
    const [board, host] = [await openPty(), await openPty()];
    board.fromHost.pipe(host.toHost);
    const log = join(tempDir(), "run.wblog");
    const listener = startCli(["listen", host.path, "--log", log, "--count", "3"]);
    try {
      await until(() => listener.stderr.includes("listening on"));
      const started = performance.now();
      const { stderr } = await cli(["replay", "-", "--out", board.path, "--speed", "100"], {
        input: "Time (s),x\n0,1\n10,2\n120,3\n",
      });
      assert.ok(performance.now() - started >= 1200);
      assert.match(stderr, /it takes 1.2 s/);
      await listener.done;
      assert.deepEqual(
        (await collect(readLog(log).records())).map(({ uptimeMs, value }) => [uptimeMs, value.Time]),
        [
          [0, 0],
          [100, 10],
          [1200, 120],
        ],
      );
    } finally {
      listener.child.kill();
      await Promise.all([board.close(), host.close()]);
    }
  });
});
