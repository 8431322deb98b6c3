/** A stream of fixed-size records. Generated code supplies the template; c/wirebind_packed.c does the rest. */
import { FOUND_BLOCK, FOUND_PERIOD } from "../../protocol/wire/constants.ts";
import type { DeviceStream, Port, Samples } from "../types.ts";
import { alarm } from "./timers.ts";

/** What the build works out for a record type. */
export interface Template {
  readonly fingerprint: number;
  /** In hex: the tables by which c/wirebind_store.c reads a record. They give names as positions in the next two. */
  readonly plan: string;
  /** Has each field's name as a key. XS forgets the id of a name that no object has. */
  readonly keys: object;
  /** The names of each enumeration. */
  readonly lists: readonly (readonly string[])[];
  /** The class of array that `writeSamples` takes, if any does, and the elements in a record. */
  readonly samples?: new () => Samples;
  readonly elements: number;
}

interface PackedStream extends DeviceStream {
  sendSamples(buffer: ArrayBufferLike, byteOffset: number, records: number, periodMs: number): boolean;
  copyCounts(buffer: ArrayBufferLike, byteOffset: number): void;
  refuse(records: number, found: number): false;
  template: Template;
  // The C side points at these two and into the template, so they must stay referenced.
  port: Port;
  flushLater?: (ms: number) => void;
}

const createStream = native<(...parts: unknown[]) => object>("wirebind_stream_create");

/** The range in which a period is still above zero and finite as an f32. */
const MIN_PERIOD_MS = 1e-37;
const MAX_PERIOD_MS = 3.4e38;

const methods = Object.freeze({
  write: native("wirebind_stream_write"),
  flush: native("wirebind_stream_flush"),
  copyCounts: native("wirebind_stream_copy_counts"),
  end: native("wirebind_stream_end"),
  sendSamples: native("wirebind_stream_send_samples"),
  refuse: native("wirebind_stream_refuse"),
  count(this: PackedStream, row: Uint32Array): void {
    this.copyCounts(row.buffer, row.byteOffset + 4);
  },
  writeSamples(this: PackedStream, samples: Samples, periodMs: number): boolean {
    const template = this.template;
    const isView = ArrayBuffer.isView(samples);
    const length = isView || Array.isArray(samples) ? (samples as Samples).length : 1;
    const suits =
      isView &&
      template.samples !== undefined &&
      samples instanceof template.samples &&
      length % template.elements === 0;
    if (suits && Number.isFinite(periodMs) && periodMs >= MIN_PERIOD_MS && periodMs <= MAX_PERIOD_MS) {
      return this.sendSamples(samples.buffer, samples.byteOffset, length / template.elements, periodMs);
    }
    return this.refuse(Math.ceil(length / template.elements) || 1, suits ? FOUND_PERIOD : FOUND_BLOCK);
  },
});

export function openPacked(port: Port, batch: number, maxDelayMs: number, template: Template): DeviceStream {
  const flushLater = batch > 1 ? alarm(() => stream.flush()) : undefined;
  const { fingerprint, plan, keys, lists } = template;
  const stream: PackedStream = Object.setPrototypeOf(
    createStream(port, fingerprint, batch, maxDelayMs, fromHex(plan).buffer, Object.keys(keys), lists, flushLater),
    methods,
  );
  stream.template = template;
  stream.port = port;
  stream.flushLater = flushLater;
  return stream;
}

/** Unpacks a schema or a plan, which generated code keeps as a string. */
export function fromHex(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = Number.parseInt(hex.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}
