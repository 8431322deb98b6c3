/** Appends entries to a log, with a checkpoint every few megabytes, and moves on to a new file when it is due. */

import { accessSync, constants } from "node:fs";
import { dirname } from "node:path";
import {
  type Checkpoint,
  ENTRY,
  type Entry,
  encodeEntry,
  type Follows,
  headOf,
  jsonPayload,
  SIGNATURE,
  versionOf,
} from "../../protocol/log/format.ts";
import { type TimeRange, widen } from "../../protocol/log/player.ts";
import type { LinkEvent } from "../../protocol/receiver/events.ts";
import type { Receiver } from "../../protocol/receiver/receiver.ts";
import type { LeftOff, SavedState } from "../../protocol/receiver/saved-state.ts";
import {
  KIND_COMPRESSED_BATCH,
  KIND_COMPRESSED_SAMPLES,
  MARK_0,
  MARK_1,
  MARK_2,
} from "../../protocol/wire/constants.ts";
import { fileError } from "../io/errors.ts";
import { makeFolder, statOf } from "../io/files.ts";
import { inUse, LogFile } from "./file.ts";
import { infoOf } from "./folder.ts";
import { assessChange, awaitReplacement } from "./outside-change.ts";
import { RecentEntries, type Rescued } from "./recent-entries.ts";
import { newestInSeries, nextInSeries } from "./series.ts";
import { readTail, type Tail } from "./tail.ts";

export interface Rotation {
  readonly bytes?: number;
  readonly ms?: number;
}

const CHECKPOINT_EVERY_BYTES = 2 << 20;

/** A file must hold the schemas of its own records, so rotation waits this long for one that is due. */
const SCHEMA_WAIT_MS = 20_000;

const COMPRESSED_MARKS = [KIND_COMPRESSED_BATCH, KIND_COMPRESSED_SAMPLES].map((kind) =>
  Buffer.of(MARK_0, MARK_1, MARK_2, kind),
);

export class LogWriter {
  /** Hears that another program has changed the file, and what was done about it. `lossy` if records may be gone. */
  onChange: (message: string, lossy: boolean) => void = () => {};
  /** What finds the present file under any name; known once the session has begun. */
  id = "";
  private file: LogFile;
  private receiver: Receiver | undefined;
  private recent = new RecentEntries();
  private readonly rotation: Rotation;
  private readonly onError: (error: unknown) => void;
  /** The schemas that the log held when it was opened. */
  readonly schemas: string[];
  /** Where it left off, for each device that can send frames again. */
  readonly leftOff: readonly LeftOff[];
  private checkpointAt: number | undefined;
  /** The size of the last checkpoint. With many ports it is large, and must not by itself make the next one due. */
  private checkpointBytes = 0;
  private times: TimeRange;
  private started: number | undefined;
  private dueSince: number | undefined;
  private hasData = false;
  /** 2 once the session has had a compressed frame, and the version that the last checkpoint stated. */
  private leastVersion = 1;
  private statedVersion = 1;
  /** Resolves once the new file is locked and the old one closed. */
  private rotating: Promise<unknown> = Promise.resolve();

  private constructor(file: LogFile, tail: Tail, rotation: Rotation, onError: (error: unknown) => void) {
    this.file = file;
    this.rotation = rotation;
    this.onError = onError;
    this.schemas = tail.schemas;
    this.leftOff = tail.leftOff;
    this.checkpointAt = tail.checkpoint;
    this.times = tail.times;
    this.started = tail.started;
  }

