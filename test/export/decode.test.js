import assert from "node:assert/strict";
import { once } from "node:events";
import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Board } from "../support/board.js";
import { cli, ndjson, startCli, until } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { Climate, captureOf, climate, climates, Everything, everything, logOf } from "./fixtures.js";

describe("wirebind decode", () => {
  let mixed;
  before(async () => {
    mixed = await logOf([...climates(2), [Everything, everything({ level: Number.NaN })]]);
  });

  it("prints a readable line with units by default, and the summary on stderr", async () => {
    const { stdout, stderr, status } = await cli(["decode", mixed.log]);
    assert.equal(
      stdout.split("\n")[1],
      "2026-01-05T10:00:00.100Z greenhouse/climate #1  sensor=1  temperature=21.37 Cel  humidity=45.6 %RH  mode=idle",
    );
    assert.match(stdout, /level=NaN m .* spare=- {2}accel=\[-1, 2\] m\/s2/);
    assert.match(stderr, /^3 records, none lost/);
    assert.equal(status, 0);
  });

  it("prints NDJSON with its keys in order, and every kind of value", async () => {
    const lines = (await cli(["decode", mixed.log, "--format", "ndjson"])).stdout.split("\n");
    assert.equal(
      lines[1],
      '{"type":"climate","device":"greenhouse","seq":1,"time":"2026-01-05T10:00:00.100Z","uptimeMs":100,"value":{"sensor":1,"temperature":21.37,"humidity":45.6,"mode":"idle"}}',
    );
    const changes = { level: "NaN", raw: "APv_", at: "2026-02-03T04:05:06.007Z", spare: null, tags: { 7: "x" } };
    assert.deepEqual(JSON.parse(lines[2]).value, everything(changes));
  });

  it("reads several files, gzip and stdin, and gives a raw capture no time", async () => {
    const packed = join(tempDir(), "run.wblog.gz");
    writeFileSync(packed, gzipSync(readFileSync(mixed.log)));
    const input = captureOf(climates(1), { name: "shed" });
    const { stdout } = await cli(["decode", packed, "-", "--format", "ndjson", "--type", "climate"], { input });
    assert.deepEqual(
      ndjson(stdout).map(({ device, time }) => [device, time]),
      [
        ["greenhouse", "2026-01-05T10:00:00.000Z"],
        ["greenhouse", "2026-01-05T10:00:00.100Z"],
        ["shed", null],
      ],
    );
  });

  it("writes the output and exits with 3 when records were lost", async () => {
    const board = new Board();
    const [start, ...frames] = [board.announce(Climate), ...[0, 1, 2].map((i) => board.write(Climate, climate(i)))];
    const out = join(tempDir(), "run.json");
    const { status, stderr } = await cli(["decode", "-", "--out", out], {
      input: Buffer.concat([start, frames[0], frames[2]]),
    });
    assert.deepEqual(
      JSON.parse(readFileSync(out)).map(({ seq }) => seq),
      [0, 2],
    );
    assert.match(stderr, /1 climate record missing from seq 1/);
    assert.equal(status, 3);
  });

  it("says what is there when a filter matches nothing", async () => {
    const { stdout, stderr } = await cli(["decode", mixed.log, "--type", "Climate", "--device", "shed"]);
    assert.equal(stdout, "");
    assert.match(stderr, /--type Climate matches nothing: the input has climate, everything/);
    assert.match(stderr, /--device shed matches nothing: the input has greenhouse/);
  });

  it("ends quietly when its reader goes away", async () => {
    const run = startCli(["decode", "-"], { input: captureOf(climates(8000)) });
    await once(run.child.stdout, "data");
    run.child.stdout.destroy();
    const { status, stderr } = await run.done;
    assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
  });

  it("leaves an earlier output as it was, and nothing else, when it fails", async () => {
    const dir = tempDir();
    writeFileSync(join(dir, "run.ndjson"), "earlier");
    writeFileSync(join(dir, "notes.txt"), "no log");
    for (const out of ["run.ndjson", "run.sqlite"]) {
      const { status, stderr } = await cli(["decode", mixed.log, "notes.txt", "--out", out], { cwd: dir });
      assert.match(stderr, /notes.txt: it is not a Wirebind log/);
      assert.equal(status, 1);
    }
    assert.deepEqual(readdirSync(dir), ["notes.txt", "run.ndjson"]);
    assert.equal(readFileSync(join(dir, "run.ndjson"), "utf8"), "earlier");
  });

  it("refuses flags that make no sense together", async () => {
    const cases = [
      [["--out", "run.xyz"], /tells no format/],
      [["--format", "sqlite"], /needs a file/],
      [["--format", "csv"], /has 2: climate, everything\. Add --type climate .* or --out run\.csv/],
      [["--partition", "--format", "csv", "--out", "x"], /--partition writes parquet/],
      [["--units"], /--units is for the headings of csv and tsv/],
      [["--follow", "--out", "run.parquet"], /cannot --follow/],
    ];
    const check = async ([flags, message]) => {
      const { status, stdout, stderr } = await cli(["decode", mixed.log, ...flags], { cwd: tempDir() });
      assert.match(stderr, message);
      assert.deepEqual({ status, stdout }, { status: 2, stdout: "" });
    };
    await Promise.all(cases.map(check));
  });

  it("follows a file as it grows, and closes the document on Ctrl-C", async () => {
    const board = new Board();
    const dir = tempDir();
    const [capture, out] = [join(dir, "live.cbor"), join(dir, "live.json")];
    writeFileSync(capture, Buffer.concat([board.announce(Climate), board.write(Climate, climate(0))]));
    const run = startCli(["decode", capture, "--follow", "--out", out]);
    const has = (seq) => existsSync(out) && readFileSync(out, "utf8").includes(`"seq":${seq}`);
    await until(() => has(0));
    appendFileSync(capture, board.write(Climate, climate(1)));
    await until(() => has(1));
    run.child.kill("SIGINT");
    assert.equal((await run.done).status, 0);
    assert.equal(JSON.parse(readFileSync(out)).length, 2);
  });
});
