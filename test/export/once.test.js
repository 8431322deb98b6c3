import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { Board } from "../support/board.js";
import { root, tempDir } from "../support/paths.js";
import { START, writeLog } from "../support/recording.js";
import { Climate, climate, climates, Everything, everything, logOf } from "./fixtures.js";
import { exportTo, selectFrom } from "./in-process.js";

/** One boot, as [ms, bytes]: a record every 100 ms, and a heartbeat and the schema before every tenth. */
function boot({ count = 30, at = 0, type = Climate, value = climate, ...options } = {}) {
  const board = new Board({ uptime: 1000, ...options });
  return Array.from({ length: count }, (_, i) => {
    board.uptime += 100;
    return [at + 100 * i, Buffer.concat([...(i % 10 ? [] : [board.announce(type)]), board.write(type, value(i))])];
  });
}

/** A host that joins at record 3 and is told the schema, but no name until the heartbeat before record 10. */
function joinedLate(options = {}) {
  const schema = new Board({ uptime: 1300 }).schema(options.type ?? Climate);
  return [[200, schema], ...boot(options).slice(3)];
}

const capture = (arrivals) => Buffer.concat(arrivals.map(([, bytes]) => bytes));

async function log(arrivals, options) {
  const path = join(tempDir(), "run.wblog");
  await writeLog(path, arrivals, options);
  return path;
}

const counts = (out, type = "climate") =>
  selectFrom(out, type, "device, count(*) AS n, count(DISTINCT seq) AS seqs", "GROUP BY device ORDER BY device");

for (const [title, name] of Object.entries({ SQLite: "out.sqlite", "partitioned Parquet": "lake" })) {
  describe(`each record once, under its own device, in ${title}`, () => {
    let out;
    const each = async (...inputs) => {
      let notes;
      for (const input of inputs) notes = await exportTo(out, [input].flat());
      return notes;
    };
    beforeEach(() => {
      out = join(tempDir(), name);
    });

    it("from overlapping captures, in one command or in several", async () => {
      const [a, b] = [capture(boot().slice(0, 20)), capture(boot().slice(10))];
      assert.match(await each(a, b), /added 10 records .*; 10 were there already\n.*in one command/);
      assert.match(await each([a, b]), /added 0 records/);
      assert.deepEqual(await counts(out), [["greenhouse", 30, 30]]);
    });

    it("from a capture, and the logs of two hosts whose clocks differ across midnight", async () => {
      const start = Date.UTC(2026, 0, 5, 23, 59, 58, 500);
      const all = boot({ count: 40 });
      await each(await log(all.slice(0, 20), { start }), await log(all.slice(10, 30), { start: start + 300 }));
      await each(capture(all), await log(all, { start }));
      assert.deepEqual(await counts(out), [["greenhouse", 40, 40]]);
    });

    it("when devices and ranges are chosen in any order", async () => {
      const other = boot({ name: "shed", run: 9 }).map((arrival) => [...arrival, 1]);
      const path = await log([...boot(), ...other].sort((a, b) => a[0] - b[0]));
      const time = fc.integer({ min: 0, max: 3000 }).map((ms) => new Date(START + ms));
      const devices = fc.constantFrom(["shed"], ["greenhouse"]);
      const filter = fc.record({ devices, since: time, until: time }, { requiredKeys: [] });
      const property = fc.asyncProperty(fc.array(filter, { maxLength: 3 }), async (filters) => {
        out = join(tempDir(), name);
        for (const some of [...filters, {}, { devices: ["shed"] }]) await exportTo(out, [path], some);
        assert.deepEqual(await counts(out), [
          ["greenhouse", 30, 30],
          ["shed", 30, 30],
        ]);
      });
      await fc.assert(property, { seed: 12, numRuns: 3 });
    });

    it("when the board had not said its name at the first export, in either order", async () => {
      for (const record of [log, capture]) {
        out = join(tempDir(), name);
        const [early, whole] = [await record(joinedLate().slice(0, 6)), await record(joinedLate())];
        await each(early, early);
        assert.deepEqual(await counts(out), [[record === log ? "port0" : "unknown", 5, 5]]);
        assert.match(await each(whole), /5 records from before the board said its name took that name/);
        await each(early, whole);
        assert.deepEqual(await counts(out), [["greenhouse", 27, 27]]);
      }
    });

    it("and changes nothing else in the rows that take a name", async () => {
      const value = (i) => everything({ note: `\ufeff${i}`, level: -0.1 * i, spare: i % 2 ? 0.1 : undefined });
      const arrivals = joinedLate({ type: Everything, value });
      const columns = `seq, time, uptimeMs, "on", count, level, hex(note), hex(raw), "at", spare, "accel.0", tags`;
      const rows = () => selectFrom(out, "everything", columns, "WHERE seq < 8 ORDER BY seq");
      await each(await log(arrivals.slice(0, 6)));
      const before = await rows();
      await each(await log(arrivals));
      assert.deepEqual(await rows(), before);
      assert.deepEqual(await counts(out, "everything"), [["greenhouse", 27, 27]]);
    });

    it("from boots that drew the same run number and sent the same bytes", async () => {
      const boots = [0, 5000, 10000].map((at) => boot({ at }));
      for (const inputs of [
        [capture(boots[0]), capture(boots.flat())],
        await Promise.all(boots.map((one) => log(one))),
      ]) {
        out = join(tempDir(), name);
        await each(...inputs);
        assert.match(await each(...inputs), /added 0 records/);
        assert.deepEqual(await counts(out), [["greenhouse", 90, 30]]);
      }
      assert.match(await each(await log(boots.flat())), /added 0 records/);
    });

    it("from two boards that sent the same bytes", async () => {
      const logs = await Promise.all(
        ["a", "b"].map(async (device) => (await logOf(climates(3), { name: device })).log),
      );
      await each(...logs, ...["c", "d"].map((device) => capture(boot({ name: device, count: 3 }))), ...logs);
      assert.deepEqual(
        await counts(out),
        [..."abcd"].map((device) => [device, 3, 3]),
      );
    });
  });
}

