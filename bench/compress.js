// What `compress: true` saves on the wire, and what it costs the host.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { f32, i16, record } from "wirebind";
import { readLog } from "wirebind/host";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { SimulatedBoard } from "#host/toolchain/simulate/board";
import { AT_KIND, KIND_SCHEMA } from "#protocol/wire/constants";
import { sharedData } from "../test/support/paths.js";
import { receive } from "../test/support/receive.js";
import { rebooted } from "./support/captures.js";
import { imu } from "./support/datasets.js";
import { cpuMs, printTable, race } from "./support/report.js";

const BATCH = 32;
const BLOCK = 256;
const REPEATS = 20;

/** `perUnit` is the integer that stands for 1 in each column. */
const recordings = [
  { name: imu.name, rows: imu.rows(12_000), periodMs: 2.5, perUnit: [16.4, 16.4, 16.4, 2048, 2048, 2048] },
];
const weather = sharedData("sensors", "weather-venabu-daily.csv");
if (weather) {
  const lines = readFileSync(weather, "utf8").replaceAll(",", ".").split("\n");
  const rows = lines.map((line) => line.split(";").slice(3).map(Number.parseFloat));
  const whole = rows.filter((row) => row.length === 5 && row.every(Number.isFinite));
  recordings.push({ name: "weather recording", rows: whole, periodMs: 1000, perUnit: Array(5).fill(10) });
}

/** A board's first heartbeat and schema, and its frames for these rows, checked against them. */
async function captureOf(type, rows, periodMs, asSamples, compress) {
  const source = `import { openLink } from "wirebind/device";
    import { Row } from "./app.records";
    const stream = openLink().stream(Row, { batch: ${BATCH}, maxDelayMs: 60000, compress: ${compress} });
    global.write = (value) => stream.write(value);
    global.writeBlock = (values) => stream.writeSamples(new ${type.fields[0].type.kind === "f32" ? "Float32" : "Int16"}Array(values), ${periodMs});`;
  const frames = [];
  const { code } = await compileEspruino({ source, types: { Row: type } });
  const board = new SimulatedBoard(code, { seed: 1, output: (bytes) => frames.push(bytes), uncaught: assert.ifError });
  const values = rows.map((row) => Object.fromEntries(row.map((value, i) => [type.fields[i].name, value])));
  for (let i = 0; i < rows.length; i += asSamples ? BLOCK : 1) {
    board.runUntil(i * periodMs);
    if (asSamples) board.global.writeBlock(rows.slice(i, i + BLOCK).flat());
    else board.global.write(values[i]);
  }
  board.stop();
  assert.deepEqual(
    receive(frames).records.map(({ value }) => value),
    values,
  );
  return Buffer.concat(frames.filter((frame, i) => i < 2 || frame[AT_KIND] > KIND_SCHEMA));
}

function reading(capture, type, way, count) {
  const input = rebooted(capture, REPEATS);
  return async () => {
    let records = 0;
    for await (const { length } of readLog(input)[way](type)) records += length;
    assert.equal(records, REPEATS * count);
  };
}

const sizes = [];
const speeds = [];
for (const { name, rows: given, periodMs, perUnit } of recordings) {
  for (const field of [i16(), f32()]) {
    const type = record("row", Object.fromEntries(perUnit.map((_, i) => [`v${i}`, field])));
    const store = (value, i) => (field.kind === "f32" ? Math.fround(value) : Math.round(value * perUnit[i]) + 0);
    const rows = given.map((row) => row.map(store));
    const captures = [];
    for (const asSamples of [false, true]) {
      for (const compress of [false, true]) captures.push(await captureOf(type, rows, periodMs, asSamples, compress));
    }
    const label = `${name}, ${perUnit.length} ${field.kind}`;
    sizes.push([label, ...captures.map(({ length }) => (length / rows.length).toFixed(1))]);
    if (name !== imu.name) continue;
    const tasks = ["batches", "columns"].flatMap((way) =>
      captures.slice(0, 2).map((capture) => reading(capture, type, way, rows.length)),
    );
    const times = await race(tasks, 11, cpuMs);
    speeds.push([label, ...times.map((ms) => `${((REPEATS * rows.length) / ms / 1000).toFixed(1)} M`)]);
  }
}

printTable(
  "Bytes a record in frames of records",
  ["Data", `Batches of ${BATCH}`, "Compressed", `Samples in blocks of ${BLOCK}`, "Compressed"],
  sizes,
);
printTable(
  "Reading those batches, in records a second of processor time",
  ["Data", "Objects", "Compressed", "Columns", "Compressed"],
  speeds,
);
