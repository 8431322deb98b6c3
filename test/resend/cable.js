/** A board and the listening side of a host, joined by a bad cable, in the board's own time. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { record, u32 } from "wirebind";
import { readLog } from "wirebind/host";
import { seriesFrom } from "#host/log/series";
import { LogWriter } from "#host/log/writer";
import { compileEspruino } from "#host/toolchain/espruino/target";
import { SimulatedBoard } from "#host/toolchain/simulate/board";
import { Recorder } from "#protocol/live/recorder";
import { Scanner } from "#protocol/wire/scanner";
import { tempDir } from "../support/paths.js";
import { collect, START } from "../support/recording.js";
import { buildXs } from "../support/xs/live.js";

export const Count = record("count", { n: u32() });

/** Writes `burst` numbered records every `periodMs`, up to `total`. `more` runs before each. */
export function countingApp({
  resendBytes = 16384,
  periodMs = 10,
  burst = 1,
  total,
  batch = 1,
  compress = false,
  more = "",
  declare = "",
}) {
  const source = `import { every, openLink } from "wirebind/device";
    import { Count } from "./app.records";
    const link = openLink({ name: "counter", resendBytes: ${resendBytes} });
    const counts = link.stream(Count, { batch: ${batch}${compress ? ", compress: true" : ""} });
    const value = Count.create();
    ${declare}
    every(${periodMs}, () => {
      for (let i = 0; i < ${burst} && value.n < ${total}; i++, value.n++) { ${more}; counts.write(value); }
    });`;
  return { source, types: { Count } };
}

/** Each gives a function that boots a board, whose `step(ms, bytes)` resolves to what it has sent. */
export const ENGINES = {
  xs: buildXs,
  async simulated(app) {
    const { code } = await compileEspruino(app);
    return (seed = 1) => {
      const sent = [];
      const board = new SimulatedBoard(code, { seed, output: (bytes) => sent.push(bytes), uncaught: assert.ifError });
      return {
        step(ms, bytes) {
          if (bytes.length > 0) board.receive(bytes);
          board.runUntil(board.now + ms);
          return Buffer.concat(sent.splice(0));
        },
        stop() {},
      };
    };
  },
};

/** Changes one byte of this share of the pieces that it is given. */
export function damager(share, seed) {
  let state = seed;
  const random = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
  const damage = (bytes) => {
    const copy = Buffer.from(bytes);
    if (random() >= damage.share) return copy;
    copy[Math.floor(random() * copy.length)] ^= 1 + Math.floor(random() * 255);
    damage.count++;
    return copy;
  };
  return Object.assign(damage, { share, count: 0 });
}

/** Gives each frame that the bytes complete to `each`, and returns what that makes of them. */
export function framewise(each) {
  const pieces = [];
  const scanner = new Scanner({
    frame: (bytes, start, end) => pieces.push(each(bytes.subarray(start, end))),
    unframed: (bytes, start, end) => pieces.push(Buffer.from(bytes.subarray(start, end))),
  });
  return (bytes) => {
    scanner.push(bytes);
    return Buffer.concat(pieces.splice(0));
  };
}

export class Cable {
  log = join(tempDir(), "run.wblog");
  time = START;
  plugged = true;
  /** The board gets no request. */
  deaf = false;
  /** What listening has given, and how many requests it has made. */
  records = [];
  asked = 0;
  #requests = [];

  constructor(board, { share = 0, seed = 1, stepMs = 5, writable = [0], rotation = {} } = {}) {
    Object.assign(this, {
      board,
      stepMs,
      writable,
      rotation,
      toHost: damager(share, seed),
      toBoard: damager(share, seed + 1),
    });
    this.carry = framewise(this.toHost);
  }

  async listen() {
    this.writer = await LogWriter.open(this.log, this.rotation, assert.ifError);
    this.recorder = new Recorder(this.time, this.writer, { writable: this.writable });
    this.plug();
    return this;
  }

  plug() {
    this.plugged = true;
    this.#take(this.recorder.open(this.time, 0, "port"));
  }

  /** Ends the session, and resolves to its report. */
  async stop() {
    const { recorder } = this;
    this.#take(recorder.end(this.time));
    this.recorder = undefined;
    await this.writer.close();
    return recorder.receiver.report();
  }

  async run(ms) {
    for (const end = this.time + ms; this.time < end; ) {
      const sent = await this.board.step(this.stepMs, Buffer.concat(this.#requests.splice(0)));
      this.time += this.stepMs;
      const { recorder, time } = this;
      if (!recorder) continue;
      if (this.plugged && sent.length > 0) this.#take(recorder.push(time, 0, this.carry(sent)));
      else this.#take(recorder.idle(time, 0));
      if (time % 125 === 0) this.#take(recorder.verify(time));
      if (this.plugged && !this.deaf) this.#requests = recorder.requests(time, 0).map(this.toBoard);
      this.asked += this.#requests.length;
    }
  }

  /** Checks that the log gives what listening gave, and resolves to its report. */
  async decode() {
    const log = readLog(seriesFrom(this.log), { onNotice() {} });
    const records = await collect(log.records());
    assert.equal(records.length, this.records.length);
    const differs = records.findIndex(({ seq, time, uptimeMs, value }, i) => {
      const heard = this.records[i];
      return seq !== heard.seq || +time !== +heard.time || uptimeMs !== heard.uptimeMs || value.n !== heard.value.n;
    });
    assert.deepEqual(records[differs], this.records[differs]);
    return log.report();
  }

  #take(events) {
    for (const event of events) if (event.kind === "records") for (const each of event.records) this.records.push(each);
  }
}

/** Every record from 0 on, once and in order. */
export function assertWhole(records, total) {
  const wrong = records.findIndex(({ seq, value }, i) => seq !== i || value.n !== i);
  assert.equal(wrong, -1, `record ${wrong} is ${JSON.stringify(records[wrong])}`);
  assert.equal(records.length, total);
}
