import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { openOutput } from "#host/io/output-file";
import { cli } from "../support/cli.js";
import { root, tempDir } from "../support/paths.js";
import { climates, logOf } from "./fixtures.js";

describe("a log or an input is never overwritten", () => {
  let log;
  let bytes;
  before(async () => {
    ({ log } = await logOf(climates(300)));
    bytes = readFileSync(log);
  });

  it("whether it is gzipped, cut short or damaged at its start, and whatever its name", async () => {
    const path = join(tempDir(), "out.json");
    for (const content of [bytes, gzipSync(bytes), gzipSync(bytes).subarray(0, 300), bytes.subarray(5)]) {
      writeFileSync(path, content);
      for (const growing of [false, true]) await assert.rejects(openOutput(path, { growing }), /is a log/);
      assert.deepEqual(readFileSync(path), content);
    }
  });

  it("but other files are, gzipped or empty", async () => {
    const path = join(tempDir(), "out.gz");
    for (const content of ["", gzipSync(""), gzipSync("a,b\n")]) {
      writeFileSync(path, content);
      await (await openOutput(path)).commit();
      assert.equal(readFileSync(path).length, 0);
    }
  });

  it("by any command", async () => {
    const app = join(root, "examples/weather-station/main.ts");
    const commands = [
      ["convert", "a.csv", "--to", "json", "--out", "old/main.js"],
      ["decode", log, "--format", "ndjson", "--out", "old/main.js"],
      ["decode", log, "--format", "sqlite", "--out", "old/main.js"],
      ["simulate", app, "--duration", "1", "--out", "old/main.js"],
      ["replay", "a.csv", "--out", "old/main.js"],
      ["build", app, "--target", "espruino", "--out", "old"],
      ["build", app, "--target", "moddable", "--out", "old"],
    ];
    const cwd = tempDir();
    mkdirSync(join(cwd, "old"));
    writeFileSync(join(cwd, "a.csv"), "a\n1\n");
    writeFileSync(join(cwd, "old/main.js"), gzipSync(bytes));
    for (const { status, stderr } of await Promise.all(commands.map((args) => cli(args, { cwd })))) {
      assert.match(stderr, /is a log|not a SQLite database|not an earlier capture/);
      assert.notEqual(status, 0);
    }
    assert.deepEqual(readFileSync(join(cwd, "old/main.js")), gzipSync(bytes));
  });
});
