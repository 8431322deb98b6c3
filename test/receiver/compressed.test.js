import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { array, bool, enumeration, f32, f64, i8, i16, i32, record, u16, u32 } from "wirebind";
import { readLog } from "wirebind/host";
import {
  AT_BODY,
  AT_KIND,
  AT_PAYLOAD,
  KIND_COMPRESSED_BATCH,
  KIND_COMPRESSED_SAMPLES,
  TRAILER_BYTES,
} from "#protocol/wire/constants";
import { buildFrame } from "#protocol/wire/frame";
import { Board } from "../support/board.js";
import { ndjson } from "../support/cli.js";
import { root, tempDir } from "../support/paths.js";
import { random, receive } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";

const MODES = ["off", "slow", "fast"];
const Mixed = record("mixed", {
  d: f64(),
  f: array(f32(), 2),
  n: u32(),
  i: i32(),
  level: u16({ max: 900 }),
  x: i16({ scale: 0.5 }),
  on: bool(),
  mode: enumeration(MODES),
  small: i8(),
});
const Wave = record("wave", { x: i16({ max: 1000 }), y: i16() });

const mixed = (n) => ({
  d: n % 16 ? 1e12 + n : -0,
  f: [n / 4, n % 5 ? Number.NaN : -Infinity],
  n: (2 ** 32 - 20 + n) % 2 ** 32,
  i: 5 - n,
  level: 900 - (n % 7),
  x: n / 2,
  on: n % 3 === 0,
  mode: MODES[n % 3],
  small: (n % 256) - 128,
});
const wave = (n) => ({ x: 1000 - (n % 50), y: n });
const some = (count, from, value) => Array.from({ length: count }, (_, i) => value(from + i));

/** [uptime, frame]. The schemas come after the first records. */
function life(compress) {
  const board = new Board({ compress, uptime: 65_000 });
  const frames = [[board.uptime, board.heartbeat()]];
  for (let round = 0; round < 6; round++) {
    board.uptime += 200;
    const made = [
      board.batch(Mixed, some(16, 16 * round, mixed), 10),
      board.samples(Wave, some(40, 40 * round, wave), 2.5),
    ];
    if (round % 2) made.push(board.announce(Mixed, Wave));
    frames.push(...made.map((frame) => [board.uptime, frame]));
  }
  return frames;
}

const bytesOf = (frames) => frames.map(([, frame]) => frame);

