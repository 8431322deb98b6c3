// Wirebind on Moddable XS, against JSON lines, CSV lines and cbor-x. With arm-none-eabi-gcc and QEMU it counts
// instructions on a Cortex-M3; without them, or with --host, it takes CPU time on this machine.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { f32, i16, record, u8, u16 } from "wirebind";
import { bundleForXs } from "#host/toolchain/moddable/engine";
import { layoutOf } from "#protocol/schema/layout";
import { appOf } from "../test/moddable/support.js";
import { tempDir } from "../test/support/paths.js";
import { random } from "../test/support/receive.js";
import { compileHost } from "../test/support/xs/engine.js";
import { runOnXs } from "../test/support/xs/run.js";
import { CORTEX_M, hasCortexM, runOnCortexM } from "./support/cortex-m.js";
import { imu, nineFields } from "./support/datasets.js";
import { against, printTable } from "./support/report.js";
import { BLOCK, cborX, csv, floor, json, wirebind } from "./support/xs-ways.js";

const emulated = !process.argv.includes("--host") && hasCortexM();
const run = emulated ? runOnCortexM : runOnXs;
const ROWS = emulated ? 640 : 12000;
const BATCH = 16;

/** Small integers are what JSON prints fastest, so this is Wirebind's worst case. */
const rawImu = {
  name: `${imu.name}, as six i16`,
  type: record("raw", Object.fromEntries(imu.type.fields.map(({ name }) => [name, i16()]))),
  rows: (count) =>
    imu.rows(count).map((row) => row.map((value, axis) => Math.round(value * (axis < 3 ? 16.4 : 2048)) + 0)),
};

/** Rows from all through the data. */
function rowsOf(dataset) {
  const all = dataset.rows(12000);
  return Array.from({ length: ROWS }, (_, i) => all[Math.floor((i * all.length) / ROWS)]);
}

/** The cost of a record, less that of the loop that fetches the readings, and whether it allocates. */
async function measure(dataset, way) {
  const { fields } = dataset.type;
  const rows = rowsOf(dataset);
  const step = way.blocks ? BLOCK * fields.length : fields.length;
  const fetch = way.blocks
    ? `for (let i = 0; i < ${step}; i++) block[i] = rows[at + i];`
    : fields.map(({ name }, i) => `r.${name} = rows[at + ${i}];`).join("");
  const loop = (each) =>
    `meter(() => { for (let at = 0; at < rows.length; at += ${step}) { ${fetch} stall(2.5); ${each} } })`;
  // A plain array keeps whole numbers as integers, as a sensor's driver would.
  const statements = `
    const room = native("host_room"), r = T.create();
    const rows = Array.from(new Float64Array(input()), (value) => (Number.isInteger(value) ? value | 0 : value));
    const block = new ${layoutOf(dataset.type).groups[0].element.name}Array(${step});
    ${way.setup}
    report(${loop("")});
    report(${loop(way.each)});
    ${way.end ?? ""}`;
  const { bytes, reports } = await run(appOf({ T: dataset.type }, statements), Float64Array.from(rows.flat()));
  const singles = (table) => table.map((row) => row.map((value) => Math.fround(value) + 0));
  assert.deepEqual(singles(way.read(bytes)), singles(rows));
  const [idle, busy] = reports;
  return { cost: (busy.cost - idle.cost) / ROWS, allocates: Object.values(busy.allocated).some(Boolean) };
}

const count = (value) => Math.round(value).toLocaleString("en");
const cost = ({ cost }) => (emulated ? count(cost) : cost.toFixed(2));

/** Instruction counts do not mind company; timings do. */
async function measureAll(dataset, ways) {
  if (emulated) return Promise.all(ways.map((way) => measure(dataset, way)));
  const results = [];
  for (const way of ways) results.push(await measure(dataset, way));
  return results;
}

async function compare(dataset) {
  const { type } = dataset;
  const others = {
    "JSON line": json(type),
    "CSV line": csv(type),
    "cbor-x, maps": cborX(type, false),
    "cbor-x, shared structures": cborX(type, true),
  };
  const theirs = await measureAll(dataset, Object.values(others));
  const [asJson, asCsv, ...asCbor] = theirs.map(({ cost }) => cost);
  const cases = [
    ["one record a frame", dataset === rawImu ? 3.5 : 7, 1, false],
    [`batches of ${BATCH}`, dataset === rawImu ? 6 : 10, BATCH, false],
    ...(dataset === nineFields ? [] : [[`writeSamples of ${BLOCK}`, 8, BLOCK, true]]),
  ];
  const allocates = (result) => (result.allocates ? "yes" : "no");
  const rows = [];
  for (const [name, target, batch, blocks] of cases) {
    const [ours, bare] = await measureAll(dataset, [
      wirebind(type, blocks ? 1 : batch, blocks),
      floor(type, batch, blocks),
    ]);
    const ratio = (other, goal) => (goal ? against(other / ours.cost, goal) : `${(other / ours.cost).toFixed(2)}x`);
    const ratios = [ratio(asJson, target), ratio(asCsv), ratio(Math.min(...asCbor), 5)];
    rows.push([`Wirebind, ${name}`, cost(ours), cost(bare), allocates(ours), ...ratios]);
  }
  return [
    ...rows,
    ...Object.keys(others).map((name, i) => [name, cost(theirs[i]), "", allocates(theirs[i]), "", "", ""]),
  ];
}

const unit = emulated
  ? "on Cortex-M3, instructions a record"
  : "on this machine (Cortex-M skipped), microseconds of CPU a record";
for (const dataset of [nineFields, imu, rawImu]) {
  printTable(
    `XS ${unit}: ${dataset.name}`,
    ["Way of writing", "Cost", "Floor", "Allocates", "Against JSON", "Against CSV", "Against the faster cbor-x"],
    await compare(dataset),
  );
}

