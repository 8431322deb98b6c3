import { BITS_PER_BYTE } from "../../protocol/live/serial-options.ts";
import type { Report, StreamReport } from "../../protocol/receiver/events.ts";
import { streamKey } from "../../protocol/receiver/ledger.ts";

export interface StreamRate extends StreamReport {
  readonly recordsPerSecond: number;
  /** The share of the baud rate that its frames take. Native USB is faster than any baud rate, so this can pass 1. */
  readonly linkUse: number;
}

/** Long enough that slow streams and batches do not make the figures jump. */
const WINDOW_MS = 5000;

/** Rates over the last few seconds, from reports taken now and then. */
export class Rates {
  private readonly history: { time: number; streams: Map<string, StreamReport> }[];

  /** Times are in milliseconds, by any one clock. */
  constructor(
    private readonly baud: number,
    time: number,
  ) {
    this.history = [{ time, streams: new Map() }];
  }

  update(report: Report, time: number): StreamRate[] {
    const { history } = this;
    while (history.length > 1 && time - history[1].time >= WINDOW_MS) history.shift();
    const [oldest] = history;
    const streams = new Map(report.streams.map((stream) => [streamKey(stream), stream]));
    history.push({ time, streams });
    const seconds = Math.max(1, time - oldest.time) / 1000;
    return [...streams].map(([key, stream]) => {
      const before = oldest.streams.get(key) ?? { records: 0, bytes: 0 };
      const linkUse = ((stream.bytes - before.bytes) * BITS_PER_BYTE) / seconds / this.baud;
      return { ...stream, recordsPerSecond: (stream.records - before.records) / seconds, linkUse };
    });
  }
}
