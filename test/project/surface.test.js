// The entry points, their names, the flags and the public URLs are a promise. Adding one means adding it here and to the docs; none may go.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { routesFor } from "#host/dashboard/server/routes";
import { root } from "../support/paths.js";

const TABLE = "encoding delimiter decimal date-order header-line extra-columns missing verbatim";
const FILTER = "type device since until follow";
const CONTROL = "port device baud timeout json";
const FLAGS = {
  init: "target",
  add: "dir site update",
  build: "target out no-native",
  flash: "target port baud ram no-native board",
  simulate: "out sensors duration baud realtime",
  replay: `out schema type device time-column time-unit keep-going batch speed baud ${TABLE}`,
  ports: "json",
  listen: `text log rotate-size rotate-every format units type quiet duration count wait baud dtr rts web allow-control port host
    mqtt mqtt-format mqtt-topic mqtt-ca mqtt-cert mqtt-key`,
  get: CONTROL,
  set: CONTROL,
  call: CONTROL,
  decode: `format out partition units ${FILTER}`,
  check: `json ${FILTER}`,
  convert: `from to out schema type keep-going path indent byte-order max-depth max-item-bytes ${TABLE}`,
  view: "port host",
};
const EXPORTS = {
  protocol: `bool u8 u16 u32 u64 i8 i16 i32 i64 f32 f64 enumeration array record text bytes datetime uuid sequence map
    optional variant set url typedArray any recursive binding adapter
    encode decode createEncoder encodeItems decodeItems decodeEntries convert ConvertOptions BindError SchemaError Simple Tagged
    Infer Type TypeLike Meta Metadata RecordType OptionalType Declared Standard FormatName WriteOptions ReadOptions DecodeOptions Encoder
    ItemsOptions ValueCursor RecordCursor SequenceCursor Done Problem ProblemCode Position Format Field Writer Reader BaseReader Atom`,
  device:
    "openLink every cborWriter Link LinkOptions SettingsOptions Stream StreamOptions CborValue CborRecord CborSequence CborDone",
  host: `connect readLog openStore Connection ConnectOptions ReadLogOptions Readings Reading Report StreamReport Notice
    ControlError ControlOptions Chunk Column Store Collection Entry Key Change SensorBoard`,
  "protocol/browser": `connect readLog ControlError Connection ConnectOptions ReadLogOptions ControlOptions
    Readings Reading Report StreamReport Notice Chunk Column`,
};

const words = (text) => text.match(/[\w-]+/g).sort();
const read = (...path) => readFileSync(join(root, ...path), "utf8");
const docs = readdirSync(join(root, "docs"))
  .filter((file) => file.endsWith(".md"))
  .map((file) => read("docs", file))
  .join("\n");
const undocumented = (names, before) => names.filter((name) => !new RegExp(`${before}${name}(?![\\w-])`).test(docs));

describe("the public surface", () => {
  for (const [folder, names] of Object.entries(EXPORTS)) {
    it(`has these exports from ${folder}, all in the docs`, () => {
      // Read from the source, since types leave no trace at run time.
      const source = read(folder, "index.ts");
      const lists = [...source.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].map(([, list]) => list);
      assert.equal(lists.length, source.match(/^export /gm).length);
      assert.deepEqual(words(lists.join().replace(/\btype |\w+ as /g, "")), words(names));
      assert.deepEqual(undocumented(words(names), "(?:`|\\n)"), []);
    });
  }

  it("has these entry points", () => {
    const paths = [".", "./device", "./host", "./browser", "./espruino", "./manifest.json", "./package.json"];
    assert.deepEqual(Object.keys(JSON.parse(read("package.json")).exports), paths);
  });

  it("has this URL beside the dashboard's page and its private /api/, with these parameters in the docs", () => {
    const routes = [...routesFor().keys()].filter((route) => !route.includes(" /api/"));
    assert.deepEqual(routes, ["GET /records.csv"]);
    const urls = [...read("docs/dashboard.md").matchAll(/^\| `(\/.*?)` \|/gm)].map(([, url]) =>
      url.replace(/=\w*/g, ""),
    );
    assert.deepEqual(urls, ["/", "/?device&type&from&to", "/?device&type&last", "/records.csv?device&type&from&to"]);
  });

  it("has the version of the changelog's first heading, in the lock file too", () => {
    const lock = JSON.parse(read("package-lock.json"));
    const [, version] = /^## (\S+)/m.exec(read("CHANGELOG.md"));
    const stated = [JSON.parse(read("package.json")), lock, lock.packages[""]].map((each) => each.version);
    assert.deepEqual(stated, [version, version, version]);
  });

  it("has these commands and flags, all in the docs", async () => {
    const commands = [...read("host/cli/main.ts").matchAll(/(\w+): \(\) => import/g)].map(([, name]) => name);
    assert.deepEqual(commands, Object.keys(FLAGS));
    for (const name of commands) {
      const command = new Command(name);
      (await import(`#host/cli/${name}`)).define(command);
      const flags = command.options.filter((option) => !option.hidden).map((option) => option.name());
      assert.deepEqual(flags.sort(), words(FLAGS[name]), name);
      assert.deepEqual(undocumented(flags, "--"), [], name);
    }
  });
});
