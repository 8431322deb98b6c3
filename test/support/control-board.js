// A board with settings and commands, made from "Control" in docs/wire-format.md alone.
import * as wire from "#protocol/wire/constants";
import { controlFrame } from "#protocol/wire/control";
import { crc32 } from "#protocol/wire/crc32";
import { describeCommand, describeSettings } from "#protocol/wire/description";
import { packFlat, unpackFlat } from "#protocol/wire/flat";
import { Board } from "./board.js";

const u32s = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer);

/** `settings` are types, and `commands` are [request, reply or undefined, handler]. Each method returns what it sends. */
export class ControlBoard extends Board {
  #input = "";
  #offers = 0;
  #token;
  #ticket;
  #reply;

  constructor({ settings = [], commands = [], ...options } = {}) {
    super(options);
    this.items = [
      ...settings.map((type) => ({
        ...describeSettings(type),
        revision: 0,
        since: this.uptime,
        values: packFlat(type, type.create()),
      })),
      ...commands.map(([type, reply, handler]) => ({ ...describeCommand(type, reply), revision: 0, handler })),
    ];
  }

  boot() {
    return Buffer.concat([this.heartbeat(), ...this.items.map((item) => this.describe(item)), this.offer()]);
  }

  /** What it sends each second. */
  tick() {
    const turn = ++this.#offers / wire.OFFERS_PER_DESCRIPTION - 1;
    const item = this.items[turn % this.items.length];
    return Buffer.concat([this.heartbeat(), this.offer(), item ? this.describe(item) : Buffer.of()]);
  }

  offer() {
    return this.send(wire.KIND_OFFER, 0, 0, u32s(0, ...this.items.flatMap(({ id, revision }) => [id, revision])));
  }

  describe(item) {
    return Buffer.concat([this.send(wire.KIND_DESCRIPTION, item.id, 0, item.bytes), this.report(item, 0)]);
  }

  valuesOf(type) {
    return unpackFlat(type, this.items.find((item) => item.type === type).values);
  }

  /** The app itself changes its settings. */
  assign(type, changes) {
    const item = this.items.find((each) => each.type === type);
    return this.#change(item, packFlat(type, { ...this.valuesOf(type), ...changes }));
  }

  receive(bytes) {
    const pieces = (this.#input + Buffer.from(bytes).toString("latin1")).split("\x1b");
    this.#input = pieces.pop();
    const frames = pieces.map((text) => Buffer.from(text.slice(wire.ARMOUR_PREFIX).replaceAll("_", "+"), "base64"));
    const good = frames.filter((frame) => crc32(frame) === wire.CRC_RESIDUE && frame.readUInt16LE(7) === this.run);
    return Buffer.concat(good.map((frame) => this.#answer(frame)));
  }

  send(kind, fingerprint, seq, payload) {
    return Buffer.from(controlFrame({ kind, run: this.run, fingerprint, seq, ticks: this.uptime % 2 ** 32 }, payload));
  }

  report(item, seq) {
    return item.values ? this.send(wire.KIND_SETTINGS, item.id, seq, this.#state(item)) : Buffer.of();
  }

  #state({ since, revision, values }) {
    return Buffer.concat([Buffer.from(Float64Array.of(since).buffer), u32s(revision), values]);
  }

  #change(item, values) {
    if (Buffer.compare(values, item.values) === 0) return Buffer.of();
    Object.assign(item, { values, since: this.uptime, revision: item.revision + 1 });
    return this.report(item, 0);
  }

  #answer(frame) {
    const [kind, id, seq] = [frame[3], frame.readUInt32LE(9), frame.readUInt32LE(13)];
    const item = this.items.find((each) => each.id === id);
    const reply = (payload) => this.send(wire.KIND_REPLY, id, seq, payload);
    if (kind === wire.KIND_ASK) return !item ? Buffer.of() : seq ? this.report(item, seq) : this.describe(item);
    if (kind === wire.KIND_OPEN) {
      if (seq !== this.#token) [this.#token, this.#ticket, this.#reply] = [seq, (seq + this.uptime) >>> 0];
      return reply([wire.STATUS_TICKET, ...u32s(this.#ticket)]);
    }
    if (seq !== this.#ticket) return reply([wire.STATUS_STALE]);
    const before = [];
    this.#reply ??= this.#run(item, frame.subarray(wire.AT_PAYLOAD, -wire.TRAILER_BYTES), before);
    return Buffer.concat([...before, reply(this.#reply)]);
  }

  #run(item, payload, sent) {
    const merged = item?.values?.map((old, i, { length }) => (payload[length + i] ? payload[i] : old));
    let request;
    try {
      request = unpackFlat(item.type, merged ?? payload);
    } catch {
      return [wire.STATUS_REFUSED];
    }
    if (merged) {
      sent.push(this.#change(item, merged));
      return [wire.STATUS_DONE, ...this.#state(item)];
    }
    try {
      const reply = item.handler(request, this);
      return [wire.STATUS_DONE, ...(item.reply ? packFlat(item.reply, reply) : [])];
    } catch (error) {
      return [wire.STATUS_FAILED, ...Buffer.from(error.message).subarray(0, wire.MAX_ERROR_BYTES)];
    }
  }
}
