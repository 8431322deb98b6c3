import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { cli } from "../support/cli.js";
import { root } from "../support/paths.js";
import { climates, logOf } from "./fixtures.js";
import { duckQuery } from "./in-process.js";

/** The code blocks under a heading of docs/exports.md. */
function blocksUnder(heading) {
  const [section] = readFileSync(join(root, "docs/exports.md"), "utf8").split(`### ${heading}\n`)[1].split("\n#");
  return [...section.matchAll(/```\w+\n(.*?)```/gs)].map(([, code]) => code);
}

/** Runs the section's command on two minutes of records. Resolves to the folder, and to the code that reads the output. */
async function prepare(heading) {
  const { dir } = await logOf(climates(4), { periodMs: 30000 });
  const [command, code] = blocksUnder(heading);
  const { status, stderr } = await cli(command.trim().split(" ").slice(1), { cwd: dir });
  assert.equal(status, 0, stderr);
  return { dir, code };
}

describe("the manual's way from a log", () => {
  it("into DuckDB", async () => {
    const { dir, code } = await prepare("DuckDB");
    const rows = await duckQuery(code.replace("'climate.", `'${dir}/climate.`));
    const row = (minute) => [new Date(`2026-01-05T10:0${minute}Z`), "greenhouse", Math.fround(21.37)];
    assert.deepEqual(rows.map(Object.values), [row(0), row(1)]);
  });

  it("into pandas (skipped where Python has no pandas)", async function () {
    const python = ["python3", "/usr/bin/python3"].find(
      (path) => spawnSync(path, ["-c", "import importlib.util as u; exit(not u.find_spec('pandas'))"]).status === 0,
    );
    if (!python) this.skip();
    const { dir, code } = await prepare("pandas");
    const printed = String(execFileSync(python, ["-c", code], { cwd: dir }));
    assert.match(printed, /greenhouse +2026-01-05 10:00:00\+00:00 +21\.37\n +2026-01-05 10:01:00\+00:00 +21\.37\n/);
  });
});
