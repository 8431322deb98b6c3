// Run: node examples/custom-format/main.js
import { encode } from "wirebind";
import { GameType, newGame } from "../savegame/game.js";
import { lua } from "./lua.js";

console.log(encode(GameType, newGame(), lua));
