/** Finds a log's checkpoints from its end. Each points at the one before, so they index a file that has no footer. */
import { readSync } from "node:fs";
import {
  type Checkpoint,
  checkpointOf,
  ENTRY,
  ENTRY_MARK,
  entryAt,
  entrySize,
  isCheckpoint,
  MAX_PAYLOAD_BYTES,
} from "../../protocol/log/format.ts";
import { MAX_STAMP_AGE_MS } from "../../protocol/wire/constants.ts";

const WINDOW_BYTES = 1 << 20;

export interface Span {
  readonly start: number;
  /** Infinity for the end of the file. */
  readonly end: number;
}

export interface Part extends Span {
  /** Whether it may hold records of the time range. */
  readonly wanted: boolean;
}

export function readAt(fd: number, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(fd, bytes, 0, length, offset));
}

function checkpointAt(fd: number, offset: number): (Checkpoint & { written: number }) | undefined {
  for (let length = 1 << 14; length <= 2 * MAX_PAYLOAD_BYTES; length *= 4) {
    const bytes = readAt(fd, offset, length);
    const size = entrySize(bytes, 0);
    if (size === undefined && bytes.length === length) continue;
    const entry = size ? entryAt(bytes, 0, size) : undefined;
    return entry && isCheckpoint(entry.kind) ? { ...checkpointOf(entry), written: entry.time } : undefined;
  }
  return undefined;
}

/** Where the last good session or checkpoint entry before `end` starts. */
export function lastCheckpoint(fd: number, end: number): number | undefined {
  const marks = [ENTRY.session, ENTRY.checkpoint].map((kind) => Buffer.concat([ENTRY_MARK, Buffer.of(kind)]));
  for (let stop = end; stop > 0; stop -= WINDOW_BYTES) {
    const start = Math.max(0, stop - WINDOW_BYTES);
    const bytes = readAt(fd, start, stop - start + ENTRY_MARK.length);
    for (let from = stop - start - 1; from >= 0; from--) {
      from = Math.max(...marks.map((mark) => bytes.lastIndexOf(mark, from)));
      if (from >= 0 && checkpointAt(fd, start + from)) return start + from;
    }
  }
  return undefined;
}

/** All the parts of a log, in order. Each starts where reading can start. */
export function partsOf(fd: number, size: number, since: number, until: number): Part[] {
  let end = lastCheckpoint(fd, size) ?? 0;
  const parts: Part[] = [{ start: end, end: Number.POSITIVE_INFINITY, wanted: true }];
  let checkpoint = checkpointAt(fd, end);
  while (end > 0) {
    const stated = checkpoint?.back ? end - checkpoint.back : -1;
    const before = stated >= 0 ? checkpointAt(fd, stated) : undefined;
    // Where damage has broken the chain, the times up to the next good checkpoint are unknown, so that part is read.
    const start = before ? stated : (lastCheckpoint(fd, end) ?? 0);
    // Release 0.1 logs compressed frames, but leaves their records out of `times`, so the time of writing counts too.
    const ranges = before && checkpoint && [checkpoint.times, [before.written - MAX_STAMP_AGE_MS, checkpoint.written]];
    parts.push({
      start,
      end,
      wanted: !ranges || ranges.some((range) => range && range[0] <= until && range[1] >= since),
    });
    checkpoint = before ?? checkpointAt(fd, start);
    end = start;
  }
  return parts.reverse();
}
