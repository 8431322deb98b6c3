// Bytes on the wire, capture to typed objects and to columns, and the start-up time of `decode`.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { Encoder, FLOAT32_OPTIONS } from "cbor-x";
import { readLog } from "wirebind/host";
import { packedBytes } from "#protocol/schema/layout";
import { bin } from "../test/support/cli.js";
import { tempDir } from "../test/support/paths.js";
import { collect, writeLog } from "../test/support/recording.js";
import { captureOf, rebooted, stamped, WORKLOADS } from "./support/captures.js";
import { against, cpuMs, printTable, race } from "./support/report.js";

const REPEATS = 30;
const MAVLINK_FRAME_BYTES = 12;
const TIMESTAMP_BYTES = 4;

const repeated = (bytes) => Buffer.concat(Array(REPEATS).fill(bytes));
const singles = (value) => Object.fromEntries(Object.entries(value).map(([name, x]) => [name, Math.fround(x)]));

function cborX(workload, options) {
  const codec = new Encoder({ useFloat32: FLOAT32_OPTIONS.ALWAYS, ...options });
  const bytes = Buffer.concat(stamped(workload).map((value) => Buffer.from(codec.encode(value))));
  return { bytes, each: (input, use) => codec.decodeMultiple(input, use) };
}

function lines(workload, format) {
  const bytes = Buffer.from(
    stamped(workload)
      .map((value) => `${format(value)}\n`)
      .join(""),
  );
  const each = (input, use) => {
    const text = input.toString();
    for (let at = 0, end; at < text.length; at = end + 1) {
      end = text.indexOf("\n", at);
      use(JSON.parse(text.slice(at, end)));
    }
  };
  return { bytes, each };
}

/** Each side adds up the last field of every record, and its sum is checked. */
async function speedRows(workload, captures, baselines) {
  const { type, values } = workload;
  const field = type.fields.at(-1).name;
  const expected = REPEATS * values.reduce((sum, value) => sum + value[field], 0);
  const check = (sum) => assert.ok(Math.abs(sum / expected - 1) < 1e-6);
  // Functions of their own for each side, so that no side's property access is slowed by the shapes of another.
  const ours = (capture) => {
    const input = rebooted(capture, REPEATS);
    const add = new Function(
      "batch",
      `let sum = 0; for (const r of batch) sum += r.value.${field}; return sum; // ${capture.length}`,
    );
    return async () => {
      let sum = 0;
      for await (const batch of readLog(input).batches(type)) sum += add(batch);
      check(sum);
    };
  };
  const columns = (capture) => {
    const input = rebooted(capture, REPEATS);
    const add = new Function(
      "column",
      `let sum = 0; for (let i = 0; i < column.length; i++) sum += column[i]; return sum; // ${capture.length}`,
    );
    return async () => {
      let sum = 0;
      for await (const chunk of readLog(input).columns(type)) sum += add(chunk.value[field]);
      check(sum);
    };
  };
  const theirs = ({ bytes, each }) => {
    const input = repeated(bytes);
    const total = new Float64Array(1);
    const add = new Function("total", `return (value) => { total[0] += value.${field}; }; // ${bytes.length}`)(total);
    return () => {
      total[0] = 0;
      each(input, add);
      check(total[0]);
    };
  };
  // The floor: the same objects from bare floats, in arrays of 512, with no frames, checksum or counting.
  const bare = new Function(
    "floats",
    `let sum = 0;
    for (let seq = 0, at = 0; at < floats.length; ) {
      const batch = new Array(Math.min(512, (floats.length - at) / ${type.fields.length}));
      for (let i = 0; i < batch.length; i++, seq++) {
        const value = { ${type.fields.map(({ name, type }) => `${name}: floats[at++]${type.kind === "f32" ? "" : " | 0"}`)} };
        batch[i] = { type: "", device: "", seq, time: null, uptimeMs: seq, value };
      }
      for (const record of batch) sum += record.value.${field};
    }
    return sum;`,
  );
  const floats = Float32Array.from(Array(REPEATS).fill(values.flatMap(Object.values)).flat());
  const { structures, maps, json } = baselines;
  const tasks = [
    ours(captures[32]),
    ours(captures[1]),
    ...[structures, maps, json].map(theirs),
    () => check(bare(floats)),
    columns(captures[32]),
    columns(captures[1]),
  ];
  const times = await race(tasks, 21, cpuMs);
  const rate = (side) => `${((REPEATS * values.length) / times[side] / 1000).toFixed(2)} M`;
  const row = (name, us, other, them, target) => {
    const ratio = times[them] / times[us];
    return [workload.name, name, rate(us), other, rate(them), target ? against(ratio, target) : `${ratio.toFixed(2)}x`];
  };
  return [
    row("columns, batches of 32", 6, "cbor-x, shared structures", 2, 5),
    row("columns, batches of 32", 6, "NDJSON, `JSON.parse`", 4, 50),
    row("columns, one a frame", 7, "cbor-x, shared structures", 2),
    row("objects, batches of 32", 0, "cbor-x, shared structures", 2, 1.5),
    row("objects, batches of 32", 0, "NDJSON, `JSON.parse`", 4, 20),
    row("floor: the objects alone", 5, "NDJSON, `JSON.parse`", 4),
    row("objects, one a frame", 1, "cbor-x, plain maps", 3, 2),
    row("objects, one a frame", 1, "cbor-x, shared structures", 2),
  ];
}

