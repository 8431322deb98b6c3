// What a newcomer gets wrong must end in advice, and never in a result that looks right.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { decode, decodeItems, encode, enumeration, u8 } from "wirebind";
import { readLog } from "wirebind/host";
import { cli, startCli } from "../support/cli.js";
import { root, tempDir } from "../support/paths.js";

const log = join(root, "test/golden/v1/run.wblog");

describe("a newcomer's mistakes", () => {
  it("with the library are named", () => {
    assert.throws(() => encode({ a: 1 }, u8(), "json"), /encode\(type, value, format\) needs a type/);
    assert.throws(() => enumeration("idle"), /takes a list/);
    assert.throws(() => decode(u8, "1", "json"), /call the constructor/);
    assert.throws(() => encode(u8(), 1, "json", { indent: "\t" }), /number of spaces/);
    assert.throws(() => decodeItems(u8(), '{"data":[]}', "json", { path: "data" }), /list of keys/);
    assert.throws(() => readLog(log).records("climate"), /a type that record\(\) made/);
    assert.throws(() => readLog(log, { since: "2026-01-05" }), /since must be a valid Date/);
    assert.throws(() => readLog(log, { until: new Date("noon") }), /until must be a valid Date/);
    assert.throws(() => readLog(log, { devices: "greenhouse" }), /list of names/);
  });

  it("do not include a log named by its URL", async () => {
    const first = async (input) => {
      for await (const record of readLog(input, { onNotice() {} }).records()) return record;
      assert.fail("no record");
    };
    assert.deepEqual(await first(pathToFileURL(log)), await first(log));
  });

  it("with a command point to the right one", async () => {
    const cases = [
      [["replay", "-", "--out", "-"], 1, /not a table.*wirebind convert/],
      [["convert", log, "--to", "json"], 2, /is a log: `wirebind decode`/],
      [["convert", "-", "--format", "csv"], 2, /--from and --to/],
    ];
    await Promise.all(
      cases.map(async ([args, status, advice]) => {
        const run = await cli(args, { input: '{"t":1}\n{"t":2}\n' });
        assert.match(run.stderr, advice);
        assert.deepEqual([run.status, run.stdout], [status, ""]);
      }),
    );
  });

  it("do not include a duration with a unit", async () => {
    const app = join(root, "examples/weather-station/main.ts");
    assert.match((await cli(["simulate", app, "--out", "-", "--duration", "500ms"])).stderr, /Simulated 0\.5 s/);
  });

  it("such as closing stderr do not stop the work", async () => {
    const out = join(tempDir(), "rows.json");
    const run = startCli(["convert", "-", "--from", "csv", "--out", out], { input: "A title\n\na,b\n1,2\n3,4\n" });
    run.child.stderr.destroy();
    assert.deepEqual([(await run.done).status, existsSync(out)], [0, true]);
  });
});
