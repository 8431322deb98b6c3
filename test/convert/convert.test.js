import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { closeSync, lstatSync, openSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { decode as decodeCbor } from "cbor-x";
import { openOutput, writeOutputs } from "#host/io/output-file";
import { hex, unhex } from "../bind/arbitraries.js";
import { cli, ndjson, startCli, until } from "../support/cli.js";
import { tempDir } from "../support/paths.js";

const convert = (input, flags, options) => cli(["convert", "-", ...flags.split(" ")], { input, ...options });

function folderWith(files) {
  const cwd = tempDir();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  return cwd;
}

describe("wirebind convert", () => {
  it("pipes any reader into any writer with no schema, and warns of nothing", async () => {
    const rows = [
      { id: 1, at: { x: 0.5 }, tags: ["é", "007"], ok: true },
      { id: -2, at: { x: 2 }, tags: ["=a", "b c"], ok: false },
    ];
    let input = JSON.stringify(rows);
    const chain = ["json", "xml", "csv", "ini", "cbor-seq", "tsv", "ndjson", "cbor"];
    for (const [i, to] of chain.slice(1).entries()) {
      const run = await convert(input, `--from ${chain[i]} --to ${to}`);
      assert.deepEqual([run.status, run.stderr], [0, ""], to);
      input = run.bytes;
    }
    assert.deepEqual(decodeCbor(input), rows);
  });

  it("turns CBOR into JSON as RFC 8949, section 6.1 says, with one warning", async () => {
    const items = [
      ["42fbff", '"-_8"'],
      ["a3 01 02 f5 03 820102 04", '{"1":2,"true":3,"[1, 2]":4}'],
      ["83 f97e00 f7 f0", "[null,null,null]"],
      ["c1 01", "1"],
      ["82 c24101 c34101", '["AQ","~AQ"]'],
      ["82 d6 82 42fbff d7 41ab 42fbff", '[["+/8=","AB"],"-_8"]'],
      ["1bffffffffffffffff", "18446744073709551615"],
    ];
    const run = await convert(unhex(`87${items.map(([digits]) => digits).join("")}`), "--to json");
    assert.deepEqual([run.status, run.stdout], [0, `[${items.map(([, json]) => json)}]\n`]);
    assert.match(run.stderr, /^wirebind: warning: [^\n]*byte strings[^\n]*keys[^\n]*NaN[^\n]*tags[^\n]*\n$/);
  });

  it("keeps CBOR's tags and floats, and follows a sequence into a list", async () => {
    const input = unhex("a1 f93c00 c1 01  9f 01 ff");
    const [diag, same, json] = await Promise.all([
      convert(input, "--from cbor --to diag"),
      convert(input, "--from cbor-seq --to cbor-seq"),
      convert(input, "--from cbor --to json"),
    ]);
    assert.deepEqual([diag.stdout, hex(same.bytes)], ["{1.0: 1(1)}\n[1]\n", "a1f93c00c1018101"]);
    assert.deepEqual([json.status, json.stdout], [1, ""]);
    assert.match(json.stderr, /"cbor-seq"/);
  });

  it("checks each item against a schema, and with --keep-going leaves out only those that fail", async () => {
    const cwd = folderWith({
      "types.ts": `import { record, u8, f32, sequence } from "wirebind";
        export const Row = record("row", { id: u8(), t: f32({ default: 1.1 }) });
        export const Rows = sequence(Row);`,
    });
    const input = "ID;extra\n1;a\n300;b\n3;c\n";
    const flags = "--from csv --to ndjson --schema types.ts";
    const [strict, lenient, unnamed, binary] = await Promise.all([
      convert(input, `${flags} --type Rows`, { cwd }),
      convert(input, `${flags} --type row --keep-going`, { cwd }),
      convert(input, flags, { cwd }),
      convert('{"id":2}', "--to binary --byte-order big --schema types.ts --type Row", { cwd }),
    ]);
    assert.deepEqual([strict.status, strict.stdout, lenient.status, unnamed.status], [1, "", 3, 2]);
    assert.match(strict.stderr, /\[1\]\.id: 300 is outside the range 0 to 255 \(at line 3, column 1, byte 13\)/);
    assert.deepEqual(ndjson(lenient.stdout), [
      { id: 1, t: 1.1 },
      { id: 3, t: 1.1 },
    ]);
    assert.match(lenient.stderr, /warning: .*"extra".*\n.*1 item was left out/);
    assert.match(unnamed.stderr, /--type: Row, Rows/);
    assert.equal(hex(binary.bytes), "023f8ccccd");
  });

  it("reads a document of many chunks whole, where its type is not a plain sequence", async () => {
    const cwd = folderWith({
      "types.ts": `import { record, sequence, set, u16 } from "wirebind";
        export const Ids = set(u16());
        export const Log = record("log", { id: sequence(u16(), { xml: { as: "repeated" } }) });`,
    });
    const ids = [...Array(40000).keys()];
    const [table, xml] = await Promise.all([
      convert(`id\n${ids.join("\n")}`, "--from csv --to json --schema types.ts --type Ids", { cwd }),
      convert(`<log><id>${ids.join("</id><id>")}</id></log>`, "--to json --schema types.ts --type Log", { cwd }),
    ]);
    assert.deepEqual([JSON.parse(table.stdout), JSON.parse(xml.stdout).id], [ids, ids]);
  });

  it("takes formats from the names of files, and leaves the output as it was when it fails", async () => {
    const cwd = folderWith({
      "A.JSON": '{"data":{"rows":[{"a":1}]}}',
      "bad.json": `[${"1,".repeat(100000)}`,
      "out.csv": "old",
    });
    const failed = await cli(["convert", "bad.json", "--out", "out.csv"], { cwd });
    assert.match(failed.stderr, /^wirebind: bad.json: unterminated array.*line 1, column 200002/);
    assert.deepEqual(
      [failed.status, readFileSync(join(cwd, "out.csv"), "utf8"), readdirSync(cwd).length],
      [1, "old", 3],
    );
    await cli(["convert", "A.JSON", "--path", "data.rows", "--out", "out.csv"], { cwd });
    assert.equal(readFileSync(join(cwd, "out.csv"), "utf8"), "a\n1\n");
  });

  it("says what is wrong with the command line", async () => {
    const cwd = folderWith({ "a.json": "1", "a.dat": "x" });
    const cases = [
      ["a.json", 2, /--to/],
      ["a.dat --to json", 2, /--from/],
      ["a.json --to binary", 2, /--schema/],
      ["a.json --out ./a.json", 2, /also the input/],
      ["none.json --to xml", 1, /cannot read none.json: no such file/],
    ];
    for (const [args, status, message] of cases) {
      const run = await cli(["convert", ...args.split(" ")], { cwd });
      assert.equal(run.status, status, args);
      assert.match(run.stderr, message);
    }
  });

  it("streams a document many times the size of its heap, and ends quietly when the reader goes away", async () => {
    const input = `[${'{"a":[1,2,3],"b":"some text"},'.repeat(400000)}0]`;
    const env = { ...process.env, NODE_OPTIONS: "--max-old-space-size=16" };
    const whole = await convert(input, "--to cbor", { env });
    assert.equal(decodeCbor(whole.bytes).length, 400001);
    const cut = startCli(["convert", "-", "--to", "xml"], { input });
    cut.child.stdout.once("data", () => cut.child.stdout.destroy());
    assert.deepEqual([(await cut.done).status, cut.stderr], [0, ""]);
  });

  it("leaves no file behind when it is interrupted", async () => {
    const cwd = tempDir();
    execFileSync("mkfifo", [join(cwd, "in")]);
    const pipe = openSync(join(cwd, "in"), "r+");
    writeFileSync(pipe, "[1,");
    const run = startCli(["convert", "in", "--out", "out.cbor"], { cwd });
    await until(() => readdirSync(cwd).length === 2);
    run.child.kill("SIGINT");
    assert.deepEqual([(await run.done).signal, readdirSync(cwd)], ["SIGINT", ["in"]]);
    closeSync(pipe);
  });
});

describe("an output file", () => {
  it("appears only at commit, behind a symbolic link too", async () => {
    const cwd = folderWith({ real: "old" });
    symlinkSync("real", join(cwd, "link"));
    const file = await openOutput(join(cwd, "link"));
    await file.write("new");
    assert.equal(readFileSync(join(cwd, "real"), "utf8"), "old");
    await file.commit();
    assert.deepEqual(
      [readFileSync(join(cwd, "real"), "utf8"), lstatSync(join(cwd, "link")).isSymbolicLink()],
      ["new", true],
    );
    await assert.rejects(openOutput(join(cwd, "link"), { inputs: [join(cwd, "real")] }), { name: "UsageError" });
  });

  it("is written straight through if it is a FIFO", async () => {
    const path = join(tempDir(), "fifo");
    execFileSync("mkfifo", [path]);
    const [text] = await Promise.all([
      readFile(path, "utf8"),
      writeOutputs({}, async (open) => (await open(path)).write("through")),
    ]);
    assert.deepEqual([text, lstatSync(path).isFIFO()], ["through", true]);
  });

  it("names the cause when it cannot be written", async () => {
    await assert.rejects(openOutput(join(tempDir(), "no", "file")), /cannot write .*no such file or folder/);
    await assert.rejects(openOutput(tempDir()), /it is a folder/);
  });
});
