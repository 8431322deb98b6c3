// What a write costs on Espruino, in instructions of an emulated Cortex-M4, and what an app costs in flash and RAM.
import assert from "node:assert/strict";
import { f32, i16, optional, record, u8, u16 } from "wirebind";
import { layoutOf } from "#protocol/schema/layout";
import { ESPRUINO_BIN, ESPRUINO_FIRMWARE, footprintOf } from "../test/support/espruino.js";
import { receive } from "../test/support/receive.js";
import { imu, nineFields } from "./support/datasets.js";
import { BLOCK, measure } from "./support/espruino-meter.js";

import { against, printTable } from "./support/report.js";

const BATCH = 16;

const namesOf = ({ type }) => type.fields.map((field) => field.name);

/** Text is printed with about 11 digits, so it is compared as float32 too. */
function checkValues(dataset, rows) {
  const singles = (table) => table.map((row) => row.map((value) => Math.fround(value) + 0));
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

/** Bare frames hold each element type's values together, for `records` records at a time. */
function checkBare(records) {
  return (dataset, bytes) => {
    const { groups, leaves, recordBytes } = layoutOf(dataset.type);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const rows = Array.from({ length: bytes.length / recordBytes }, (_, row) =>
      leaves.map(({ group, index }) => {
        const { element, count } = groups[group];
        const before = groups.slice(0, group).reduce((sum, other) => sum + other.count * other.element.bytes, 0);
        const frame = (row - (row % records)) * recordBytes + before * records;
        return view[`get${element.name}`](frame + ((row % records) * count + index) * element.bytes, true);
      }),
    );
    return checkValues(dataset, rows);
  };
}

// Both text baselines reuse their object. The clock is left unset, which keeps their timestamps short.
const json = () => ({
  setup: "r.time = 0;",
  each: "r.time = getTime(); Serial1.println(JSON.stringify(r));",
  check: checkLines((line, names) => names.map((name) => JSON.parse(line)[name])),
});

const csv = (dataset) => ({
  each: `Serial1.println([getTime(), ${namesOf(dataset).map((name) => `r.${name}`)}].join());`,
  check: checkLines((line) => line.split(",").slice(1).map(Number)),
});

const wirebind = (batch, each = "stream.write(r);") => ({
  opening: `const link = openLink(), stream = link.stream(Type, { batch: ${batch} });`,
  each,
  closing: "link.close();",
  check: checkFrames,
});

/** The stores and the write call, with no timestamp, checks, framing or checksum. */
function floor(dataset, records) {
  const { groups, leaves, recordBytes } = layoutOf(dataset.type);
  let offset = 0;
  const views = groups.map(({ element, count }, g) => {
    const view = `a${g} = new ${element.name}Array(bytes.buffer, ${offset}, ${count * records}), s${g} = a${g}.set.bind(a${g})`;
    offset += count * records * element.bytes;
    return view;
  });
  const stores = groups.map(({ count }, g) => {
    const values = leaves.filter((leaf) => leaf.group === g).map(({ path }) => `r.${path[0]}`);
    if (count === 1) return `a${g}[${records > 1 ? "n" : 0}] = ${values};`;
    return `s${g}([${values}]${records > 1 ? `, n * ${count}` : ""});`;
  });
  return {
    setup: `var n = 0, bytes = new Uint8Array(${recordBytes * records}), ${views}, send = Serial1.write.bind(Serial1, bytes);`,
    each: stores.join("") + (records > 1 ? `if (++n === ${records}) { n = 0; send(); }` : "send();"),
    check: checkBare(records),
  };
}

const resending = (batch) => ({
  ...wirebind(batch),
  opening: wirebind(batch).opening.replace("openLink()", "openLink({ resendBytes: 4096 })"),
});

const withoutCrc = (code) => code.replace("E.CRC32", "E.missing");

/** Small integers make short lines and need range checks, so they are the hard case. */
const sixIntegers = {
  name: "IMU as six i16",
  type: record("imu", Object.fromEntries(namesOf(imu).map((name) => [name, i16()]))),
  rows: (count) =>
    imu.rows(count).map((row) => row.map((value, axis) => Math.round(value * (axis < 3 ? 16 : 2048)) + 0)),
};

/** One optional field makes a record variable-size. */
const variableSize = {
  ...nineFields,
  type: record("weather", {
    ...Object.fromEntries(nineFields.type.fields.map(({ name, type }) => [name, type])),
    station: optional(u16()),
  }),
};

/** Each is [name, target, Wirebind's way, the floor]. */
function casesOf(dataset) {
  const [one, many] = [floor(dataset, 1), floor(dataset, BATCH)];
  const target = (ratio) => (dataset === sixIntegers ? undefined : ratio);
  const cases = [
    ["One record a frame", target(1.25), wirebind(1), one],
    [`Batches of ${BATCH}`, target(1.7), wirebind(BATCH), many],
  ];
  if (dataset !== nineFields) {
    const samples = { ...wirebind(1, "stream.writeSamples(block, 2.5);"), blocks: true };
    const bare = { each: "Serial1.write(blockBytes);", blocks: true, check: checkBare(BLOCK) };
    return [...cases, [`writeSamples of ${BLOCK}`, 8, samples, bare]];
  }
  return [
    ...cases,
    ["One record a frame, no E.CRC32", undefined, { ...wirebind(1), rewrite: withoutCrc, rows: 8 }, one],
    ["As a variable-size record", undefined, { ...wirebind(1), dataset: variableSize, rows: 32 }, one],
  ];
}

const count = (value) => Math.round(value).toLocaleString("en");

async function speedRows(dataset) {
  if (!ESPRUINO_FIRMWARE) return [[dataset.name, "skipped: ESPRUINO_FIRMWARE is not set", ...Array(6).fill("")]];
  const costs = new Map();
  const cost = (way) => {
    const key = `${way.setup}${way.opening}${way.each}${way.rewrite}${way.rows}`;
    if (!costs.has(key)) costs.set(key, measure(way.dataset ?? dataset, way));
    return costs.get(key);
  };
  const lines = await Promise.all([json(), csv(dataset)].map(cost));
  const rows = [];
  for (const [name, target, ...ways] of casesOf(dataset)) {
    const [ours, bare] = await Promise.all(ways.map(cost));
    const [overJson, overCsv] = lines.map((theirs) => theirs / ours);
    const ratios = [target ? against(overJson, target) : `${overJson.toFixed(2)}x`, `${overCsv.toFixed(2)}x`];
    rows.push([dataset.name, name, ...[ours, bare, ...lines].map(count), ...ratios]);
  }
  return rows;
}

async function sizeRows(dataset) {
  const rows = [];
  for (const batch of [1, BATCH]) {
    const engines = [ESPRUINO_BIN && "linux", ESPRUINO_FIRMWARE && "cortex"];
    const [linux, cortex] = await Promise.all(engines.map((engine) => footprintOf(dataset.type, batch, engine)));
    rows.push([dataset.name, batch, count(linux.codeBytes), linux.cells ?? "skipped", cortex.cells ?? "skipped"]);
  }
  return rows;
}

async function resendRows() {
  if (!ESPRUINO_FIRMWARE) return [["skipped: ESPRUINO_FIRMWARE is not set", "", "", "", ""]];
  const rows = [];
  for (const dataset of [nineFields, imu]) {
    for (const batch of [1, BATCH]) {
      const [plain, kept] = await Promise.all([wirebind(batch), resending(batch)].map((way) => measure(dataset, way)));
      rows.push([dataset.name, batch, count(plain), count(kept), `${Math.round((kept / plain - 1) * 100)}%`]);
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
  const footprints = (more) =>
    Promise.all(
      [ESPRUINO_BIN && "linux", ESPRUINO_FIRMWARE && "cortex"].map((engine) => footprintOf(imu.type, 1, engine, more)),
    );
  const [linux, cortex] = await footprints({});
  const rows = [];
  for (const [name, more] of [
    ["Settings of two fields", { body: settings() }],
    ["The same, saved", { body: saved }],
    ["A command with a reply", { body: command }],
    ["`resendBytes: 1024`", { options: ring }],
    ["All three", { body: saved + command, options: ring }],
  ]) {
    const [first, second] = await footprints({ ...more, types });
    const cells = [first.cells - linux.cells, second.cells - cortex.cells].map((added) => added || "skipped");
    rows.push([name, count(first.codeBytes - linux.codeBytes), ...cells]);
  }
  return rows;
}

printTable(
  "Espruino on Cortex-M4: instructions a record",
  ["Data", "Way of writing", "Wirebind", "Floor", "JSON line", "CSV line", "Against JSON", "Against CSV"],
  [...(await speedRows(nineFields)), ...(await speedRows(imu)), ...(await speedRows(sixIntegers))],
);
printTable(
  "Espruino on Cortex-M4: what resendBytes adds to a write",
  ["Data", "Batch", "Without", "With", "More"],
  await resendRows(),
);
printTable(
  "Espruino: what each part of the two-way link adds to an app with one stream",
  ["Part", "Code (bytes)", "Cells: Linux build, code in RAM", "Cells: Cortex-M4, code in flash"],
  await controlRows(),
);
printTable(
  "Espruino: what a link with one stream adds to an app",
  ["Data", "Batch", "Code (bytes)", "Cells: Linux build, code in RAM", "Cells: Cortex-M4, code in flash"],
  [...(await sizeRows(nineFields)), ...(await sizeRows(imu))],
);
