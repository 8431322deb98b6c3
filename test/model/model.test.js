// SEEDS=10000 runs more worlds, and SEED=N starts at that one.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { findSchemas } from "#host/export/first-pass";
import { runExport } from "#host/export/open";
import { LogReader } from "#host/log/reader";
import { LogWriter } from "#host/log/writer";
import { Forwarder } from "#host/mqtt/forwarder";
import { settingsOf } from "#host/mqtt/settings";
import { Recorder } from "#protocol/live/recorder";
import { HEAD_BYTES } from "#protocol/log/format";
import { recordId } from "#protocol/receiver/identity";
import { sql } from "../export/sqlite-reader.js";
import { startBroker } from "../mqtt/broker.js";
import { Board } from "../support/board.js";
import { tempDir } from "../support/paths.js";
import { collect, START, writeLog } from "../support/recording.js";
import { assertTrueTo, subtract } from "./truth.js";
import { drawWorld, keyOf, TYPES } from "./world.js";

const FIRST = Number(process.env.SEED ?? 1);
const SEEDS = Number(process.env.SEEDS ?? 16);
/** Worlds with rare turns: a reading that ends on repeats early in a run, or a cut just before a repeat or a reboot. */
const RARE = process.env.SEED ? [] : [336, 594, 599, 1030, 1351];
/** Most of a world's time goes in waiting for files and the broker. */
const AT_ONCE = 8;

const partsIn = (folder) =>
  readdirSync(folder)
    .filter((name) => /^run.*\.wblog$/.test(name))
    .map((name) => join(folder, name));

const eventsOf = async (reader) => (await collect(reader.events())).flat().filter(({ kind }) => kind === "records");

/** What `check` and `decode` find. */
async function read(inputs) {
  const reader = new LogReader(inputs);
  const records = (await eventsOf(reader)).flatMap((event) =>
    event.records.map((each) => {
      return { ...each, id: recordId(event, each), key: keyOf(each.type, each.value), named: event.stream.named };
    }),
  );
  return { records, report: reader.report() };
}

/** Adds the files to the folder's SQLite file and partitioned Parquet, as `decode` does. */
async function exportTo(folder, paths) {
  const events = await eventsOf(new LogReader(paths));
  const streams = await findSchemas(async (onEvents) => onEvents(events));
  for (const options of [
    { format: "sqlite", out: join(folder, "run.sqlite") },
    { format: "parquet", out: join(folder, "tables"), partition: true, streams },
  ]) {
    await runExport({ ...options, onNote() {} }, paths, async (exporter) => exporter.write(events, false));
  }
}

/** Logs as `listen` would. `pause` is called, at random, between two frames; `stop` after each session. */
async function listen({ steps, rotation, draw }, path, { pause, stop }) {
  let [log, recorder] = [];
  for (const step of steps) {
    const time = START + step.time;
    if (step.start) {
      log = await LogWriter.open(path, rotation, assert.fail);
      recorder = new Recorder(time, log);
    } else if (step.open) {
      recorder.open(time, step.port, `port${step.port}`);
    } else if (step.frame) {
      recorder.push(time, step.port, step.frame.bytes);
      // Mostly soon after a port opens, when its board may not have said its name yet.
      const isEarly = steps.some((other) => other.open && step.time - other.time < 900 && other.time <= step.time);
      if (draw() < (isEarly ? 0.03 : 0.002)) await pause();
    } else {
      recorder.end(time);
      await log.close();
      await stop();
    }
  }
}

/**
 * Cuts bytes out of the log, from within a data frame on. Half the cuts are as long as its entry, so that the entries
 * after it stay in step. Returns the files, and the arrivals that are left.
 */
function cutOut(paths, arrivals, draw) {
  const files = paths.map((path) => readFileSync(path));
  const all = Buffer.concat(files);
  let end = 0;
  const placed = arrivals.map((arrival) => {
    const start = all.indexOf(arrival.frame.bytes, end);
    end = start + arrival.frame.bytes.length;
    return { ...arrival, start, end };
  });
  const sizes = files.map((_, i) => Buffer.concat(files.slice(0, i + 1)).length);
  const data = placed.filter(({ frame }) => frame.keys.length > 0);
  if (data.length === 0) return { files, left: arrivals };
  const hit = data[Math.floor(draw() * data.length)];
  const index = sizes.findIndex((size) => size > hit.start);
  const inStep = draw() < 0.5;
  const from = hit.start + (inStep ? 0 : Math.floor(draw() * 30));
  const length = inStep ? hit.end - hit.start + HEAD_BYTES : 1 + Math.floor(draw() * 200);
  const to = Math.min(from + length, sizes[index]);
  files[index] = Buffer.concat([all.subarray(sizes[index - 1] ?? 0, from), all.subarray(to, sizes[index])]);
  // The bytes on the other side of the cut may happen to complete a frame.
  const after = Buffer.concat(files);
  const isAt = ({ bytes }, at) => after.subarray(at, at + bytes.length).equals(bytes);
  const left = placed.filter(
    ({ frame, start, end }) => (start < from && isAt(frame, start)) || (end > to && isAt(frame, start - (to - from))),
  );
  return {
    files,
    left: left.map((each) => ({ ...each, headless: each.end > to && each.start - HEAD_BYTES < to })),
  };
}

