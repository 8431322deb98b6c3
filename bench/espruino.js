// What a write costs on Espruino, in instructions of an emulated Cortex-M4, and what an app costs in flash and RAM.
import assert from "node:assert/strict";
import { bool, enumeration, f32, i16, optional, record, text, u8, u16 } from "wirebind";
import { ESPRUINO_BIN, ESPRUINO_FIRMWARE, footprintOf } from "../test/support/espruino.js";
import { receive } from "../test/support/receive.js";
import { imu, nineFields } from "./support/datasets.js";
import { BLOCK, measure } from "./support/espruino-meter.js";
import { against, printTable } from "./support/report.js";

const BATCH = 16;

const namesOf = ({ type }) => type.fields.map((field) => field.name);

/** Text is printed with about 11 digits, so it is compared as float32 too. */
function checkValues(dataset, rows) {
  const singles = (table) =>
    table.map((row) => row.map((value) => (typeof value === "number" ? Math.fround(value) + 0 : value)));
  assert.deepEqual(singles(rows), singles(dataset.rows(rows.length)));
  return rows.length;
}

function checkLines(parse) {
  return (dataset, bytes) => {
    const lines = bytes.toString().trim().split("\r\n");
    return checkValues(
      dataset,
      lines.map((line) => parse(line, namesOf(dataset))),
    );
  };
}

function checkFrames(dataset, bytes) {
  const { records, report } = receive(bytes);
  assert.equal(report.complete, true);
  return checkValues(
    dataset,
    records.map(({ value }) => Object.values(value)),
  );
}

// Both text baselines reuse their object. The clock is left unset, which keeps their timestamps short.
const json = () => ({
  setup: "r.time = 0;",
  each: "r.time = getTime(); Serial1.println(JSON.stringify(r));",
  check: checkLines((line, names) => names.map((name) => JSON.parse(line)[name])),
});

const csv = (dataset) => ({
  each: `Serial1.println([getTime(), ${namesOf(dataset).map((name) => `r.${name}`)}].join());`,
  check: checkLines((line) =>
    line
      .split(",")
      .slice(1)
      .map((cell) => (/^[-\d]|^true|^false/.test(cell) ? JSON.parse(cell) : cell)),
  ),
});

const wirebind = (options, link = "") => ({
  opening: `const link = openLink(${link}), stream = link.stream(Type, ${JSON.stringify(options)});`,
  each: "stream.write(r);",
  closing: "link.close();",
  check: checkFrames,
});

const samples = (options) => ({ ...wirebind(options), each: "stream.writeSamples(block, 2.5);", blocks: true });

/** Small integers make short lines and need range checks, so they are the hard case. */
const sixIntegers = {
  name: "IMU as six i16",
  type: record("imu", Object.fromEntries(namesOf(imu).map((name) => [name, i16()]))),
  rows: (count) =>
    imu.rows(count).map((row) => row.map((value, axis) => Math.round(value * (axis < 3 ? 16 : 2048)) + 0)),
};

const mixed = {
  name: "mixed record",
  type: record("climate", {
    temperature: i16({ scale: 0.01 }),
    humidity: u16({ scale: 0.1 }),
    pressure: f32(),
    battery: f32(),
    charging: bool(),
    mode: enumeration(["idle", "heating", "cooling"]),
  }),
  rows: (count) =>
    nineFields
      .rows(count)
      .map((row, i) => [row[1], row[2], row[3], row[8], i % 4 === 0, ["idle", "heating", "cooling"][i % 3]]),
};

/** An optional field makes a record variable-size. Every value is present, which is the most work. */
const optionals = {
  name: "nine fields, all optional",
  type: record("weather", Object.fromEntries(nineFields.type.fields.map(({ name, type }) => [name, optional(type)]))),
  rows: nineFields.rows,
};

const event = {
  name: "event with 20 bytes of text",
  type: record("event", { code: u16(), message: text({ max: 40 }) }),
  rows: (count) => Array.from({ length: count }, (_, i) => [i, `valve ${i % 4} has jammed!!`]),
};

/** Each is [dataset, way of writing, target, Wirebind's way]. */
const both = (dataset, alone, batched) => [
  [dataset, "One record a frame", alone, wirebind({ batch: 1 })],
  [dataset, `Batches of ${BATCH}`, batched, wirebind({ batch: BATCH })],
];
const CASES = [
  ...both(nineFields, 4, 5.5),
  ...both(sixIntegers, 3, 4.3),
  ...both(mixed, 3.3, 4.5),
  ...both(optionals, 2, 2),
  ...both(event, 1, 1),
  [imu, `writeSamples of ${BLOCK}`, 8, samples({})],
  [sixIntegers, `writeSamples of ${BLOCK}`, undefined, samples({})],
];

const count = (value) => Math.round(value).toLocaleString("en");
const times = (ratio) => `${ratio.toFixed(2)}x`;

