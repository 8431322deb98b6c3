// Draws a stretch of life for some boards, ports and `listen` processes, and keeps the truth about every record.
import { record, text, u8, u32 } from "wirebind";
import { Board } from "../support/board.js";
import { random } from "../support/receive.js";

/** A value says who wrote it. A board whose boots are identical leaves `boot` at 0. */
export const TYPES = [
  record("fast", { board: u8(), boot: u8(), n: u32() }),
  record("slow", { board: u8(), boot: u8(), n: u32(), note: text({ max: 4 }) }),
];

export const keyOf = (type, { board, boot, n }) => `b${board} ${type} ${boot} ${n}`;

const TICK_MS = 250;

/** One board from power-on. */
class Boot {
  #setBy = 0;

  constructor(unit, index, at, run) {
    Object.assign(this, { unit, index, at, ticks: 0, clockSetAt: Number.POSITIVE_INFINITY });
    this.board = new Board({ name: `b${unit.id}`, run });
  }

  get uptime() {
    return this.ticks * TICK_MS;
  }

  get due() {
    return this.at + this.uptime / this.unit.rate;
  }

  setClock(by) {
    this.#setBy += by;
    this.clockSetAt = Math.min(this.clockSetAt, this.uptime);
  }

  /** The frames of one moment. Each has the records in it, and the `next` that it shows for each stream. */
  tick(dropping) {
    const { board, unit, ticks, uptime } = this;
    const made = [];
    const add = (bytes, rest) => made.push({ bytes, boot: this, uptime, at: this.due, keys: [], shows: {}, ...rest });
    const write = (type, count) => {
      const stream = board.stream(type);
      const value = (_, i) => ({ board: unit.id, boot: unit.identical ? 0 : this.index, n: stream.next + i, note: "" });
      const values = Array.from({ length: count }, value);
      const bytes = count > 1 ? board.batch(type, values) : board.write(type, values[0]);
      if (dropping) stream.dropped += count;
      else
        add(bytes, { type, keys: values.map((each) => keyOf(type.name, each)), shows: { [type.name]: stream.next } });
    };
    board.uptime = uptime + this.#setBy;
    if (ticks % 4 === 0) {
      const shows = Object.fromEntries(ticks ? TYPES.map((type) => [type.name, board.stream(type).next]) : []);
      add(board.heartbeat(), { shows, beat: ticks / 4 });
    }
    if (ticks % 12 === 0) for (const type of TYPES) add(board.schema(type), { schema: type });
    if (ticks > 0) write(TYPES[0], unit.batch);
    if (ticks % 5 === 2) write(TYPES[1], 1);
    this.ticks++;
    return made;
  }
}

/**
 * Returns the `steps` that the host lives through, in order: { start }, { open, port }, { frame, port } and { stop },
 * each with its `time`. A frame is `repeated` if it has arrived before.
 */
export function drawWorld(seed) {
  const draw = random(seed);
  const below = (count) => Math.floor(draw() * count);
  const pick = (items) => items[below(items.length)];
  const numbers = new Set();
  const unusedNumber = () => {
    for (;;) {
      const number = below(0x10000);
      if (numbers.size < numbers.add(number).size) return number;
    }
  };

  const ports = Array.from({ length: 1 + below(2) }, () => ({ unit: undefined, last: 0, arrived: [], isOpen: false }));
  const units = Array.from({ length: ports.length + below(2) }, (_, id) => {
    const number = draw() < 0.4 ? unusedNumber() : undefined;
    const identical = number !== undefined && draw() < 0.5;
    return { id, number, identical, rate: 0.97 + draw() * 0.06, batch: pick([1, 1, 3]), boots: 0 };
  });
  const boot = (unit, at) => {
    unit.boot = new Boot(unit, unit.boots++, at, unit.number ?? unusedNumber());
  };
  for (const unit of units) boot(unit, pick([200, 200, -3000 * draw()]));
  for (const [i, port] of ports.entries()) port.unit = units[i];

  const steps = [];
  const lossRate = pick([0, 0, 0.03]);
  let [listening, startAt, now] = [false, 0, 0];
  const arrive = (port, frame, at, repeated) => {
    const number = ports.indexOf(port);
    port.last = Math.max(port.last, now, at + draw() * 10);
    now = port.last;
    if (!port.isOpen) steps.push({ open: true, port: number, time: now });
    port.isOpen = true;
    steps.push({ frame, port: number, time: now, repeated });
    if (!repeated) port.arrived.push(frame);
  };

  const events = {
    reboot: () => boot(pick(units), now + 150 + draw() * 500),
    unplug() {
      Object.assign(pick(ports), { unit: undefined, arrived: [] });
    },
    swap() {
      const port = pick(ports);
      const unit = pick(units.filter((each) => !ports.some((other) => other.unit === each)));
      if (!unit || now - (unit.heardAt ?? -1e9) < 2500) return;
      // A serial bridge stays open while its boards change.
      Object.assign(port, { unit, arrived: [], isOpen: port.isOpen && draw() < 0.3 });
    },
    restart() {
      if (!listening) return;
      steps.push({ stop: true, time: now });
      [listening, startAt] = [false, now + pick([300, 1500, 4000])];
      for (const port of ports) Object.assign(port, { isOpen: false, arrived: [] });
    },
    repeat() {
      const port = pick(ports);
      const frames = port.arrived.filter((frame) => frame.boot === port.unit?.boot);
      const from = draw() < 0.5 ? below(frames.length) : Math.max(0, frames.length - 1 - below(4));
      for (const frame of frames.slice(from, from + pick([1, 1, 6]))) arrive(port, frame, now, true);
    },
    setClock() {
      const { boot: running } = pick(units);
      if (running.ticks > 1 && running.clockSetAt > running.uptime)
        running.setClock(400 * 2 ** 32 + 2e8 + below(2 ** 32 - 4e8));
    },
  };
  const chosen = Object.keys(events).filter(() => draw() < 0.6);
  const kinds = chosen.flatMap((name) => (name === "swap" ? [name, name] : [name]));

  const end = 12_000 + draw() * 12_000;
  for (let eventAt = 500 + draw() * 2000; ; ) {
    const unit = units.reduce((first, each) => (each.boot.due < first.boot.due ? each : first));
    const at = Math.min(unit.boot.due, eventAt, listening ? end : startAt);
    if (at >= end) break;
    now = Math.max(now, at);
    if (!listening && at === startAt) {
      steps.push({ start: true, time: now });
      listening = true;
    } else if (at === eventAt) {
      events[pick(kinds)]?.();
      eventAt += 100 + draw() * 2500;
    } else {
      const port = ports.find((each) => each.unit === unit);
      for (const frame of unit.boot.tick(draw() < lossRate)) {
        if (!port || !listening || draw() < lossRate) continue;
        arrive(port, frame, at, false);
        unit.heardAt = now;
      }
    }
  }
  if (listening) steps.push({ stop: true, time: now });
  return { steps, draw, rotation: pick([{}, {}, { bytes: 5000 }, { ms: 4000 }]) };
}
