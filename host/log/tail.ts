/** What a writer must know of an existing log before it appends. */

import { EntryScanner } from "../../protocol/log/entry-scanner.ts";
import { looksLikeLog, SIGNATURE } from "../../protocol/log/format.ts";
import { Player, type TimeRange, widen } from "../../protocol/log/player.ts";
import { Receiver } from "../../protocol/receiver/receiver.ts";
import type { LeftOff } from "../../protocol/receiver/saved-state.ts";
import { lastCheckpoint, readAt } from "./checkpoints.ts";
import type { LogFile } from "./file.ts";
import { fastCrc32 } from "./native-crc.ts";

const CHUNK_BYTES = 1 << 18;

export interface Tail {
  /** What to append first: the rest of the signature, or zeros that fill a torn entry to its stated length. */
  readonly padding: Uint8Array;
  /** Where the last checkpoint starts, and the record times since. */
  readonly checkpoint: number | undefined;
  readonly times: TimeRange;
  readonly schemas: string[];
  readonly leftOff: readonly LeftOff[];
  /** When the file's first session began. */
  readonly started: number | undefined;
}

export function readTail({ path, fd, size }: LogFile): Tail {
  const first = readAt(fd, 0, Math.min(size, CHUNK_BYTES));
  if (!looksLikeLog(first))
    throw new Error(`${path} exists and is not a Wirebind log, so it is left as it is. Choose another name.`);
  const checkpoint = lastCheckpoint(fd, size);
  const receiver = new Receiver(fastCrc32);
  const player = new Player(receiver);
  let missing = 0;
  const scanner = new EntryScanner({
    entry: (entry, offset) => {
      missing = 0;
      player.entry(entry, offset);
    },
    torn: (bytes) => {
      missing = bytes;
    },
    stray: (bytes, after) => {
      missing = 0;
      player.stray(bytes, after);
    },
  });
  let times: TimeRange = null;
  for (let at = checkpoint ?? 0; at < size; at += CHUNK_BYTES) {
    scanner.push(readAt(fd, at, CHUNK_BYTES));
    times = widen(times, receiver.take());
  }
  scanner.end();
  const leftOff = receiver.leaveOff();
  receiver.endSession();
  return {
    padding: size < SIGNATURE.length ? SIGNATURE.subarray(size) : new Uint8Array(missing),
    // Frames that still wait may be delivered by the next session, at times that this range cannot include.
    checkpoint: receiver.waiting ? undefined : checkpoint,
    times: widen(times, receiver.take()),
    leftOff,
    schemas: receiver.save().schemas,
    started: firstTime(first),
  };
}

function firstTime(bytes: Buffer): number | undefined {
  let time: number | undefined;
  const entry = (found: { time: number }): void => {
    time ??= found.time;
  };
  new EntryScanner({ entry, torn: () => {}, stray: () => {} }).push(bytes);
  return time;
}
