import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { readLog } from "wirebind/host";
import { cli } from "../support/cli.js";
import { tempDir } from "../support/paths.js";
import { Motion, next, receive } from "../support/receive.js";
import { collect, START, writeLog } from "../support/recording.js";
import { scale, Tuning } from "./rig.js";

const MINUTE = 60_000;

/** Ten minutes with a record each second, whose period is set to 100 + n at half past each of the first five minutes. */
function* arrivals() {
  const board = scale();
  yield [0, Buffer.concat([board.boot(), board.schema(Motion)])];
  for (board.uptime = 1000; board.uptime <= 10 * MINUTE; board.uptime += 1000) {
    const minute = (board.uptime - MINUTE / 2) / MINUTE;
    const change = Number.isInteger(minute) && minute < 5 ? [board.assign(Tuning, { periodMs: 100 + minute })] : [];
    yield [board.uptime, Buffer.concat([...change, board.tick(), next(board, Motion)])];
  }
}

const ALL = [[250, 0], ...[0, 1, 2, 3, 4].map((n) => [100 + n, (n + 0.5) * MINUTE])];

async function settingsIn(input, options) {
  const found = [];
  const onNotice = ({ kind, value, time }) => kind === "settings" && found.push([value.periodMs, time - START]);
  await collect(readLog(input, { ...options, onNotice }).records(Motion));
  return found;
}

describe("settings in a log", () => {
  let whole, parts;

  before(async () => {
    const [one, many] = [tempDir(), tempDir()];
    whole = join(one, "run.wblog");
    await writeLog(whole, arrivals());
    await writeLog(join(many, "run.wblog"), arrivals(), { rotation: { ms: 2 * MINUTE } });
    parts = readdirSync(many)
      .filter((name) => name.endsWith(".wblog"))
      .sort()
      .map((name) => join(many, name));
  });

  it("are each there once, with their times, also over the files of a series", async () => {
    assert.deepEqual(await settingsIn(whole), ALL);
    assert.ok(parts.length >= 5);
    assert.deepEqual(await settingsIn(parts), ALL);
  });

  it("are known from the start of any file or range of time", async () => {
    const at = (minutes) => new Date(START + minutes * MINUTE);
    assert.deepEqual(await settingsIn(parts[1]), ALL.slice(2, 5));
    assert.deepEqual(await settingsIn(whole, { since: at(2), until: at(3) }), ALL.slice(2, 4));
    assert.deepEqual(await settingsIn(whole, { since: at(9), until: at(9.02) }), ALL.slice(-1));
  });

  it("are told anew after a reboot under the same run number", () => {
    const lives = [2, 3].map((gain) => {
      const board = scale();
      const sent = [board.boot(), board.schema(Motion)];
      for (board.uptime = 1000; board.uptime < 4000; board.uptime += 1000) {
        sent.push(board.assign(Tuning, { gain }), board.write(Motion, { n: gain, x: 0, y: 0 }), board.tick());
      }
      return sent;
    });
    const { events } = receive(...lives);
    assert.deepEqual(
      events.filter(({ kind }) => kind === "settings").map(({ value }) => value.gain),
      [1, 2, 1, 3],
    );
  });

  it("are shown by decode and counted by check", async () => {
    const decoded = await cli(["decode", whole, "--type", "motion", "--until", "2026-01-05T10:01Z"]);
    assert.deepEqual(decoded.stderr.split("\n").slice(0, 2), [
      '[scale] -- settings tuning since 2026-01-05T10:00:00.000Z: periodMs=250 ms, gain=1, limits.low=-5, limits.on=false, offsets=[1,2,3], mode=slow, place="shed"',
      "[scale] -- settings tuning changed at 2026-01-05T10:00:30.000Z: periodMs=100 ms",
    ]);
    const { settings } = JSON.parse((await cli(["check", whole, "--json"])).stdout);
    const value = { ...Tuning.create(), periodMs: 104 };
    assert.deepEqual(settings, [
      { device: "scale", type: "tuning", changes: 5, since: "2026-01-05T10:04:30.000Z", value },
    ]);
  });
});
