/** Appends entries to a log, with a checkpoint every few megabytes, and moves on to a new file when it is due. */

import {
  type Checkpoint,
  ENTRY,
  type Entry,
  encodeEntry,
  jsonPayload,
  LOG_VERSION,
  SIGNATURE,
} from "../../protocol/log/format.ts";
import { type TimeRange, widen } from "../../protocol/log/player.ts";
import type { LinkEvent } from "../../protocol/receiver/events.ts";
import type { Receiver } from "../../protocol/receiver/receiver.ts";
import type { SavedState } from "../../protocol/receiver/saved-state.ts";
import { fileError } from "../io/errors.ts";
import { inUse, LogFile } from "./file.ts";
import { nextInSeries, seriesFrom } from "./series.ts";
import { readTail, type Tail } from "./tail.ts";

export interface Rotation {
  readonly bytes?: number;
  readonly ms?: number;
}

const CHECKPOINT_EVERY_BYTES = 2 << 20;

/** A file must hold the schemas of its own records, so rotation waits this long for one that is due. */
const SCHEMA_WAIT_MS = 20_000;

export class LogWriter {
  private file: LogFile;
  private readonly rotation: Rotation;
  private readonly onError: (error: unknown) => void;
  /** The schemas that the log held when it was opened. */
  readonly schemas: string[];
  private checkpointAt: number | undefined;
  /** The size of the last checkpoint. With many ports it is large, and must not by itself make the next one due. */
  private checkpointBytes = 0;
  private times: TimeRange;
  private started: number | undefined;
  private dueSince: number | undefined;
  private hasData = false;
  /** Resolves once the new file is locked and the old one closed. */
  private rotating: Promise<unknown> = Promise.resolve();

  private constructor(file: LogFile, tail: Tail, rotation: Rotation, onError: (error: unknown) => void) {
    this.file = file;
    this.rotation = rotation;
    this.onError = onError;
    this.schemas = tail.schemas;
    this.checkpointAt = tail.checkpoint;
    this.times = tail.times;
    this.started = tail.started;
  }

  /** Opens the newest file of the series. `onError` hears of failures that no call could throw. */
  static async open(path: string, rotation: Rotation, onError: (error: unknown) => void): Promise<LogWriter> {
    const newest = (): string => {
      try {
        return seriesFrom(path).at(-1) ?? path;
      } catch (error) {
        throw fileError("write the log", path, error);
      }
    };
    const file = await LogFile.open(newest(), onError);
    try {
      if (newest() !== file.path) throw inUse(path); // its writer has just moved on to the next file
      const tail = readTail(file);
      file.append(tail.padding);
      return new LogWriter(file, tail, rotation, onError);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** The file being written. */
  get path(): string {
    return this.file.path;
  }

  /** Starts a session, from which the log can be read without what comes before. */
  begin(time: number, state: SavedState): void {
    this.started ??= time;
    this.checkpoint(ENTRY.session, time, state);
  }

  append(entry: Entry): void {
    this.file.append(encodeEntry(entry));
    this.hasData ||= entry.kind === ENTRY.data;
  }

  /** Called when the receiver has had every entry so far, with the events that they gave. */
  settle(time: number, receiver: Receiver, events: readonly LinkEvent[]): void {
    this.times = widen(this.times, events);
    const { bytes = Number.POSITIVE_INFINITY, ms = Number.POSITIVE_INFINITY } = this.rotation;
    const sinceCheckpoint = this.file.size - (this.checkpointAt ?? 0);
    const full = this.file.size >= Math.max(bytes, 2 * this.checkpointBytes);
    if (this.hasData && (full || time - (this.started ?? time) >= ms)) {
      this.dueSince ??= time;
      if (!receiver.waiting || time - this.dueSince > SCHEMA_WAIT_MS) this.rotate(time, receiver.save());
    } else if (sinceCheckpoint >= Math.max(CHECKPOINT_EVERY_BYTES, 8 * this.checkpointBytes) && !receiver.waiting) {
      this.checkpoint(ENTRY.checkpoint, time, receiver.save());
    }
  }

  async close(): Promise<void> {
    await this.rotating;
    await this.file.close();
  }

  private checkpoint(kind: number, time: number, state: SavedState): void {
    const at = this.file.size;
    const back = this.checkpointAt === undefined ? null : at - this.checkpointAt;
    const checkpoint: Checkpoint = { version: LOG_VERSION, back, times: this.times, state };
    this.append({ kind, source: 0, time, payload: jsonPayload(checkpoint) });
    this.checkpointAt = at;
    this.checkpointBytes = this.file.size - at;
    this.times = null;
  }

  private rotate(time: number, state: SavedState): void {
    const last = this.file;
    this.file = LogFile.create(nextInSeries(last.path), this.onError);
    // The last file stays locked until the new one is, so that no other writer can come in between.
    this.rotating = Promise.all([this.rotating, this.file.locked.finally(() => last.close()).catch(this.onError)]);
    this.file.append(SIGNATURE);
    this.checkpointAt = this.started = this.dueSince = undefined;
    this.times = null;
    this.hasData = false;
    this.begin(time, state);
  }
}