const speeds = [];
const sizes = [];
for (const workload of WORKLOADS) {
  const { type, values } = workload;
  const captures = {};
  for (const batch of [1, 16, 32]) {
    captures[batch] = await captureOf(workload, batch);
    const records = await collect(readLog(captures[batch]).records(type));
    assert.deepEqual(
      records.map((record) => record.value),
      values.map(singles),
    );
    const chunks = await collect(readLog(captures[batch]).columns(type));
    for (const { name } of type.fields) {
      assert.deepEqual(
        chunks.flatMap((chunk) => [...chunk.value[name]]),
        records.map((record) => record.value[name]),
      );
    }
  }
  const baselines = {
    structures: cborX(workload, { structures: [], useRecords: true }),
    maps: cborX(workload, { useRecords: false, variableMapSize: true }),
    json: lines(workload, JSON.stringify),
  };
  for (const { bytes, each } of Object.values(baselines)) {
    const read = [];
    each(bytes, (value) => void read.push(singles(value)));
    assert.deepEqual(read, stamped(workload).map(singles));
  }
  speeds.push(...(await speedRows(workload, captures, baselines)));

  const csv = lines(workload, (value) => Object.values(value).join());
  const compressed = await captureOf(workload, 16, true);
  assert.deepEqual(
    await collect(readLog(compressed).records(type)),
    await collect(readLog(captures[16]).records(type)),
  );
  const streams = [captures[1], captures[16], compressed, baselines.json.bytes, csv.bytes, baselines.maps.bytes];
  sizes.push([
    workload.name,
    ...streams.map((bytes) => (bytes.length / values.length).toFixed(1)),
    MAVLINK_FRAME_BYTES + TIMESTAMP_BYTES + packedBytes(type),
    against(baselines.json.bytes.length / captures[16].length, 3.7),
  ]);
}

printTable(
  "Bytes a record on the wire",
  [
    "Record",
    "Wirebind, one a frame",
    "Batches of 16",
    "Those compressed",
    "JSON lines",
    "CSV lines",
    "CBOR maps",
    "MAVLink 2",
    "Batches against JSON",
  ],
  sizes,
);
printTable(
  "Capture to columns and to objects, in records a second of processor time",
  ["Record", "Wirebind", "Rate", "Against", "Rate", "Ratio"],
  speeds,
);

const log = join(tempDir(), "tiny.wblog");
await writeLog(log, [[0, await captureOf({ ...WORKLOADS[1], values: WORKLOADS[1].values.slice(0, 10) }, 1)]]);
// Extra certificates, which some machines name in the environment, slow every start of Node and would flatter the ratio.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
const [bare, decode] = await race([
  () => spawnSync(process.execPath, ["-e", "0"], { env }),
  () =>
    assert.equal(spawnSync(process.execPath, [bin, "decode", log], { env }).stdout.toString().split("\n").length, 11),
]);
printTable(
  "Start-up",
  ["`wirebind decode` of 10 records", "`node -e 0`", "Ratio"],
  [[`${decode.toFixed(0)} ms`, `${bare.toFixed(0)} ms`, against(decode / bare, 3, { atMost: true })]],
);
