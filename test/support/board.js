// A second writer of the wire format, made from its description alone. It lets host tests choose every tick, number
// and fault, which no real program can.
import { compressFrame } from "#host/toolchain/simulate/compress";
import { layoutOf } from "#protocol/schema/layout";
import * as wire from "#protocol/wire/constants";
import { buildFrame } from "#protocol/wire/frame";
import { encodeItem, itemHead } from "#protocol/wire/item-writer";
import { encodeSchema, fingerprintOf } from "#protocol/wire/schema-codec";

const WRAP = 2 ** 32;

function typedArray(tag, array) {
  return Buffer.concat([Buffer.of(0xd8, tag, ...itemHead(2, array.byteLength)), Buffer.from(array.buffer)]);
}

function stored(type, value) {
  if (type.kind === "enumeration") return type.values.indexOf(value);
  if (type.scale === undefined && type.offset === undefined) return Number(value);
  return Math.round((value - (type.offset ?? 0)) / (type.scale ?? 1));
}

function packed(layout, values) {
  return layout.groups.map(({ element, count }, group) => {
    const array = new globalThis[`${element.name}Array`](count * values.length);
    for (const leaf of layout.leaves.filter((each) => each.group === group)) {
      values.forEach((value, i) => {
        const item = leaf.path.reduce((part, step) => part[step], value);
        array[i * count + leaf.index] = stored(leaf.type, item);
      });
    }
    return typedArray(element.tag, array);
  });
}

function plain(type, value) {
  switch (type.kind) {
    case "record":
      return type.fields.map((field) => plain(field.type, value[field.name]));
    case "array":
    case "sequence":
      return value.map((item) => plain(type.item, item));
    case "optional":
      return value === undefined ? null : plain(type.item, value);
    case "map":
      return new Map([...value].map(([key, item]) => [plain(type.key, key), plain(type.item, item)]));
    case "variant": {
      const index = type.cases.findIndex((field) => field.name === value.kind);
      return [index, plain(type.cases[index].type, value.value)];
    }
    default:
      return ["bool", "text", "bytes", "uuid"].includes(type.kind) ? value : stored(type, value);
  }
}

const list = (items) => Buffer.concat([Buffer.from(itemHead(4, items.length)), ...items]);

/** Each method returns the bytes that a board would send at its present `uptime`, which the test moves on. */
export class Board {
  #streams = new Map();
  #beats = 0;

  constructor({ name = "greenhouse", run = 0x1234, uptime = 0, compress = false } = {}) {
    Object.assign(this, { name, run, uptime, compress });
  }

  /** The counters of a type's stream, which a test may change to stand for drops. Opens the stream. */
  stream(type) {
    if (!this.#streams.has(type)) {
      this.#streams.set(type, {
        fingerprint: fingerprintOf(type),
        layout: layoutOf(type),
        next: 0,
        dropped: 0,
        refused: 0,
      });
    }
    return this.#streams.get(type);
  }

  #frame(head, body) {
    return Buffer.from(buildFrame({ ...head, run: this.run, ticks: Math.floor(this.uptime) % WRAP }, body));
  }

  #data(type, kind, count, body) {
    const stream = this.stream(type);
    stream.next += count;
    const frame = this.#frame({ kind, fingerprint: stream.fingerprint, seq: (stream.next - count) % WRAP }, body);
    const compresses = this.compress && (kind === wire.KIND_BATCH || kind === wire.KIND_SAMPLES);
    return Buffer.from((compresses && compressFrame(frame, count)) || frame);
  }

  /** Counts a record as refused. The heartbeats then say why. */
  refuse(type, { part, found, number = 0 }) {
    const stream = this.stream(type);
    stream.refusal = Buffer.alloc(wire.REFUSAL_BYTES);
    stream.refusal.writeUInt32LE(stream.next++ % WRAP, 0);
    stream.refusal.writeUInt16LE(part, 4);
    stream.refusal.writeUInt16LE(found, 6);
    stream.refusal.writeDoubleLE(number, 8);
    stream.refused++;
  }

  /** `fourthItem` takes the place of the refusals. */
  heartbeat(fourthItem) {
    const refusals = [...this.#streams.values()].map(({ refusal }) => refusal ?? null);
    const rows = [...this.#streams.values()].flatMap((row) => [row.fingerprint, row.next, row.dropped, row.refused]);
    const items = [
      encodeItem(this.name),
      encodeItem(Math.floor(this.uptime / WRAP)),
      typedArray(70, Uint32Array.from(rows)),
    ];
    if (fourthItem || refusals.some(Boolean)) items.push(fourthItem ?? encodeItem(refusals));
    return this.#frame({ kind: wire.KIND_HEARTBEAT, seq: this.#beats++ }, list(items));
  }

  schema(type) {
    return this.#frame({ kind: wire.KIND_SCHEMA, fingerprint: this.stream(type).fingerprint }, encodeSchema(type));
  }

  /** A heartbeat, then the schemas. */
  announce(...types) {
    return Buffer.concat([this.heartbeat(), ...types.map((type) => this.schema(type))]);
  }

  write(type, value) {
    const { layout } = this.stream(type);
    return layout ? this.#data(type, wire.KIND_SINGLE, 1, list(packed(layout, [value]))) : this.batch(type, [value]);
  }

  /** Records written `periodMs` apart, the last of them now. */
  batch(type, values, periodMs = 0) {
    const { layout } = this.stream(type);
    const stamps = Uint16Array.from(values, (_, i) => Math.floor(this.uptime - (values.length - 1 - i) * periodMs));
    if (layout) {
      return this.#data(
        type,
        wire.KIND_BATCH,
        values.length,
        list([typedArray(69, stamps), ...packed(layout, values)]),
      );
    }
    const items = values.flatMap((value, i) => [stamps[i], plain(type, value)]);
    return this.#data(type, wire.KIND_VARIABLE, values.length, encodeItem(items));
  }

  samples(type, values, periodMs, later = 0) {
    const arrays = [typedArray(85, Float32Array.of(periodMs, later)), ...packed(this.stream(type).layout, values)];
    return this.#data(type, wire.KIND_SAMPLES, values.length, list(arrays));
  }
}
