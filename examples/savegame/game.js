// A game's classes, each with one binding that both saves and loads it, in any format.
import { binding, enumeration, f32, optional, sequence, text, u8, u16 } from "wirebind";

export class Character {
  name = "";
  level = 1;
  role = "warrior";
  inventory = [];
  health = 100;

  toString() {
    return `${this.name}, ${this.role} of level ${this.level} with ${this.health} health`;
  }
}

export class Level {
  name = "";
  npcs = [];
}

export class Game {
  player = new Character();
  levels = [];
  checkpoint = undefined;
}

const Role = enumeration(["warrior", "mage", "archer"]);
const Inventory = sequence(text());

export const CharacterType = binding(
  () => new Character(),
  (v, character) =>
    v
      .record()
      .field("name", character, text())
      .field("level", character, u8())
      // The first version of the game called this field "class".
      .field("role", character, Role, { aliases: ["class"] })
      .field("inventory", character, Inventory)
      // It had no health at all, so its saves get the default.
      .field("health", character, f32(), { default: 100 })
      .out(),
);

const Npcs = sequence(CharacterType);

export const LevelType = binding(
  () => new Level(),
  (v, level) => v.record().field("name", level, text()).field("npcs", level, Npcs).out(),
);

const Levels = sequence(LevelType);
const Checkpoint = optional(u16());

export const GameType = binding(
  () => new Game(),
  (v, game) =>
    v
      .record()
      .field("player", game, CharacterType)
      .field("levels", game, Levels)
      .field("checkpoint", game, Checkpoint)
      .out(),
);

export function newGame() {
  const character = (name, role, level, ...inventory) =>
    Object.assign(new Character(), { name, role, level, inventory });
  const level = (name, ...npcs) => Object.assign(new Level(), { name, npcs });
  return Object.assign(new Game(), {
    player: character("Ingrid", "archer", 12, "longbow", "rope"),
    levels: [
      level("Harbour", character("Old Sindre", "warrior", 8, "axe"), character("Tove", "mage", 6)),
      level("Glacier", character("Frost warden", "mage", 21, "staff")),
    ],
    checkpoint: 3,
  });
}
