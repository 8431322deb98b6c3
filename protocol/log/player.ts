/** Gives a log's entries to a receiver. Listening and decoding both come through here, so they agree. */
import type { LinkEvent } from "../receiver/events.ts";
import type { Receiver } from "../receiver/receiver.ts";
import type { EntrySink } from "./entry-scanner.ts";
import { checkpointOf, ENTRY, type Entry, isCheckpoint, payloadJson } from "./format.ts";

export class Player implements EntrySink {
  /** Where the last session or checkpoint entry starts. */
  checkpoint = 0;

  constructor(private readonly receiver: Receiver) {}

  entry(entry: Entry, offset: number): void {
    const { receiver } = this;
    if (entry.kind === ENTRY.data || entry.kind === ENTRY.text) receiver.reach(entry.time);
    if (entry.kind === ENTRY.data) receiver.source(entry.source).feed(entry.payload, entry.time);
    else if (entry.kind === ENTRY.text) receiver.source(entry.source).feedText(entry.payload, entry.time);
    else if (entry.kind === ENTRY.open)
      receiver.source(entry.source, payloadJson<{ label: string }>(entry).label).opened();
    else if (entry.kind === ENTRY.step) receiver.step(payloadJson<{ by: number }>(entry).by);
    else if (isCheckpoint(entry.kind)) {
      const { state, follows } = checkpointOf(entry);
      // A file that follows another is the same `listen` going on, with its requests still open.
      if (entry.kind === ENTRY.session && !follows) receiver.stopAsking();
      if (entry.kind === ENTRY.session) receiver.endSession();
      receiver.restore(state);
      this.checkpoint = offset;
    }
  }

  torn(): void {
    this.receiver.damage(0, "an entry of the log is cut short, as after a crash or a power cut");
  }

  stray(bytes: Uint8Array, after?: Entry): void {
    this.receiver.damage(bytes.length - this.receiver.salvage(bytes, after), "the log has a damaged entry");
  }
}

export type TimeRange = readonly [earliest: number, latest: number] | null;

/** Widens a range to the times of the records and the changes of settings in these events. */
export function widen(range: TimeRange, events: readonly LinkEvent[]): TimeRange {
  let [earliest, latest] = range ?? [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const event of events) {
    if (event.kind === "settings" && event.changed.length > 0 && event.time) {
      [earliest, latest] = [Math.min(earliest, event.time.getTime()), Math.max(latest, event.time.getTime())];
    }
    if (event.kind !== "records") continue;
    earliest = Math.min(earliest, event.records[0].time?.getTime() ?? earliest);
    latest = Math.max(latest, event.records.at(-1)?.time?.getTime() ?? latest);
  }
  return earliest <= latest ? [earliest, latest] : null;
}
