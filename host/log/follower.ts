/** Reads a growing log from file to file, however its files are rotated, renamed, truncated or compressed meanwhile. */
import { existsSync, statSync } from "node:fs";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../io/errors.ts";
import { type FileInfo, fileAfter, filesBeside, findFile, firstWithContent, infoOf } from "./folder.ts";
import { GrowingFile } from "./growing-file.ts";
import { hasForerunner, nameInSeries, nextInSeries } from "./series.ts";

export const POLL_MS = 100;
/** A search reads the head of each file in the folder, so it is made only this often while the log's names stay as they are. */
const SEARCH_EVERY_MS = 60_000;
/** Longer than `listen` needs to notice a change to its log, and to start the file that really comes next. */
const SETTLE_MS = 500;

export interface FollowerOptions {
  readonly signal?: AbortSignal;
  onNote(message: string): void;
  onDamage(reason: string): void;
}

export class Follower {
  /** Where to start in the present file: past the entries that it repeats from the file before, if any. */
  start = 0;
  private readonly visited = new Set<string>();
  private next: GrowingFile | undefined;
  /** How the log's names stood at the last search that found nothing. */
  private searched: string | undefined;

  private constructor(
    /** The name that the present file was written under. */
    public path: string,
    public file: GrowingFile,
    private readonly options: FollowerOptions,
  ) {}

  /** With an id, starts in that file, wherever in the folder it is now. Undefined while the file is all but empty. */
  static async open(path: string, id: string | undefined, options: FollowerOptions): Promise<Follower | undefined> {
    const found = (id && findFile(path, id)) || (existsSync(path) ? firstWithContent(path) : undefined);
    const file = await GrowingFile.open(found?.path ?? path);
    return file && new Follower(found?.id === id ? path : file.info.path, file, options);
  }

  /** The present file's content, until another file follows it. An empty chunk says that there is no more for now. */
  async *chunks(start: number): AsyncGenerator<Uint8Array> {
    this.file.seek(start);
    for (;;) {
      const bytes = await this.file.read(this.options.onDamage);
      if (bytes.length > 0) yield bytes;
      else if (this.next)
        return; // only now, since something may have been written just before the next file began
      else if (!(await this.search())) {
        yield bytes;
        await sleep(POLL_MS, undefined, { signal: this.options.signal });
      }
    }
  }

  /** Moves on once `chunks` has ended. `reached` is the end of the last whole entry that they held. */
  async advance(reached: number): Promise<void> {
    const [last, next] = [this.file, this.next as GrowingFile];
    const { follows, path, headBytes, id } = next.info;
    const isLinked = follows?.id === last.info.id;
    if (follows && id !== last.info.id && !(isLinked && last.offset >= follows.start))
      this.options.onNote(`a part of the log before ${path} is gone, so its records cannot be read`);
    const repeated = isLinked ? Math.min(reached, follows.end) - follows.start : 0;
    this.start = repeated > 0 ? headBytes + repeated : 0;
    this.path = nameInSeries(path, this.path);
    this.visited.add(last.info.id);
    [this.file, this.next] = [next, undefined];
    await last.close();
  }

  async close(): Promise<void> {
    await this.next?.close();
    await this.file.close();
  }

  /** Whether there is more to read: in a copy of the present file, or in the next one. */
  private async search(): Promise<boolean> {
    const inPlace = this.file.isAt(this.path);
    const names = [inPlace || stateOf(this.path), stateOf(nextInSeries(this.path))];
    const state = [...names, Math.floor(performance.now() / SEARCH_EVERY_MS)].join();
    if (state === this.searched) return false;
    try {
      const found = inPlace ? await this.findNextPart() : await this.findAfterChange(false);
      this.searched = found ? undefined : state;
      return found;
    } catch (error) {
      if (codeOf(error) === "ENOENT") return true; // renamed since it was listed, so the search is repeated
      throw error;
    }
  }

  private async findNextPart(): Promise<boolean> {
    const { info } = this.file;
    const part = infoOf(nextInSeries(this.path));
    const isNext =
      part?.isLog === info.isLog && (part.follows ? part.follows.id === info.id : !hasForerunner(part.path));
    const next = isNext ? part : fileAfter(info.id, this.path, this.candidates());
    if (next) this.next = await GrowingFile.open(next.path, next.id);
    return next !== undefined;
  }

  private async findAfterChange(settled: boolean): Promise<boolean> {
    const { file, path } = this;
    const files = this.candidates();
    const copies = files.filter(({ id }) => id === file.info.id);
    for (const { path, id } of copies.filter(
      ({ size, gzipped }) => !file.info.gzipped && (gzipped || size > file.offset),
    )) {
      const copy = await GrowingFile.open(path, id);
      if (copy?.takeOver(file)) {
        [this.file, this.path] = [copy, nameInSeries(path, this.path)];
        await file.close();
        return true;
      }
      await copy?.close();
    }
    // A file that has only been cut short may have been added to, so it is read again: repeats are better than a loss.
    const cut = copies.find(
      (copy) => basename(copy.path) === basename(path) && (file.truncated || copy.size !== file.offset),
    );
    const next = fileAfter(file.info.id, path, files) ?? cut;
    if (!next) return false;
    if (!settled && next.follows?.id !== file.info.id) {
      await sleep(SETTLE_MS, undefined, { signal: this.options.signal });
      return this.findAfterChange(true);
    }
    this.next = await GrowingFile.open(next.path, next.id);
    return true;
  }

  /** A log goes on in logs, and a capture in captures. */
  private candidates(): FileInfo[] {
    const { id, isLog } = this.file.info;
    return filesBeside(this.path).filter(
      (file) => file.isLog === isLog && (file.id === id || !this.visited.has(file.id)),
    );
  }
}

function stateOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return `${stats?.ino} ${stats?.size}`;
}