const ringCosts = [];
for (const [name, batch, blocks] of [
  ["one record a frame", 1, false],
  [`batches of ${BATCH}`, BATCH, false],
  [`writeSamples of ${BLOCK}`, 1, true],
]) {
  const ways = ["", "{ resendBytes: 4096 }"].map((link) => wirebind(rawImu.type, batch, blocks, { link }));
  const [plain, keeping] = await measureAll(rawImu, ways);
  const more = `${(100 * (keeping.cost / plain.cost - 1)).toFixed(1)}%`;
  ringCosts.push([name, cost(plain), cost(keeping), more, keeping.allocates ? "yes" : "no"]);
}
printTable(
  `XS ${unit}, with resendBytes (target: at most 25% more): ${rawImu.name}`,
  ["Way of writing", "Without", "With", "More", "Allocates"],
  ringCosts,
);

/** What cannot be compressed costs the attempt, and saves nothing. */
const draw = random(5);
const noise = {
  name: "noise, as six i16",
  type: rawImu.type,
  rows: (count) => Array.from({ length: count }, () => rawImu.type.fields.map(() => ((draw() * 65536) << 16) >> 16)),
};
const compressCosts = [];
for (const dataset of [rawImu, imu, noise]) {
  for (const blocks of [false, true]) {
    const ways = [false, true].map((compress) => wirebind(dataset.type, blocks ? 1 : BLOCK, blocks, { compress }));
    const [plain, packed] = await measureAll(dataset, ways);
    compressCosts.push([
      dataset.name,
      `${blocks ? "writeSamples" : "batches"} of ${BLOCK}`,
      cost(plain),
      cost(packed),
      against(packed.cost / plain.cost, 1.5, { atMost: true }),
      packed.allocates ? "yes" : "no",
    ]);
  }
}
printTable(
  `XS ${unit}, with compress`,
  ["Data", "Way of writing", "Without", "With", "Ratio", "Allocates"],
  compressCosts,
);

/** Flash taken by the C functions that the code names, and by what they call. The host's folder keeps their objects. */
async function nativeBytes(code) {
  const cwd = join(await compileHost(CORTEX_M), "..");
  const objects = readdirSync(cwd).filter((name) => /^wirebind_.*\.o$/.test(name));
  const roots = [...code.matchAll(/"(wirebind_\w+)"/g)].flatMap(([, name]) => ["-u", name]);
  const linked = join(tempDir(), "linked.o");
  execFileSync("arm-none-eabi-ld", ["-r", "--gc-sections", ...roots, ...objects, "-o", linked], { cwd });
  return Number(execFileSync("arm-none-eabi-size", [linked], { encoding: "utf8" }).match(/\d+/)[0]);
}

async function footprint(types, batch, { options = "", declare = "", compress = false } = {}) {
  const streamOptions = `{ batch: ${batch}${compress ? ", compress: true" : ""} }`;
  const open = `const link = openLink(${options}), stream = link.stream(T, ${streamOptions}); ${declare}`;
  const { code, runtime } = await bundleForXs(appOf(types, `${open} stream.write(T.create());`));
  // From a file, since words in the measuring app would add parts to its own runtime.
  const sizes = 'JSON.parse(String.fromArrayBuffer(input())).map(native("host_byte_code_size"))';
  const { reports } = await run(
    appOf(types, `const before = memory(); ${open} report([before, memory()]); report(${sizes}); link.close();`),
    JSON.stringify([code, runtime]),
  );
  const [[before, after], [appBytes, runtimeBytes]] = reports;
  const grown = (name) => after[name] - before[name];
  const heapBytes = grown("slotBytes") + grown("chunkBytes");
  return [appBytes, runtimeBytes, await nativeBytes(code + runtime), heapBytes, grown("mallocBytes")];
}

const FOOTPRINT = ["App's byte code", "Runtime's byte code", "C code", "XS heap"];
const footprints = [];
for (const dataset of [nineFields, imu]) {
  for (const [batch, compress] of [[1], [BATCH], [BATCH, true]]) {
    const sizes = emulated && (await footprint({ T: dataset.type }, batch, { compress })).map(count);
    footprints.push([dataset.name, compress ? `${batch}, compressed` : batch, ...(sizes || Array(5).fill("skipped"))]);
  }
}
printTable(
  "XS on Cortex-M3: what a link with one stream takes, in bytes",
  ["Data", "Batch", ...FOOTPRINT, "C heap, with the 4,096-byte queue"],
  footprints,
);

const scale = {
  T: imu.type,
  Tuning: record("tuning", { periodMs: u16({ unit: "ms", default: 250, min: 10 }), gain: f32({ default: 1 }) }),
  Tare: record("tare", { samples: u8() }),
  Tared: record("tared", { offset: f32() }),
};
const options = "{ resendBytes: 4096 }";
const [command, saved] = ["link.command(Tare, Tared, () => {});", "link.settings(Tuning, { save: true });"];
const PARTS = {
  "resendBytes: 4096": { options },
  "A command with a reply": { declare: command },
  "Settings of two fields": { declare: "link.settings(Tuning);" },
  "The same, saved": { declare: saved },
  "All together": { options, declare: command + saved },
};
const plain = emulated && (await footprint(scale, 1));
const added = [];
for (const [name, part] of Object.entries(PARTS)) {
  const sizes = emulated && (await footprint(scale, 1, part)).map((bytes, i) => count(bytes - plain[i]));
  added.push([name, ...(sizes || Array(5).fill("skipped"))]);
}
printTable("XS on Cortex-M3: what the two-way link adds, in bytes", ["Part", ...FOOTPRINT, "C heap"], added);