/** A table that needs the firmware. */
async function printCosts(title, header, rowsOf) {
  const skipped = [header.map((_, column) => (column ? "" : "skipped: ESPRUINO_FIRMWARE is not set"))];
  printTable(`Espruino on Cortex-M4: ${title}`, header, ESPRUINO_FIRMWARE ? await rowsOf() : skipped);
}

async function speedRows() {
  const lines = new Map();
  const rows = [];
  for (const [dataset, name, target, way] of CASES) {
    if (!lines.has(dataset))
      lines.set(dataset, await Promise.all([json(), csv(dataset)].map((line) => measure(dataset, line))));
    const [ours, plain] = await Promise.all(
      [way, { ...way, native: false, rows: way.blocks ? undefined : 64 }].map((each) => measure(dataset, each)),
    );
    const [asJson, asCsv] = lines.get(dataset);
    const overJson = target ? against(asJson / ours, target) : times(asJson / ours);
    rows.push([dataset.name, name, count(ours), count(asJson), overJson, times(asCsv / ours), times(asJson / plain)]);
  }
  return rows;
}

/** Each of `pairs` is [dataset, way of writing, the way without the option, the way with it]. */
async function extraRows(pairs, most) {
  const rows = [];
  for (const [dataset, name, ...ways] of pairs) {
    const [without, having] = await Promise.all(ways.map((way) => measure(dataset, way)));
    const ratio = most ? against(having / without, most, { atMost: true }) : times(having / without);
    rows.push([dataset.name, name, count(without), count(having), ratio]);
  }
  return rows;
}

const COMPRESSED = [sixIntegers, imu].flatMap((dataset) => [
  [dataset, "Batches of 32", ...[false, true].map((compress) => wirebind({ batch: 32, compress }))],
  [dataset, `writeSamples of ${BLOCK}`, ...[false, true].map((compress) => samples({ compress }))],
]);
const RESENT = both(nineFields).map(([dataset, name, , way]) => [
  dataset,
  name,
  way,
  { ...way, opening: way.opening.replace("openLink()", "openLink({ resendBytes: 4096 })") },
]);

const footprints = (type, batch, more) =>
  Promise.all(
    [ESPRUINO_BIN && "linux", ESPRUINO_FIRMWARE && "cortex"].map((engine) => footprintOf(type, batch, engine, more)),
  );

async function sizeRows() {
  const rows = [];
  for (const native of [true, false]) {
    for (const batch of [1, BATCH]) {
      const [linux, cortex] = await footprints(nineFields.type, batch, { native });
      rows.push([
        native ? "native" : "plain",
        batch,
        count(linux.codeBytes),
        linux.cells ?? "skipped",
        cortex.cells ?? "skipped",
      ]);
    }
  }
  return rows;
}

async function controlRows() {
  const types = {
    Tuning: record("tuning", { periodMs: u16({ unit: "ms", default: 250, min: 10 }), gain: f32({ default: 1 }) }),
    Tare: record("tare", { samples: u8() }),
    Tared: record("tared", { offset: f32() }),
  };
  const settings = (options = "{}") => `link.settings(Tuning, ${options});`;
  const command = "link.command(Tare, Tared, (request, reply) => { reply.offset = request.samples; });";
  const [saved, ring] = [settings("{ save: true }"), "resendBytes: 1024"];
  const [linux, cortex] = await footprints(imu.type, 1, {});
  const rows = [];
  for (const [name, more] of [
    ["Settings of two fields", { body: settings() }],
    ["The same, saved", { body: saved }],
    ["A command with a reply", { body: command }],
    ["`resendBytes: 1024`", { options: ring }],
    ["All three", { body: saved + command, options: ring }],
  ]) {
    const [first, second] = await footprints(imu.type, 1, { ...more, types });
    const cells = [first.cells - linux.cells, second.cells - cortex.cells].map((added) => added || "skipped");
    rows.push([name, count(first.codeBytes - linux.codeBytes), ...cells]);
  }
  return rows;
}

await printCosts(
  "instructions a record",
  ["Data", "Way of writing", "Wirebind", "JSON line", "Against JSON", "Against CSV", "Plain writer against JSON"],
  speedRows,
);
const EXTRA = ["Data", "Way of writing", "Without", "With", "Cost"];
await printCosts("what compress adds to a write", EXTRA, () => extraRows(COMPRESSED, 1.5));
await printCosts("what resendBytes adds to a write", EXTRA, () => extraRows(RESENT));
printTable(
  "Espruino: what each part of the two-way link adds to an app with one stream",
  ["Part", "Code (bytes)", "Cells: Linux build, code in RAM", "Cells: Cortex-M4, code in flash"],
  await controlRows(),
);
printTable(
  "Espruino: what a link with one stream adds to an app",
  ["Writer", "Batch", "Code (bytes)", "Cells: Linux build, code in RAM", "Cells: Cortex-M4, code in flash"],
  await sizeRows(),
);
