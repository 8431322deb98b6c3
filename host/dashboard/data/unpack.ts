/** From a batch back to the records that it was made of, where there is no log to read them from. */

import type { Reading, RecordsEvent, StreamInfo } from "../../../protocol/receiver/events.ts";
import { setOwn } from "../../../protocol/schema/values.ts";
import { type Clock, type Range, within } from "../api.ts";
import { type Batch, columnOf, FIRST_LEAF, TIMES, UPTIMES } from "./packer.ts";
import { type Shape, shapeOf } from "./shapes.ts";

/** A batch joins many frames. It is only exported as CSV, which has no ids. */
const NO_FRAME = { ticks: 0, crc: 0, arrival: null, offset: 0, time: null, source: 0, numberReused: false, copy: 0 };

export class Unpacker {
  private readonly clock: Clock;
  /** Writers tell streams apart by identity. */
  private stream: StreamInfo | undefined;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  /** The records that lie in the range, if any do. */
  unpack(batch: Batch, range: Range): RecordsEvent | undefined {
    const { device, type, fingerprint, run } = batch;
    const shape = shapeOf(fingerprint, () => batch.schema);
    const [times, uptimes] = [columnOf(batch, TIMES), columnOf(batch, UPTIMES)];
    const records: Reading[] = [];
    for (let i = 0; i < batch.count; i++) {
      if (!within(range, times[i])) continue;
      const time = this.clock === "wall" ? new Date(Math.floor(times[i])) : null;
      const value = (batch.values ? batch.values[i] : rebuild(shape, batch, i)) as Reading["value"];
      records.push({ type, device, seq: batch.seq + i, time, uptimeMs: uptimes[i], value });
    }
    if (records.length === 0) return undefined;
    if (this.stream?.fingerprint !== fingerprint)
      this.stream = { device, named: true, standIn: device, type: shape.type, fingerprint, run };
    return { kind: "records", stream: this.stream, records, bytes: 0, frame: NO_FRAME };
  }
}

function rebuild({ type: record, layout }: Shape, { numbers, count }: Batch, row: number): unknown {
  const value = record.create();
  let at = FIRST_LEAF * count + row;
  for (const { path, type } of layout?.leaves ?? []) {
    let parent = value;
    for (let depth = 0; depth < path.length - 1; depth++) parent = parent[path[depth]] as typeof value;
    const number = numbers[at];
    const leaf = type.kind === "enumeration" ? type.values[number] : type.kind === "bool" ? number === 1 : number;
    setOwn(parent, String(path[path.length - 1]), leaf);
    at += count;
  }
  return value;
}