function assertSame(where, found, expected) {
  const { left, absent } = subtract(found, expected);
  assert.ok(left.length + absent.length === 0, `${where} lacks [${absent}] and has too many [${left}]`);
}

describe("boards, ports and listeners that come and go at random", () => {
  let broker;
  let duck;
  before(async () => {
    broker = await startBroker();
    duck = await (await DuckDBInstance.create(":memory:", { threads: "1" })).connect();
  });
  after(() => broker.kill());

  const rowOf = (type, { device, ...value }) => `${device}: ${keyOf(type, value)}`;

  async function storedIn(folder) {
    const [database, rows] = [join(folder, "run.sqlite"), { SQLite: [], Parquet: [] }];
    const tables = sql(database, "SELECT name FROM sqlite_master").map(({ name }) => name);
    for (const { name } of TYPES) {
      const select = "SELECT device, board, boot, n FROM";
      if (tables.includes(name)) rows.SQLite.push(...sql(database, `${select} ${name}`).map((row) => rowOf(name, row)));
      const files = join(folder, "tables", `type=${name}`);
      if (!existsSync(files)) continue;
      const found = await duck.runAndReadAll(`${select} '${files}/*/*.parquet'`);
      rows.Parquet.push(...found.getRowObjectsJS().map((row) => rowOf(name, row)));
    }
    return rows;
  }

  function publishedUnder(prefix) {
    const isOurs = ({ topic }) => topic.startsWith(`${prefix}/`);
    const ours = broker.messages.filter(isOurs);
    broker.messages.splice(0, Number.POSITIVE_INFINITY, ...broker.messages.filter((message) => !isOurs(message)));
    return ours.filter(({ retain }) => !retain).map(({ payload }) => JSON.parse(payload));
  }

  async function runWorld(seed, folder) {
    const world = drawWorld(seed);
    const { draw } = world;
    const path = join(folder, "run.wblog");
    const publish = () =>
      new Forwarder(path, settingsOf({ mqtt: broker.url, mqttTopic: `w${seed}` }), () => {}).close();
    const pause = () => (draw() < 0.5 ? publish() : exportTo(folder, partsIn(folder).slice(draw() < 0.5 ? 0 : -1)));
    await listen(world, path, { pause, stop: publish });

    const paths = partsIn(folder);
    const arrivals = world.steps.filter(({ frame }) => frame);
    const whole = await read(paths);
    const outcome = assertTrueTo("the log", arrivals, whole);
    const copy = readFileSync(paths[Math.floor(draw() * paths.length)]);
    assertTrueTo("the log and a copy of one part", arrivals, await read([...paths, copy]));
    const { files, left } = cutOut(paths, arrivals, draw);
    assertTrueTo("the log with a cut", left, await read(files), arrivals);

    await exportTo(folder, paths);
    const rows = whole.records.map(({ device, key }) => `${device}: ${key}`);
    for (const [name, found] of Object.entries(await storedIn(folder))) assertSame(name, found, rows);

    // Records that wait for a heartbeat when `listen` stops are published once their port has had one.
    const heartbeats = [0, 1].map((port) => [60_000, new Board({ name: "last", run: port }).heartbeat(), port]);
    await writeLog(path, heartbeats);
    await publish();
    // A message may come again, under its id. Publishing that resumes after a board's last heartbeat has only its port's name.
    const messages = publishedUnder(`w${seed}`);
    assertSame(
      "MQTT",
      [...new Set(messages.map(({ id }) => id))],
      whole.records.map(({ id }) => id),
    );
    for (const { device, value } of messages) assert.match(device, new RegExp(`^(b${value.board}(@.*)?|port\\d)$`));
    return outcome;
  }

  it(`have each record delivered once under its own device, or counted, in ${SEEDS + RARE.length} worlds`, async function () {
    this.timeout(60_000 + SEEDS * 5000);
    const [failures, outcomes] = [[], { exact: 0, unseen: 0, doubtful: 0 }];
    const seeds = [...Array.from({ length: SEEDS }, (_, i) => FIRST + i), ...RARE];
    const work = async () => {
      while (seeds.length > 0) {
        const [seed, folder] = [seeds.shift(), tempDir()];
        await runWorld(seed, folder).then(
          (outcome) => outcomes[outcome]++,
          (error) => failures.push(`SEED=${seed}: ${error.message.slice(0, 300)}`),
        );
        rmSync(folder, { recursive: true });
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
    if (process.env.SEEDS) console.log(outcomes);
    assert.ok(failures.length === 0, `${failures.length} failed:\n${failures.join("\n")}`);
    assert.ok(SEEDS < 10 || outcomes.exact > SEEDS / 2, "in most worlds the counts can be checked");
  });
});
