import assert from "node:assert/strict";
import { join } from "node:path";
import { f32, record, u32 } from "wirebind";
import { readLog } from "wirebind/host";
import { LogWriter } from "#host/log/writer";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { SimulatedBoard } from "#host/toolchain/simulate/board";
import { Recorder } from "#protocol/live/recorder";
import { retainedBytes } from "../support/memory.js";
import { tempDir } from "../support/paths.js";
import { random, recordsOf } from "../support/receive.js";
import { START } from "../support/recording.js";

const HOUR = 3_600_000;
const DAYS = 60;
/** Every timer of a board, its heartbeat included, is stretched to this, so that two months take seconds. */
const PERIOD_MS = 150_000;

const VERSIONS = [record("count", { n: u32() }), record("count", { half: f32(), n: u32() })];

async function firmware(name, Count) {
  const source = `
    import { every, openLink } from "wirebind/device";
    import { Count } from "./app.records";
    const stream = openLink({ name: "${name}" }).stream(Count);
    const value = Count.create();
    let n = 0;
    every(${PERIOD_MS}, () => {
      value.n = n % 500 === 499 ? -1 : n; // refused now and then
      value.half = n / 2;
      stream.write(value);
      globalThis.written = ++n;
    });`;
  return (await compileEspruino({ source, types: { Count } })).code;
}

/** A board on a port, with a drifting clock and a cable that can be pulled. */
class Rig {
  plugged = true;
  boots = 0;
  #earlier = 0;

  constructor(port, drift, send) {
    Object.assign(this, { port, drift, send });
  }

  get written() {
    return this.#earlier + (this.board?.global.written ?? 0);
  }

  boot(code, at) {
    this.#earlier = this.written;
    this.bootedAt = at;
    const output = (bytes, ms) => this.plugged && this.send(at + ms / (1 + this.drift), this.port, bytes);
    this.board = new SimulatedBoard(code, { output, minIntervalMs: PERIOD_MS, seed: 100 * this.port + this.boots++ });
  }

  runUntil(at) {
    this.board.runUntil((at - this.bootedAt) * (1 + this.drift));
  }
}

describe("a soak of 60 simulated days", function () {
  this.timeout(600_000); // it computes without a pause, so a busy machine stretches it many times over

  it("delivers or counts every record, in flat memory, through wraps, reboots, re-flashes and unplugging", async () => {
    const draw = random(60);
    const path = join(tempDir(), "soak.wblog");
    const log = await LogWriter.open(path, {}, assert.fail);
    const recorder = new Recorder(START, log);
    const seen = { steady: { time: 0 }, restless: { time: 0 }, schemas: new Set(), timeSum: 0 };
    const check = (events) => {
      for (const { device, seq, value, time, uptimeMs } of recordsOf(events)) {
        assert.deepEqual([value.n, value.half ?? seq / 2, uptimeMs], [seq, seq / 2, (seq + 1) * PERIOD_MS]);
        assert.ok(time > seen[device].time);
        if (device === "steady" && seq > 10) assert.ok(Math.abs(time - START - uptimeMs / 1.02) < 50);
        seen[device] = { time, uptimeMs };
        seen.schemas.add(Object.keys(value).join());
        seen.timeSum += time - START;
      }
    };
    const send = (at, port, bytes) => {
      if (draw() < 0.002) bytes[Math.floor(draw() * bytes.length)] ^= 0x40;
      check(recorder.push(START + at + draw() * 20, port, bytes));
    };

    const images = await Promise.all(VERSIONS.map((type) => firmware("restless", type)));
    const rigs = [new Rig(0, 0.02, send), new Rig(1, -50e-6, send)];
    for (const rig of rigs) recorder.open(START, rig.port, `port${rig.port}`);
    rigs[0].boot(await firmware("steady", VERSIONS[0]), 0);
    rigs[1].boot(images[0], 0);

    const memory = [];
    for (let hour = 1; hour <= DAYS * 24; hour++) {
      for (const rig of rigs) {
        rig.runUntil(hour * HOUR);
        const wasPlugged = rig.plugged;
        // The steady board is also away while its ticks pass 2^32. Both are back for the last day.
        const wrapping = rig.port === 0 && Math.abs(hour * HOUR * 1.02 - 2 ** 32) < 3 * HOUR;
        rig.plugged = hour > (DAYS - 1) * 24 || (!wrapping && draw() > (wasPlugged ? 0.01 : 0.7));
        if (rig.plugged && !wasPlugged) check(recorder.open(START + hour * HOUR, rig.port, `port${rig.port}`));
        if (rig.port === 1 && wasPlugged && hour % 50 === 0) {
          rig.board.stop();
          rig.boot(images[Math.floor(hour / 200) % 2], hour * HOUR);
        }
      }
      if (hour % (5 * 24) === 0) memory.push(retainedBytes());
    }
    for (const rig of rigs) rig.board.stop();
    check(recorder.end(START + DAYS * 24 * HOUR));
    await log.close();

    const report = recorder.receiver.report();
    assert.deepEqual(report.streams.map((row) => row.records + row.lost).sort(), rigs.map((rig) => rig.written).sort());
    assert.ok(report.streams.every((row) => row.refused > 0 && row.lostOnWire > 0 && row.records > 9 * row.lost));
    assert.deepEqual([report.reboots, seen.schemas.size], [rigs[1].boots - 1, 2]);
    assert.ok(rigs[1].boots > 20 && seen.steady.uptimeMs > 2 ** 32);
    // The least of several samples, since a board that has just been replaced takes a while to be collected.
    // The first two weeks fill the log writer's store of its latest entries.
    const growth = Math.min(...memory.slice(-4)) - Math.min(...memory.slice(2, 6));
    assert.ok(growth < 1 << 20, `memory went ${memory.join(", ")}`);

    const decoded = readLog(path, { onNotice() {} });
    let timeSum = 0;
    for await (const batch of decoded.batches()) for (const { time } of batch) timeSum += time - START;
    assert.deepEqual([decoded.report(), timeSum], [report, seen.timeSum]);
  });
});