describe("exports of earlier versions", () => {
  let golden;
  const file = (name) => join(golden, name);
  const inputs = () => ["v1/run.wblog", "v1/capture.cbor", "v1/exports/late.wblog"].map(file);
  beforeEach(() => {
    golden = tempDir();
    cpSync(join(root, "test/golden"), golden, { recursive: true });
  });

  const cases = [
    "v1/export.sqlite",
    "v1/exports/twice.sqlite",
    "v1/exports/lake",
    "v2/exports/export.sqlite",
    "v2/exports/lake",
  ];
  for (const name of cases) {
    it(`${name} takes the same inputs again, and ends as a new export would`, async () => {
      const [old, fresh] = [file(name), file(name.endsWith(".sqlite") ? "new.sqlite" : "new")];
      // Some console text before a capture moves every frame in it.
      const moved = Buffer.concat([Buffer.from("hello\r\n"), readFileSync(file("v1/capture.cbor"))]);
      for (const input of [moved, ...inputs()]) await exportTo(old, [input]);
      for (const input of inputs()) await exportTo(fresh, [input]);
      const fields = { motion: "n, x", samples: "x, y", climate: "sensor, temperature, mode" };
      for (const [type, columns] of Object.entries(fields)) {
        const rows = (out) => selectFrom(out, type, `device, seq, uptimeMs, ${columns}`, "ORDER BY 1, 2, 3");
        assert.deepEqual(await rows(old), await rows(fresh));
      }
      assert.deepEqual((await counts(old)).at(-1), ["late", 6, 6]);
      for (const input of inputs()) assert.match(await exportTo(old, [input]), /^added 0 records/);
    });
  }
});
