import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import { root, tempDir } from "../support/paths.js";

const FOLDERS = ["protocol", "device", "host"];
const SWITCH = /^( *)switch \((?!event\.|notice\.|entry\.)\w+\.kind\)/;

/** The lines from the head of the function around each switch over a type's kind to the end of that switch. */
function switchesIn(file) {
  const lines = readFileSync(join(root, file), "utf8").split("\n");
  return lines.flatMap((line, at) => {
    const indent = SWITCH.exec(line)?.[1];
    if (indent === undefined) return [];
    const from = lines.findLastIndex((head, i) => i < at && /^\S|^ {2}private /.test(head));
    const to = lines.indexOf(`${indent}}`, at);
    const overTypes = lines.slice(at, to).some((arm) => /case "(?:record|f32|bool)"/.test(arm));
    return overTypes ? [{ file, from: from + 1, to: to + 1 }] : [];
  });
}

describe("a new kind of type", () => {
  it("is a type error in every switch over kinds", () => {
    const copy = tempDir();
    for (const name of [...FOLDERS, "package.json", "tsconfig.json"]) {
      cpSync(join(root, name), join(copy, name), { recursive: true });
    }
    symlinkSync(join(root, "node_modules"), join(copy, "node_modules"), "junction");
    const edit = (name, from, to) => {
      const path = join(copy, "protocol", "schema", name);
      writeFileSync(path, readFileSync(path, "utf8").replace(from, to));
    };
    edit("types.ts", '| Base<"any">', '$& | Base<"newAtom"> | Base<"newContainer">');
    edit("kinds.ts", "const ATOMS = [", '$&"newAtom", ');
    edit("kinds.ts", "const CONTAINERS = [", '$&"newContainer", ');
    const tsc = join(root, "node_modules", "typescript", "bin", "tsc");
    const { stdout } = spawnSync(process.execPath, [tsc, "--noEmit", "--singleThreaded"], {
      cwd: copy,
      encoding: "utf8",
    });
    const errors = [...stdout.matchAll(/^(\S+\.ts)\((\d+),\d+\): error/gm)];

    const switches = FOLDERS.flatMap((folder) =>
      readdirSync(join(root, folder), { recursive: true })
        .filter((name) => name.endsWith(".ts"))
        .flatMap((name) => switchesIn(join(folder, name).replaceAll(sep, "/"))),
    );
    assert.ok(switches.length >= 15, `found only ${switches.length} switches`);
    const silent = switches.filter(
      ({ file, from, to }) => !errors.some(([, path, line]) => path === file && line >= from && line <= to),
    );
    assert.deepEqual(silent, []);
  });
});
