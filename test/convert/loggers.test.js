import assert from "node:assert/strict";
import { convert } from "wirebind";
import { guessFormat } from "#host/convert/guess";
import { chunksOf, collect } from "../bind/arbitraries.js";
import { cli } from "../support/cli.js";

const run = (input, flags) => cli(["convert", "-", ...flags.split(" ")], { input });
const piped = async (input, from, to, options) =>
  (await collect(convert(chunksOf(input, [9]), from, to, options))).join("");

describe("converting loggers' files", () => {
  it("keeps each cell's spelling and each heading from one table to another", async () => {
    const table = "ms,id,fw,PM2.5,t,t.1\n0,1E5,1.10,1.50,1,2\n10,7FF,1.9,2e3,3,4\n";
    assert.equal(await piped(table, "csv", "tsv"), table.replaceAll(",", "\t"));
  });

  it("recognises a table or JSON lines under a banner by its content", () => {
    for (const [input, format] of [
      [
        '"TOA5","Mast"\n"TIMESTAMP","T"\n"TS","C"\n"","Avg"\n"2024-01-05 10:00:00",3.5\n"2024-01-05 10:01:00",3\n',
        "csv",
      ],
      ["ms ax\n0 0.01\n", "csv"],
      ["[12:00:01] a,b\n[12:00:02] 1,2\n", "csv"],
      ['starting up\n{"t":1}\n{"t":2}\n', "ndjson"],
      ["rst:0x1 (POWERON_RESET),boot:0x3\nwaiting for download\n", undefined],
    ]) {
      assert.equal(guessFormat(Buffer.from(input)), format, input);
    }
  });

  it("with --keep-going and no schema, writes the good lines, names the others and exits with 3", async () => {
    const [table, json] = await Promise.all([
      run("ms,a,b\n0,1.5,2.5\n20,1.", "--from csv --to ndjson --keep-going"),
      run('starting up\n{"t":1}\n{"t":\n{"t":2}\n', "--from ndjson --to csv --keep-going"),
    ]);
    assert.deepEqual([table.status, table.stdout], [3, '{"ms":0,"a":1.5,"b":2.5}\n']);
    assert.match(table.stderr, /line 3.*1 line was left out/s);
    assert.deepEqual([json.status, json.stdout], [3, "t\n1\n2\n"]);
    assert.match(json.stderr, /line 1.*line 3.*2 lines were left out/s);
  });

  it("says which step of a path is a list", async () => {
    const gpx = '<gpx><trk><seg><pt lat="1"/></seg></trk><trk><seg><pt lat="3"/></seg></trk></gpx>';
    await assert.rejects(piped(gpx, "xml", "json", { path: ["trk", "seg"] }), /trk: this is a list.*trk\.0\.seg/);
    assert.equal(await piped(gpx, "xml", "json", { path: ["trk", "1", "seg"] }), '{"pt":{"@lat":3}}');
  });
});
