import { join } from "node:path";
import * as w from "wirebind";
import { openRecordWriter } from "#host/export/record-writer";
import { recordOf } from "#protocol/declare/constructors";
import { Receiver } from "#protocol/receiver/receiver";
import { Board } from "../support/board.js";
import { tempDir } from "../support/paths.js";
import { writeLog } from "../support/recording.js";

export const Climate = w.record("climate", {
  sensor: w.u8(),
  temperature: w.f32({ unit: "Cel", label: "Air temperature" }),
  humidity: w.u16({ unit: "%RH", scale: 0.01 }),
  mode: w.enumeration(["idle", "heating"]),
});

/** Every kind of type that travels on the wire. */
export const Everything = w.record("everything", {
  on: w.bool(),
  count: w.u32(),
  level: w.f64({ unit: "m" }),
  note: w.text({ max: 200 }),
  raw: w.bytes({ max: 8 }),
  at: w.datetime(),
  id: w.uuid(),
  spare: w.optional(w.f32({ unit: "V" })),
  accel: w.array(w.i16(), 2, { unit: "m/s2" }),
  place: w.record("place", { lat: w.f32({ unit: "lat" }), lon: w.f32({ unit: "lon" }) }),
  codes: w.sequence(w.u8(), { max: 4 }),
  tags: w.map(w.u8(), w.text({ max: 8 }), { max: 2 }),
  cause: w.variant({ button: w.u8(), fault: w.text({ max: 8 }) }),
});

export const climate = (i) => ({ sensor: i % 256, temperature: 21.37, humidity: 45.6, mode: "idle" });

export const everything = (changes) => ({
  on: true,
  count: 4000000000,
  level: 0.1,
  note: 'grün, "so"\nsaid',
  raw: Uint8Array.of(0, 251, 255),
  at: new Date("2026-02-03T04:05:06.007Z"),
  id: "123e4567-e89b-12d3-a456-426614174000",
  accel: [-1, 2],
  place: { lat: 61.5, lon: 10.1 },
  codes: [1, 2],
  tags: new Map([[7, "x"]]),
  cause: { kind: "fault", value: "hot" },
  ...changes,
});

/** What a board sends for `[type, value]` pairs, `periodMs` apart. A new version of a type comes with a new run. */
export function* arrivalsOf(entries, { name, periodMs = 100 } = {}) {
  let board = new Board({ name });
  let types = new Map();
  let at = 0;
  for (const [type, value] of entries) {
    if ((types.get(type.name) ?? type) !== type) [board, types] = [new Board({ name, run: board.run + 1 }), new Map()];
    if (!types.has(type.name)) yield [at, board.announce(type)];
    types.set(type.name, type);
    yield [at, board.write(type, value)];
    at += periodMs;
    board.uptime += periodMs;
  }
}

export function captureOf(entries, options) {
  return Buffer.concat([...arrivalsOf(entries, options)].map(([, bytes]) => bytes));
}

/** Writes run.wblog in a new folder. */
export async function logOf(entries, options = {}) {
  const dir = tempDir();
  const log = join(dir, "run.wblog");
  const records = await writeLog(log, arrivalsOf(entries, options), options);
  return { dir, log, records };
}

export const climates = (count) => Array.from({ length: count }, (_, i) => [Climate, climate(i)]);

/** Three versions of one type: a field goes, one comes, and others change their width, type or unit. */
export const versions = [
  [
    w.record("probe", { level: w.u8(), heat: w.f32({ unit: "Cel" }), state: w.bool() }),
    { level: 1, heat: 21.5, state: true },
  ],
  [
    w.record("probe", { level: w.f32(), heat: w.f32({ unit: "K" }), volts: w.u16({ unit: "V", scale: 0.001 }) }),
    { level: 2.1, heat: 300, volts: 3.3 },
  ],
  [w.record("probe", { state: w.enumeration(["ok"]), heat: w.f64({ unit: "Cel" }) }), { state: "ok", heat: 0.1 }],
];

/** Names and text that mean something to a shell, a file system, SQL, a spreadsheet, a broker or a terminal. */
export const HOSTILE = '=1+1";DROP TABLE x;--/../#\x1b[2J\x9b\0';
export const Hostile = recordOf("../a/+#'\"", [
  { name: '=x"); --', type: w.text({ max: 64 }) },
  { name: "Time", type: w.u8() },
  { name: "time", type: w.u8() },
  { name: "__proto__", type: w.u8() },
  { name: "constructor", type: w.optional(w.u8()) },
]);
export const hostile = Object.fromEntries([
  ['=x"); --', HOSTILE],
  ["Time", 1],
  ["time", 2],
  ["__proto__", 3],
  ["constructor", undefined],
]);

/** The events of a capture, for a writer that is driven directly. */
export function eventsOf(entries, options) {
  const receiver = new Receiver();
  receiver.push(captureOf(entries, options));
  receiver.end();
  return receiver.take().filter((event) => event.kind === "records");
}

export async function written(format, events, options) {
  const writer = await openRecordWriter(format, options);
  return Buffer.concat(
    [...events.map((event) => writer.write(event)), writer.close()].map((chunk) => Buffer.from(chunk)),
  );
}
