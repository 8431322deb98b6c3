/** A stream of fixed-size records. Generated code supplies the template; c/wirebind_packed.c does the rest. */
import { FOUND_BLOCK, FOUND_PERIOD } from "../../protocol/wire/constants.ts";
import type { DeviceStream, Port, Samples } from "../types.ts";
import { alarm } from "./timers.ts";

/** What the build works out for a record type. */
export interface Template {
  readonly fingerprint: number;
  /** For each typed array of the frame: its tag, then the bytes that one record takes there. */
  readonly groups: readonly number[];
  /** The class of array that `writeSamples` takes, if any does, and the elements in a record. */
  readonly samples?: new () => Samples;
  readonly elements: number;
  /** Stores a value by the stream's native methods. To refuse it, blames a part and returns nothing, or throws. */
  readonly store: (stream: object, value: unknown) => true | undefined;
}

interface PackedStream extends DeviceStream {
  sendSamples(buffer: ArrayBufferLike, byteOffset: number, records: number, periodMs: number): boolean;
  copyCounts(buffer: ArrayBufferLike, byteOffset: number): void;
  refuse(records: number, found: number): false;
  template: Template;
  // The C side points at these two and at the template's `store`, so they must stay referenced.
  port: Port;
  flushLater?: (ms: number) => void;
}

const createStream = native<(...parts: unknown[]) => object>("wirebind_stream_create");

/** The range in which a period is still above zero and finite as an f32. */
const MIN_PERIOD_MS = 1e-37;
const MAX_PERIOD_MS = 3.4e38;

const methods = Object.freeze({
  write: native("wirebind_stream_write"),
  f32: native("wirebind_store_f32"),
  i16: native("wirebind_store_i16"),
  u16: native("wirebind_store_u16"),
  u8: native("wirebind_store_u8"),
  scale: native("wirebind_store_scale"),
  items: native("wirebind_store_items"),
  i32: native("wirebind_store_i32"),
  u32: native("wirebind_store_u32"),
  i8: native("wirebind_store_i8"),
  f64: native("wirebind_store_f64"),
  flush: native("wirebind_stream_flush"),
  copyCounts: native("wirebind_stream_copy_counts"),
  end: native("wirebind_stream_end"),
  sendSamples: native("wirebind_stream_send_samples"),
  refuse: native("wirebind_stream_refuse"),
  blame: native("wirebind_stream_blame"),
  failedAt: native("wirebind_stream_failed_at"),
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
  const stream: PackedStream = Object.setPrototypeOf(
    createStream(port, template.fingerprint, template.groups, batch, maxDelayMs, template.store, flushLater),
    methods,
  );
  stream.template = template;
  stream.port = port;
  stream.flushLater = flushLater;
  return stream;
}

/** Unpacks a schema, which generated code keeps as a string. */
export function fromHex(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = Number.parseInt(hex.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}