  /** Opens the newest file of the series. `onError` hears of failures that no call could throw. */
  static async open(path: string, rotation: Rotation, onError: (error: unknown) => void): Promise<LogWriter> {
    const newest = (): string => {
      try {
        return newestInSeries(path);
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
  begin(time: number, receiver: Receiver): void {
    this.receiver = receiver;
    this.started ??= time;
    this.checkpoint(ENTRY.session, time, receiver.save());
    this.id = infoOf(this.path)?.id ?? "";
  }

  /** Call it before the receiver gets the entry. */
  append(entry: Entry): void {
    this.verify(entry.time);
    this.write(encodeEntry(entry));
    this.hasData ||= entry.kind === ENTRY.data || entry.kind === ENTRY.text;
    if (this.leastVersion < 2 && entry.kind === ENTRY.data && holdsCompressed(entry.payload)) this.leastVersion = 2;
  }

  /** Goes on in a new file if another program has moved, removed or truncated this one. Call it also while idle. */
  verify(time: number): void {
    const change = this.receiver && this.file.change();
    if (!change) return;
    const { path } = this.file;
    const { rescued, isEmptied, lossy, story } = assessChange(change, this.file, this.id, this.recent, time);
    if (!isEmptied) awaitReplacement(path);
    this.startFile(time, isEmptied ? undefined : freeName(path), rescued);
    this.onChange(
      `the log ${path} ${story}. Logging goes on in ${this.path === path ? "a new file of that name" : this.path}`,
      lossy,
    );
  }

  /** Called when the receiver has had every entry so far, with the events that they gave. */
  settle(time: number, receiver: Receiver, events: readonly LinkEvent[]): void {
    this.times = widen(this.times, events);
    const { bytes = Number.POSITIVE_INFINITY, ms = Number.POSITIVE_INFINITY } = this.rotation;
    const sinceCheckpoint = this.file.size - (this.checkpointAt ?? 0);
    const isDue =
      sinceCheckpoint >= Math.max(CHECKPOINT_EVERY_BYTES, 8 * this.checkpointBytes) ||
      this.statedVersion < this.leastVersion;
    const full = this.file.size >= Math.max(bytes, 2 * this.checkpointBytes);
    if (this.hasData && (full || time - (this.started ?? time) >= ms)) {
      this.dueSince ??= time;
      if (!receiver.waiting || time - this.dueSince > SCHEMA_WAIT_MS) this.rotate(time);
    } else if (isDue && !receiver.waiting) {
      this.checkpoint(ENTRY.checkpoint, time, receiver.save());
    }
  }

  /** Writes a checkpoint now, since the receiver's state has changed in a way that no entry shows. */
  restate(time: number, receiver: Receiver): void {
    this.verify(time);
    this.checkpoint(ENTRY.checkpoint, time, receiver.save());
  }

  async close(): Promise<void> {
    await this.rotating;
    await this.file.close();
  }

  private write(bytes: Uint8Array): void {
    const at = this.file.size;
    this.file.append(bytes);
    if (this.receiver) this.recent.add(bytes, at, () => (this.receiver as Receiver).save());
  }

  private checkpoint(kind: number, time: number, state: SavedState): void {
    const at = this.file.size;
    const back = this.checkpointAt === undefined ? null : at - this.checkpointAt;
    this.write(this.checkpointEntry(kind, time, { back, times: this.times, state }));
    this.checkpointAt = at;
    this.checkpointBytes = this.file.size - at;
    this.times = null;
  }

  private rotate(time: number): void {
    this.verify(time);
    this.startFile(time, freeName(nextInSeries(this.path)));
  }

  /** With no path, starts again in the present file. */
  private startFile(time: number, path: string | undefined, rescued?: Rescued): void {
    const last = this.file;
    const follows: Follows = { id: this.id, start: rescued?.offset ?? last.size, end: last.size };
    if (path === undefined) last.empty();
    else {
      this.file = LogFile.create(path, this.onError);
      // The last file stays locked until the new one is, so that no other writer can come in between.
      this.rotating = Promise.all([this.rotating, this.file.locked.finally(() => last.close()).catch(this.onError)]);
    }
    const state = rescued?.state ?? (this.receiver as Receiver).save();
    const session = this.checkpointEntry(ENTRY.session, time, { follows, back: null, times: null, state });
    const head = Buffer.concat([SIGNATURE, session]);
    this.file.append(head);
    this.id = headOf(head)?.id as string;
    this.recent = new RecentEntries();
    if (rescued) {
      this.file.append(rescued.bytes);
      this.recent.add(rescued.bytes, head.length, () => state);
    }
    this.checkpointAt = SIGNATURE.length;
    this.checkpointBytes = session.length;
    this.times = rescued?.times ?? null;
    this.started = time;
    this.dueSince = undefined;
    this.hasData = rescued !== undefined;
  }

  /** `follows` comes straight after the version, where `headOf` looks for it. */
  private checkpointEntry(kind: number, time: number, rest: Omit<Checkpoint, "version">): Uint8Array {
    this.statedVersion = Math.max(versionOf(rest.state), this.leastVersion);
    return encodeEntry({ kind, source: 0, time, payload: jsonPayload({ version: this.statedVersion, ...rest }) });
  }
}

/** A reader of version 1 would publish and index such a log without those records, and say nothing. */
function holdsCompressed({ buffer, byteOffset, length }: Uint8Array): boolean {
  const bytes = Buffer.from(buffer, byteOffset, length);
  return COMPRESSED_MARKS.some((mark) => bytes.includes(mark));
}

/** This name, or the first after it in its series, that is absent or an empty file. The folder may have gone too. */
function freeName(path: string): string {
  makeFolder(dirname(path));
  const stats = statOf(path);
  return !stats || (stats.isFile() && stats.size === 0 && isWritable(path)) ? path : freeName(nextInSeries(path));
}

/** logrotate may have made the file for another user. */
function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.R_OK | constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
