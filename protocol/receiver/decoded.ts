/** The records of a frame, between the decoder that has checked them and the event that gives them out. */
import { MAX_FRAME_BYTES } from "../wire/constants.ts";
import type { FrameInfo, Reading, RecordsEvent, StreamInfo } from "./events.ts";

export interface Decoded {
  readonly length: number;
  /** Each record's uptime and wall-clock time in ms, from the index `first` on. The timeline may change both. */
  readonly uptimes: Float64Array;
  readonly times: Float64Array;
  readonly first: number;
  /** Whether the timeline has changed `uptimes`, and whether it has filled in `times`. */
  mended: boolean;
  timed: boolean;
  toEvent(stream: StreamInfo, bytes: number, frame: FrameInfo): RecordsEvent;
}

/** Decoding is synchronous, so all decoders can share these. */
export const scratch = { uptimes: new Float64Array(MAX_FRAME_BYTES), times: new Float64Array(MAX_FRAME_BYTES) };

/** Records that are objects already. Their uptimes are in `scratch` too. */
export class DecodedObjects implements Decoded {
  readonly length: number;
  readonly uptimes = scratch.uptimes;
  readonly times = scratch.times;
  readonly first = 0;
  mended = false;
  timed = false;

  constructor(private readonly records: Reading[]) {
    this.length = records.length;
  }

  toEvent(stream: StreamInfo, bytes: number, frame: FrameInfo): RecordsEvent {
    return { kind: "records", stream, records: withTimes(this.records, this), bytes, frame };
  }
}

export function withTimes(records: Reading[], { uptimes, times, first, mended, timed }: Decoded): Reading[] {
  const all = records as { time: Date | null; uptimeMs: number }[];
  if (mended) for (let i = 0; i < all.length; i++) all[i].uptimeMs = uptimes[first + i];
  if (timed) for (let i = 0; i < all.length; i++) all[i].time = new Date(times[first + i]);
  return records;
}