describe("compressed frames at the receiver", () => {
  const [plain, compressed] = [life(false), life(true)];

  it("give the records, times and columns of plain ones, from a capture and from a log", async () => {
    assert.equal(compressed.filter(([, frame]) => frame[AT_KIND] >> 4 === 2).length, 12);
    const [expected, found] = await Promise.all(
      [plain, compressed].map(async (frames) => {
        const log = join(tempDir(), "run.wblog");
        const heard = await writeLog(log, frames);
        const { records, report } = receive(bytesOf(frames));
        const columns = await Promise.all([Mixed, Wave].map((type) => collect(readLog(log).columns(type))));
        return { heard, logged: await collect(readLog(log).records()), columns, records, complete: report.complete };
      }),
    );
    assert.deepEqual(found, expected);
    const values = found.records.filter(({ type }) => type === "mixed").map(({ value }) => value);
    assert.deepEqual(values, some(96, 0, mixed));
  });

  it("give their log version 2, so that release 0.1 refuses it", async () => {
    for (const [frames, expected] of [
      [plain, ["1"]],
      [compressed, ["1", "2"]],
    ]) {
      const log = join(tempDir(), "run.wblog");
      await writeLog(log, frames);
      assert.deepEqual(readFileSync(log, "latin1").match(/(?<=\{"version":)\d/g), expected);
    }
  });

  it("are found by time in a log of release 0.1, whose checkpoints do not know of them", async () => {
    const range = { since: new Date(START + 105_000), until: new Date(START + 107_000) };
    const log = join(root, "test/golden/v2-wire/by-0.1.wblog");
    const all = await collect(readLog(log).records());
    const within = all.filter(({ time }) => time >= range.since && time <= range.until);
    assert.deepEqual([within.length, await collect(readLog(log, range).records())], [21, within]);
  });

  it("cost no other frame when one is lost", () => {
    const { records, report } = receive(bytesOf(compressed.toSpliced(3, 1)));
    const kept = receive(bytesOf(plain)).records.filter(({ type, seq }) => type === "wave" || seq >> 4 !== 1);
    assert.deepEqual([records, report.lost], [kept, 16]);
  });

  it("are counted one by one if their schema never comes", () => {
    const { report } = receive(bytesOf(compressed.slice(0, 5)));
    assert.deepEqual([report.records, report.streams[0].unreadable], [0, 32]);
  });

  const scenes = new Map(
    [Mixed, Wave].map((type) => {
      const board = new Board({ compress: true, uptime: 1000 });
      const opening = board.announce(type);
      const [before, target, after] = [0, 16, 32].map((from) =>
        type === Wave ? board.samples(Wave, some(16, from, wave), 1) : board.batch(Mixed, some(16, from, mixed), 1),
      );
      assert.equal(target[AT_KIND] >> 4, 2);
      const head = { run: board.run, fingerprint: board.stream(type).fingerprint, seq: 16, ticks: 1000 };
      return [
        type,
        { head, target, before: Buffer.concat([opening, before]), after: Buffer.concat([after, board.heartbeat()]) },
      ];
    }),
  );

  /** What comes of one frame of 16 records, whose payload is changed under a good CRC, between two good frames. */
  function withPayload(type, change, kind) {
    const { head, target, before, after } = scenes.get(type);
    const payload = change([...target.subarray(AT_PAYLOAD, -TRAILER_BYTES)]);
    const frame = buildFrame(
      { ...head, kind: kind ?? target[AT_KIND] },
      Uint8Array.from([target[AT_BODY], payload.length >> 8, payload.length, ...payload]),
    );
    return receive(before, frame, after);
  }

  const faults = {
    "no payload": () => [],
    "no records": (payload) => payload.with(0, 0),
    "more records than a frame holds": (payload) => payload.with(1, payload[1] | 0x1f),
    "a byte too few": (payload) => payload.slice(0, -1),
    "a byte too many": (payload) => [...payload, 0],
    "rows of no bytes": (payload) => payload.with(2, payload[2] & 0x1f).with(3, 0),
    "a width over that of its column": (payload) => payload.with(4, 0xfc),
    "more zeros than a frame holds": () => [0xff, 0xbf, 0x48, 0, ...Array(8000).fill(0)],
  };
  for (const [name, fault] of Object.entries(faults)) {
    it(`with ${name} are unreadable, and counted`, () => {
      for (const type of [Mixed, Wave]) {
        const { report } = withPayload(type, fault);
        assert.deepEqual([report.records, report.lost, report.streams[0].unreadable], [32, 16, 16]);
        assert.match(report.problems.join(), /is unreadable/);
      }
    });
  }

  it("with any damage under a good CRC give only what the schema allows, or are unreadable", () => {
    const outcomes = { read: 0, unreadable: 0 };
    for (let seed = 0; seed < Number(process.env.SEEDS ?? 400); seed++) {
      const draw = random(seed);
      const below = (limit) => Math.floor(draw() * limit);
      const damage = (payload) => {
        for (let left = 1 + below(3); left > 0; left--) {
          const at = below(below(4) ? payload.length : 8);
          if (below(4)) payload[at] ^= 1 << below(8);
          else payload.splice(at, below(4) ** 3, ...some(below(4) ** 3, 0, () => below(2) * below(256)));
        }
        return payload;
      };
      const kind = below(10) ? undefined : [KIND_COMPRESSED_BATCH, KIND_COMPRESSED_SAMPLES][below(2)];
      const { records, report } = withPayload(seed % 2 ? Mixed : Wave, damage, kind);
      for (const { type, value, uptimeMs } of records) {
        const allowed =
          type === "wave"
            ? value.x <= 1000
            : value.level <= 900 && MODES.includes(value.mode) && typeof value.on === "boolean";
        assert.ok(allowed && Number.isFinite(uptimeMs), `seed ${seed}`);
      }
      const unreadable = report.problems.some((problem) => problem.includes("is unreadable"));
      outcomes[unreadable ? "unreadable" : "read"]++;
      if (unreadable) assert.deepEqual([records.length, report.lost], [32, 16], `seed ${seed}`);
      else assert.ok(records.length > 32 || report.lost > 0, `seed ${seed}`);
    }
    assert.ok(outcomes.read > 20 && outcomes.unreadable > 20, JSON.stringify(outcomes));
  });

  it("in the golden capture of version 2 give their records", () => {
    const path = join(root, "test/golden/v2-wire/capture");
    const { records, report } = receive(readFileSync(`${path}.cbor`));
    assert.deepEqual(JSON.parse(JSON.stringify(records)), ndjson(readFileSync(`${path}.ndjson`, "utf8")));
    assert.ok(report.complete && records.length > 0);
  });
});
