import { array, bool, enumeration, f32, i16, record, text, u8, u16, u32 } from "wirebind";
import { Client } from "#protocol/receiver/client";
import { Receiver } from "#protocol/receiver/receiver";
import { ControlBoard } from "../support/control-board.js";

export const Tuning = record("tuning", {
  periodMs: u16({ unit: "ms", default: 250, min: 10 }),
  gain: f32({ default: 1, min: 0.1, max: 10 }),
  limits: record("limits", { low: i16({ scale: 0.1, default: -5 }), on: bool() }),
  offsets: array(u8(), 3, { default: [1, 2, 3] }),
  mode: enumeration(["slow", "fast"]),
  place: text({ max: 8, default: "shed" }),
});
export const Blink = record("blink", { times: u8({ max: 9 }), onMs: u16({ default: 100 }) });
export const Echo = record("echo", { n: u32(), words: text({ max: 24, default: "" }) });
export const Echoed = record("echoed", { n: u32(), words: text({ max: 24 }) });
export const Jam = record("jam", {});

/** A board that notes in `ran` each command that it runs. */
export function scale(ran = [], options = {}) {
  const note = (request, board) => {
    ran.push({ ...request, board });
    return request;
  };
  const jam = () => {
    throw new Error("the motor is stuck");
  };
  const commands = [
    [Blink, undefined, note],
    [Echo, Echoed, note],
    [Jam, undefined, jam],
  ];
  return new ControlBoard({ name: "scale", settings: [Tuning], commands, ...options });
}

const STEP_MS = 20;
export const START = Date.UTC(2026, 0, 1);

/** Boards, wires, a receiver and a client, in time that the test moves. A wire gives the [delay, bytes] that arrive. */
export class Rig {
  now = 0;
  events = [];
  written = [];
  receiver = new Receiver();
  toBoard = (bytes) => [[0, bytes]];
  toHost = (bytes) => [[0, bytes]];
  #underWay = [];

  constructor(...boards) {
    this.boards = boards;
    const ports = boards.map((_, id) => ({
      path: `/dev/tty${id}`,
      canWrite: true,
      source: () => this.receiver.source(id),
      write: async (bytes) => {
        this.written.push(Buffer.from(bytes));
        this.#carry(this.toBoard(bytes), (arrived) => this.emit(this.boards[id].receive(arrived), id));
      },
    }));
    this.client = new Client(ports, () => this.now);
  }

  boot(board = this.boards[0], id = 0) {
    this.boards[id] = board;
    this.emit(board.boot?.() ?? board.heartbeat(), id);
    return this;
  }

  emit(bytes, id = 0) {
    if (bytes.length === 0) return;
    this.#carry(this.toHost(bytes), (arrived) => this.receiver.source(id).feed(arrived, START + this.now));
  }

  #carry(copies, deliver) {
    for (const [delay, bytes] of copies) this.#underWay.push({ at: this.now + delay, deliver, bytes });
  }

  async step() {
    this.now += STEP_MS;
    this.boards.forEach((board, id) => {
      board.uptime += STEP_MS;
      if (board.uptime % 1000 === 0) this.emit(board.tick?.() ?? board.heartbeat(), id);
    });
    const due = this.#underWay.filter(({ at }) => at <= this.now);
    this.#underWay = this.#underWay.filter(({ at }) => at > this.now);
    for (const { deliver, bytes } of due) deliver(bytes);
    this.events.push(...this.receiver.take());
    this.client.advance();
    await null;
  }

  async pass(ms) {
    for (const end = this.now + ms; this.now < end; ) await this.step();
    return this;
  }

  /** Moves time on until the promise has settled. */
  async outcome(promise, eachStep) {
    let settled = false;
    promise.catch(() => {}).then(() => (settled = true));
    while (!settled) {
      eachStep?.();
      await this.step();
    }
    return promise;
  }

  get settings() {
    return this.events.filter((event) => event.kind === "settings");
  }
}
