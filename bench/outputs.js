// Speed, size and peak memory of each output of `decode`, and of MQTT, for a log and for one five times as long.
// Arguments: --full for logs of 1 and 5 million records, --records=N for the longer one, and names of outputs.
// Parquet is also set against DuckDB, which makes it from the same records as JSON lines: those of the shorter log, whose
// values repeat, and as many whose values do not.
import assert from "node:assert/strict";
import { appendFileSync, createReadStream, readdirSync, rmSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { McapIndexedReader } from "@mcap/core";
import { readLog } from "wirebind/host";
import { OUTPUTS } from "#host/export/formats";
import { shortestFloat32 } from "#protocol/schema/numbers";
import { sql } from "../test/export/sqlite-reader.js";
import { startBroker } from "../test/mqtt/broker.js";
import { Board } from "../test/support/board.js";
import { until } from "../test/support/cli.js";
import { tempDir } from "../test/support/paths.js";
import { openPty } from "../test/support/pty.js";
import { writeLog } from "../test/support/recording.js";
import { WORKLOADS } from "./support/captures.js";
import { nineFields as nineFieldData } from "./support/datasets.js";
import { longRun } from "./support/long-run.js";
import { against, cpuMs, median, printTable } from "./support/report.js";
import { startMeasured } from "./support/usage.js";

const BATCH = 16;
const [, nineFields] = WORKLOADS;
const args = process.argv.slice(2);
const asked = args.find((arg) => arg.startsWith("--records="))?.split("=")[1];
const longest = Number(asked ?? (args.includes("--full") ? 5e6 : 150e3));
const chosen = args.filter((arg) => !arg.startsWith("--"));

async function logOf(records) {
  const board = new Board();
  const stream = board.stream(nineFields.type);
  function* arrivals() {
    for (const arrival of longRun(nineFields, BATCH, board)) {
      yield arrival;
      if (stream.next >= records) return;
    }
  }
  const path = join(tempDir(), "run.wblog");
  await writeLog(path, arrivals(), { keep: false });
  return { path, records: stream.next };
}

/** The same run with every record drawn afresh, which takes much longer to make. */
async function variedLogOf(records) {
  const { type, periodMs } = nineFields;
  const [board, rows] = [new Board(), nineFieldData.rows(records)];
  const valueOfRow = (row) => Object.fromEntries(type.fields.map(({ name }, i) => [name, row[i]]));
  function* arrivals() {
    for (let at = 0, beat = 0; at < records; at += BATCH) {
      board.uptime = (at + BATCH) * periodMs;
      if (board.uptime >= beat) yield [board.uptime, board.announce(type)];
      if (board.uptime >= beat) beat += 1000;
      yield [board.uptime, board.batch(type, rows.slice(at, at + BATCH).map(valueOfRow), periodMs)];
    }
  }
  const path = join(tempDir(), "varied.wblog");
  await writeLog(path, arrivals(), { keep: false });
  return { path, records };
}

async function occurrences(path, word) {
  let [count, rest] = [0, ""];
  for await (const chunk of createReadStream(path, "latin1")) {
    count += (rest + chunk).split(word).length - 1;
    rest = chunk.slice(1 - word.length);
  }
  return count;
}

async function parquetRows(files) {
  const duck = await (await DuckDBInstance.create()).connect();
  return Number((await duck.runAndReadAll(`SELECT count(DISTINCT seq) FROM read_parquet('${files}')`)).getRows()[0][0]);
}

async function mcapMessages(path) {
  const file = await open(path);
  const read = async (at, size) => (await file.read(Buffer.alloc(Number(size)), 0, Number(size), Number(at))).buffer;
  const reader = await McapIndexedReader.Initialize({
    readable: { size: async () => BigInt(statSync(path).size), read },
  });
  await file.close();
  return Number(reader.statistics.messageCount);
}

/** The records in an output. In the other formats, each record names its device once. */
const COUNTERS = {
  parquet: parquetRows,
  "parquet, partitioned": (path) => parquetRows(`${path}/*/*/*.parquet`),
  mcap: mcapMessages,
  sqlite: (path) => sql(path, `SELECT count(*) AS n FROM ${nineFields.type.name}`)[0].n,
  senml: (path) => occurrences(path, '"bt"'),
};

async function decode(log, name) {
  const dir = tempDir();
  const out = join(dir, "out");
  const [format, partitioned] = name.split(", ");
  const run = await startMeasured([
    "decode",
    log.path,
    "--format",
    format,
    "--out",
    out,
    ...(partitioned ? ["--partition"] : []),
  ]).done;
  assert.equal(run.status, 0, run.stderr);
  assert.equal(await (COUNTERS[name] ?? occurrences)(out, "greenhouse"), log.records, name);
  const files = readdirSync(dir, { recursive: true }).map((file) => statSync(join(dir, file)));
  rmSync(dir, { recursive: true });
  return { ...run, bytes: files.reduce((sum, file) => sum + (file.isFile() ? file.size : 0), 0) };
}

/** `listen` finds the whole log waiting, as after an outage. The broker, aedes, runs in this process. */
async function publish(log, name) {
  const seen = { length: 0, bytes: 0 };
  seen.push = ({ payload, retain }) => {
    seen.length += retain ? 0 : 1;
    seen.bytes += payload.length;
  };
  const [broker, pty] = [await startBroker({ messages: seen }), await openPty()];
  rmSync(`${log.path}.mqtt.json`, { force: true });
  const run = startMeasured([
    "listen",
    pty.path,
    "--log",
    log.path,
    "--mqtt",
    broker.url,
    "--mqtt-format",
    name.split(", ")[1],
  ]);
  await until(() => seen.length >= log.records || run.child.exitCode !== null, 3600e3);
  run.child.kill("SIGINT");
  await run.done;
  await Promise.all([broker.kill(), pty.close()]);
  assert.equal(seen.length, log.records, run.stderr);
  return { ...run, bytes: seen.bytes };
}

/** The lines that a board would print for the records of a log, each with its timestamp. */
async function jsonLinesOf(log) {
  const path = join(tempDir(), "run.ndjson");
  const line = ({ uptimeMs, value }) => {
    for (const name in value) value[name] = shortestFloat32(value[name]);
    return JSON.stringify({ t: uptimeMs, ...value });
  };
  for await (const batch of readLog(log.path).batches()) {
    appendFileSync(path, `${batch.map(line).join("\n")}\n`);
  }
  return path;
}

/** DuckDB has all its threads, and its time is that of the one statement. Ours is that of the whole process. */
async function raceDuckDb(log, values) {
  const [lines, out] = [await jsonLinesOf(log), join(tempDir(), "duck.parquet")];
  const duck = await (await DuckDBInstance.create()).connect();
  const [ours, theirs] = [[], []];
  for (let round = 0; round < 5; round++) {
    ours.push(await decode(log, "parquet"));
    const [began, cpu] = [performance.now(), cpuMs()];
    await duck.run(`COPY (SELECT * FROM read_json('${lines}')) TO '${out}'`);
    theirs.push({ seconds: (performance.now() - began) / 1000, cpuSeconds: (cpuMs() - cpu) / 1000 });
    assert.equal(
      Number((await duck.runAndReadAll(`SELECT count(DISTINCT t) FROM '${out}'`)).getRows()[0][0]),
      log.records,
    );
  }
  const rows = Object.entries({ "On the clock": "seconds", "On the processor": "cpuSeconds" }).map(([name, key]) => {
    const [us, them] = [ours, theirs].map((runs) => median(runs.map((run) => run[key])));
    return [name, us.toFixed(2), them.toFixed(2), against(us / them, 1, { atMost: true })];
  });
  const header = ["Seconds", "`decode` of the log", "DuckDB, from JSON lines", "Ratio"];
  printTable(`Parquet from ${log.records.toLocaleString("en")} records whose values ${values}`, header, rows);
}

const logs = [await logOf(longest / 5), await logOf(longest)];
const { records } = logs[1];
const rows = [["the log itself", "", "", (statSync(logs[1].path).size / records).toFixed(1), "", ""]];
for (const name of [...Object.keys(OUTPUTS), "parquet, partitioned", "MQTT, json", "MQTT, cbor"]) {
  if (chosen.length > 0 && !chosen.includes(name.split(",")[0])) continue;
  const measure = name.startsWith("MQTT") ? publish : decode;
  const [short, long] = [await measure(logs[0], name), await measure(logs[1], name)];
  const rate = (key) => (records / long[key] / 1000).toFixed(0);
  const peaks = [short, long].map(({ peakMb }) => peakMb.toFixed(0));
  rows.push([name, rate("seconds"), rate("cpuSeconds"), (long.bytes / records).toFixed(1), ...peaks]);
}
const peaks = logs.map((log) => `Peak MB, ${log.records.toLocaleString("en")} records`);
const header = ["Output", "Thousand records/s", "Thousand records per CPU second", "Bytes a record", ...peaks];
printTable("Outputs of the nine-field record (rates are for the whole process, on the longer log)", header, rows);
if (chosen.length === 0 || chosen.includes("parquet")) {
  await raceDuckDb(logs[0], "repeat");
  await raceDuckDb(await variedLogOf(logs[0].records), "do not repeat");
}
