// `encode` and `decode` of nested documents, beside cbor-x with plain maps and beside JSON.stringify and JSON.parse.
import assert from "node:assert/strict";
import { Decoder, Encoder, isNativeAccelerationEnabled } from "cbor-x";
import {
  array,
  binding,
  bool,
  decode,
  encode,
  enumeration,
  f32,
  f64,
  i32,
  optional,
  record,
  sequence,
  text,
  u8,
  u16,
  u32,
} from "wirebind";
import { against, median, printTable } from "./support/report.js";

const ROLES = ["warrior", "mage", "archer", "merchant"];
const NAMES = ["Ada", "Bjørn", "Chen Wei", "Dolores the Grey", "Émile", "Farid", "Grace", "Hugo of the Northern Hills"];

const Item = record("item", { name: text(), count: u16(), weight: f64() });
const Character = record("character", {
  id: u32(),
  name: text(),
  role: enumeration(ROLES),
  level: u8(),
  gold: i32(),
  alive: bool(),
  position: record("position", { x: f64(), y: f64() }),
  inventory: sequence(Item),
  motto: optional(text()),
});
const Level = record("level", { title: text(), seed: u32(), tags: sequence(text()), npcs: sequence(Character) });
const Game = record("game", { version: u8(), player: Character, levels: sequence(Level) });

function gameOf(levels, npcs) {
  let state = 1;
  const next = (limit) => {
    state = (state * 48271) % 0x7fffffff;
    return state % limit;
  };
  const times = (length, make) => Array.from({ length }, make);
  const character = () => ({
    id: next(1e9),
    name: NAMES[next(NAMES.length)],
    role: ROLES[next(ROLES.length)],
    level: next(100),
    gold: next(20000) - 5000,
    alive: next(4) > 0,
    position: { x: next(1e6) / 1000, y: next(1e9) / 7e5 },
    inventory: times(next(5), () => ({ name: `item-${next(500)}`, count: next(300), weight: next(5000) / 100 })),
    ...(next(3) === 0 && { motto: "Not all who wander are lost, but this one most certainly is." }),
  });
  const level = (_, i) => ({
    title: `Level ${i}`,
    seed: next(2e9),
    tags: ["cave", "dark"],
    npcs: times(npcs, character),
  });
  // Through JSON, so that every string is flat and every object is as a program that had loaded it would hold it.
  return JSON.parse(JSON.stringify({ version: 3, player: character(), levels: times(levels, level) }));
}

const Sample = record("sample", { temperature: f32(), relativeHumidity: f32(), acceleration: array(f32(), 3) });
const Survey = record("survey", { stations: sequence(record("station", { name: text(), samples: sequence(Sample) })) });

function surveyOf(stations) {
  const sample = (_, i) => ({
    temperature: Math.fround(21 + Math.sin(i)),
    relativeHumidity: Math.fround(45.6 + i / 10),
    acceleration: [Math.sin(i) / 9, Math.cos(i) / 7, 9.81].map(Math.fround),
  });
  const station = (_, i) => ({ name: `Station ${i}`, samples: Array.from({ length: 50 }, sample) });
  return { stations: Array.from({ length: stations }, station) };
}

// A binding runs the user's function for every object, so nothing can be generated for it.
const boundFrom = ({ fields }, types = {}) =>
  binding(
    () => ({}),
    (v, value) => fields.reduce((r, { name, type }) => r.field(name, value, types[name] ?? type), v.record()).out(),
  );
const BoundCharacter = boundFrom(Character, { inventory: sequence(boundFrom(Item)) });
const BoundLevel = boundFrom(Level, { npcs: sequence(BoundCharacter) });
const BoundGame = boundFrom(Game, { player: BoundCharacter, levels: sequence(BoundLevel) });

/** The median processor time of one call of each task, in µs. Unlike wall time, it is little moved by other programs. */
function race(tasks, calls) {
  const times = tasks.map(() => []);
  for (let round = -5; round < 15; round++) {
    for (const [i, task] of tasks.entries()) {
      const start = process.cpuUsage();
      for (let call = 0; call < calls; call++) task();
      const { user, system } = process.cpuUsage(start);
      if (round >= 0) times[i].push((user + system) / calls);
    }
  }
  return times.map(median);
}

/** Reading a character makes the engine join a string that was built in pieces, so that this work is counted too. */
function flat(string) {
  assert.equal(string.charCodeAt(string.length - 1), 0x7d);
  return string;
}

const encoder = new Encoder({ useRecords: false });
const decoder = new Decoder({ useRecords: false, mapsAsObjects: true });
const rows = [];

const DOCUMENTS = [
  ["game", Game, gameOf(1, 4)],
  ["game", Game, gameOf(10, 20)],
  ["game", Game, gameOf(50, 200)],
  ["f32 samples", Survey, surveyOf(10)],
  ["game, by fluent bindings", BoundGame, gameOf(10, 20)],
];

for (const [name, Type, value] of DOCUMENTS) {
  const cbor = Buffer.from(encode(Type, value, "cbor"));
  const theirCbor = Buffer.from(encoder.encode(value));
  const json = encode(Type, value, "json");
  // JSON.stringify is given the short decimals that an f32 prints as, so that both write the same text.
  const parsed = JSON.parse(json);
  assert.equal(JSON.stringify(parsed), json);
  assert.deepEqual(decoder.decode(cbor), value);
  assert.deepEqual(decode(Type, theirCbor, "cbor"), value);
  assert.deepEqual(decode(Type, cbor, "cbor"), value);
  assert.deepEqual(decode(Type, json, "json"), value);

  const comparisons = [
    ["CBOR encode", "cbor-x", 1, () => encode(Type, value, "cbor"), () => encoder.encode(value)],
    ["CBOR decode", "cbor-x", 1, () => decode(Type, cbor, "cbor"), () => decoder.decode(cbor)],
    ["JSON encode", "JSON.stringify", 3, () => flat(encode(Type, value, "json")), () => flat(JSON.stringify(parsed))],
    ["JSON decode", "JSON.parse", 3, () => decode(Type, json, "json"), () => JSON.parse(json)],
  ];
  for (const [what, baseline, target, ...tasks] of comparisons) {
    const [ours, theirs] = race(tasks, Math.ceil(1.5e6 / json.length));
    const size = `${name}, ${(json.length / 1000).toFixed(json.length < 1e4 ? 1 : 0)} kB`;
    rows.push([
      what,
      size,
      ours.toFixed(1),
      baseline,
      theirs.toFixed(1),
      against(ours / theirs, target, { atMost: true }),
    ]);
  }
}

printTable(
  `Nested documents, with every value checked against its type (cbor-x ${isNativeAccelerationEnabled ? "with" : "without"} its native addon)`,
  ["Work", "Document, and its size as JSON", "Wirebind, µs", "Against", "µs", "Wirebind's time"],
  rows.toSorted((a, b) => a[0].localeCompare(b[0])),
);
