/** A record's identity, which is its frame's and its `seq`. See "Ids" in docs/identity.md. */
import { MIN_RATE } from "./clock.ts";
import type { Reading, RecordsEvent } from "./events.ts";

/** What the board sent: the same in every recording of the frame, but also in a boot that repeats every byte. */
export function contentId({ stream, frame }: RecordsEvent): string {
  return `${stream.run.toString(36)}-${frame.ticks.toString(36)}-${frame.crc.toString(36)}`;
}

/** The same each time a recording is decoded, from wherever that starts, and whatever its device is called by then. */
export function frameId(event: RecordsEvent): string {
  const { time, source, copy } = event.frame;
  const place = [Math.floor(time ?? 0), source, copy];
  while (place.at(-1) === 0) place.pop();
  return [contentId(event), ...place.map((part) => part.toString(36))].join("_");
}

export function recordId(event: RecordsEvent, record: Reading): string {
  return `${frameId(event)}-${record.seq}`;
}

/** Whether an id names this frame, though it may come from another recording of the same device. */
export function isSameFrame(id: string, event: RecordsEvent): boolean {
  if (id === frameId(event)) return true;
  const [content, arrived = "0", , copy] = id.split("_");
  if (content !== contentId(event) || copy !== undefined || event.frame.numberReused) return false;
  const [stored, { time }] = [Number.parseInt(arrived, 36), event.frame];
  // To send it again, the board would have had to restart and run for as long again.
  return stored === 0 || time === null || Math.abs(time - stored) < MIN_RATE * event.records[0].uptimeMs;
}

/** The id that release 0.1 gave, and that its SQLite and Parquet files hold. */
export function releasedFrameId({ frame }: RecordsEvent): string {
  return `${Math.floor(frame.arrival ?? frame.offset).toString(36)}-${frame.crc.toString(36)}`;
}
