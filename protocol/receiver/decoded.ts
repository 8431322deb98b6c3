/** The records of a frame, between the decoder that has checked them and the event that gives them out. */
import { MAX_FRAME_BYTES } from "../wire/constants.ts";
import type { FrameInfo, LinkEvent, Reading, RecordsEvent, StreamInfo } from "./events.ts";

/** The times of some records. */
export interface Stamps {
  readonly length: number;
  /** Each record's uptime and wall-clock time in ms, from the index `first` on. The timeline may change both. */
  readonly uptimes: Float64Array;
  readonly times: Float64Array;
  first: number;
  /** Whether the timeline has changed `uptimes`, and whether it has filled in `times`. */
  mended: boolean;
  timed: boolean;
}

export interface Decoded extends Stamps {
  /** Adds the records to the last event, if that can stand for several frames and these go on from it. */
  join?(last: LinkEvent | undefined, stream: StreamInfo, bytes: number): boolean;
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
    const { records, uptimes } = this;
    if (this.mended) for (let i = 0; i < records.length; i++) (records[i] as Timed).uptimeMs = uptimes[i];
    return { kind: "records", stream, records: this.timed ? withTimes(records, this.times, 0) : records, bytes, frame };
  }
}

type Timed = { time: Date | null; uptimeMs: number };

export function withTimes(records: Reading[], times: Float64Array, first: number): Reading[] {
  for (let i = 0; i < records.length; i++) (records[i] as Timed).time = new Date(times[first + i]);
  return records;
}
