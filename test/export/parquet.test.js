import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { parquetMetadata, parquetReadObjects, snappyUncompress } from "hyparquet";
import { parquetWriteBuffer } from "hyparquet-writer";
import * as w from "wirebind";
import { readLog } from "wirebind/host";
import { compress, compressCounters } from "#host/export/parquet/snappy";
import { Board } from "../support/board.js";
import { cli } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { noise, random } from "../support/receive.js";
import { collect, writeLog } from "../support/recording.js";
import { duckQuery, exportTo } from "./in-process.js";

const FIELDS = {
  on: w.bool(),
  small: w.i8(),
  count: w.u32(),
  signed: w.i32(),
  level: w.f32(),
  exact: w.f64(),
  scaled: w.u16({ scale: 0.01 }),
  mode: w.enumeration(["x", "é", "z"]),
};
const Packed = w.record("r", FIELDS);
const Variable = w.record("r", { ...FIELDS, note: w.text({ max: 20 }), raw: w.optional(w.bytes({ max: 2 })) });

/** The number of distinct values decides between the encodings, and sets the width of a dictionary's indexes. */
function drawValue(draw, distinct) {
  const n = Math.floor(draw() * distinct);
  const float = [-0, 0, Number.NaN, -Infinity][n] ?? n / 7;
  return {
    ...{ on: n % 3 === 0, small: (n % 256) - 128, count: 2 ** 32 - 1 - n, signed: -n - 1, level: float, exact: float },
    ...{ scaled: (n % 65536) / 100, mode: FIELDS.mode.values[n % 3], note: `€${n}` },
    raw: n % 2 ? Uint8Array.of(n, 255) : undefined,
  };
}

const bufferOf = (path) => new Uint8Array(readFileSync(path)).buffer;
const statisticsOf = (file) => parquetMetadata(file).row_groups[0].columns.map(({ meta_data }) => meta_data.statistics);

describe("the columns of a Parquet file", () => {
  const cases = [1, 2, 5, 70, 600, 1e9].map((distinct) => [distinct, distinct < 100 ? 330 : 4400]);
  for (const [distinct, count] of cases) {
    it(`hold ${count} records of ${distinct} kinds as two readers and the library's statistics have them`, async () => {
      const draw = random(distinct);
      const [log, out] = ["run.wblog", "run.parquet"].map((name) => join(tempDir(), name));
      const board = new Board();
      const arrivals = [[0, board.announce(Packed, Variable)]];
      for (let frame = 0; frame < count / 55; frame++) {
        board.uptime += 100;
        const values = Array.from({ length: 55 }, () => drawValue(draw, distinct));
        arrivals.push([board.uptime, board.batch(frame % 4 === 2 ? Variable : Packed, values, 1)]);
      }
      await writeLog(log, arrivals, { keep: false });
      await exportTo(out, [log]);

      const rows = (await collect(readLog(log).records())).map(({ device, seq, time, uptimeMs, value }) => ({
        ...{ device, seq: BigInt(seq), time, uptimeMs, note: null, raw: null },
        ...{ ...value, count: BigInt(value.count) },
      }));
      assert.equal(rows.length, count);
      const plain = (row) => ({ ...row, raw: row.raw && new Uint8Array(row.raw) });
      const file = bufferOf(out);
      assert.deepEqual((await duckQuery(`SELECT * FROM '${out}'`)).map(plain), rows);
      assert.deepEqual((await parquetReadObjects({ file, utf8: false })).map(plain), rows);

      const { schema } = parquetMetadata(file);
      const columnData = schema.slice(1).map(({ name }) => ({ name, data: rows.map((row) => row[name]) }));
      assert.deepEqual(
        statisticsOf(file),
        statisticsOf(parquetWriteBuffer({ schema, columnData, rowGroupSize: count })),
      );
    });
  }
});

describe("decode to Parquet, which guesses the schemas from the start of its input", () => {
  it("starts again if another comes late, and says everything once", async () => {
    const [Early, Late] = [w.record("probe", { level: w.f64() }), w.record("probe", { level: w.f64(), on: w.bool() })];
    const Other = w.record("other", { n: w.u8() });
    const [board, dir] = [new Board(), tempDir()];
    const block = Array.from({ length: 1000 }, (_, level) => ({ level }));
    const opening = board.announce(Early);
    const early = Array.from({ length: 200 }, () => board.samples(Early, block, 0));
    const late = [
      board.announce(Late, Other),
      board.write(Late, { level: 0.5, on: true }),
      board.write(Other, { n: 7 }),
    ];
    writeFileSync(join(dir, "in.cbor"), Buffer.concat([opening, Buffer.from("hello\r\n"), ...early, ...late]));
    const { status, stderr } = await cli(["decode", "in.cbor", "--out", "run.parquet"], { cwd: dir });
    assert.equal(status, 0, stderr);
    for (const once of [/hello/g, /200,002 records/g, /wrote probe/g])
      assert.equal(stderr.match(once)?.length, 1, stderr);
    assert.deepEqual(readdirSync(dir), ["in.cbor", "run.other.parquet", "run.probe.parquet"]);
    const totals = `count(DISTINCT seq)::INT AS seqs, sum(level) AS sum, count("on")::INT AS ons`;
    assert.deepEqual(await duckQuery(`SELECT ${totals} FROM '${dir}/run.probe.parquet'`), [
      { seqs: 200_000, sum: 200 * 499_500 + 0.5, ons: 1 },
    ]);
  });
});

describe("the compression of pages", () => {
  it("leaves noise as it is, and shrinks a page of which only a part is steady", () => {
    const noisy = noise(100_000);
    const pages = [noisy, Buffer.from(noisy).fill(7, 60_000, 90_000)];
    const sizes = pages.map((page) => {
      const [packed, output] = [compress(page), Buffer.alloc(page.length)];
      snappyUncompress(packed, output);
      assert.ok(output.equals(page));
      return packed.length;
    });
    assert.ok(sizes[0] === 100_008 && sizes[1] < 75_000, `${sizes}`);
  });

  it("gives back any bytes as counters through the library's Snappy reader", () => {
    const sparse = fc.array(fc.constantFrom(0, 0, 0, 0, 0, 0, 0, 0, 1, 128), { size: "large" });
    const bytes = fc.oneof(
      sparse.map((list) => Uint8Array.from(list)),
      fc.uint8Array({ size: "large" }),
      fc.uint8Array({ max: 1, size: "large" }),
    );
    const property = fc.property(bytes, (input) => {
      const output = new Uint8Array(input.length);
      snappyUncompress(compressCounters(input), output);
      assert.deepEqual(output, input);
    });
    fc.assert(property, { seed: 1, numRuns: 200, examples: [[new Uint8Array(500)]] });
  });
});
