import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decode as decodeCbor } from "cbor-x";
import { any, decode, encode } from "wirebind";
import { lua } from "../../examples/custom-format/lua.js";
import { Character, GameType, Level, newGame } from "../../examples/savegame/game.js";
import { root, tempDir } from "../support/paths.js";

const run = (name, ...args) =>
  execFileSync(process.execPath, [join(root, "examples", name, "main.js"), ...args], { encoding: "utf8" });

describe("examples", () => {
  it("savegame saves to JSON and CBOR, and loads both and an old save", () => {
    const folder = tempDir();
    const lines = run("savegame", folder).trim().split("\n");
    assert.deepEqual(
      lines.map((line) => line.split(": ")[1]),
      [...Array(2).fill("Ingrid, archer of level 12 with 72.5 health"), "Ingrid, archer of level 4 with 100 health"],
    );
    const saved = (name) => readFileSync(join(folder, name));
    assert.deepEqual(decodeCbor(saved("save.cbor")), JSON.parse(saved("save.json")));
  });

  it("savegame's one binding rebuilds instances from every format", () => {
    for (const format of ["json", "cbor", "ndjson", "cbor-seq", "xml", "ini", "csv", "tsv", "binary", "value"]) {
      const game = decode(GameType, encode(GameType, newGame(), format), format);
      assert.deepEqual(game, newGame(), format);
      assert.ok(game.levels[1] instanceof Level && game.levels[1].npcs[0] instanceof Character);
    }
  });

  it("custom-format writes Lua", () => {
    assert.match(run("custom-format"), /^return \{\["player"\] = \{\["name"\] = "Ingrid", .*\["checkpoint"\] = 3\}\n$/);
    assert.equal(
      encode(any(), { a: [1, null, 'é"'], b: {} }, lua),
      'return {["a"] = {1, nil, "\\195\\169\\034"}, ["b"] = {}}',
    );
  });
});
