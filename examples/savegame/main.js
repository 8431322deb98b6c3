// Saves a game as JSON and as CBOR, loads both again, and loads a save from before `health` was added.
// Run: node examples/savegame/main.js [FOLDER]
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { decode, encode } from "wirebind";
import { GameType, newGame } from "./game.js";

const folder = process.argv[2] ?? mkdtempSync(join(tmpdir(), "savegame-"));
const game = newGame();
game.player.health = 72.5;

for (const format of ["json", "cbor"]) {
  const path = join(folder, `save.${format}`);
  writeFileSync(path, encode(GameType, game, format, { indent: 2 }));
  const bytes = readFileSync(path);
  console.log(`${path} (${bytes.length} bytes): ${decode(GameType, bytes, format).player}`);
}

const old = decode(GameType, readFileSync(new URL("old-save.json", import.meta.url)), "json");
console.log(`old-save.json: ${old.player}`);
