/** One log file, open for appending: locked, written at once, and synced twice a second. */
import { closeSync, fdatasync, fstatSync, fsyncSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { codeOf, fileError } from "../io/errors.ts";
import { statOf } from "../io/files.ts";
import { readAt } from "./checkpoints.ts";
import { lockFile } from "./lock.ts";

const SYNC_EVERY_MS = 500;

export function inUse(path: string): Error {
  return new Error(`the log ${path} is locked: another process is writing it. Stop that one, or choose another file.`);
}

/** What another program has done to a file. One that is "moved" is still whole, under some other name. */
export type Change = "moved" | "removed" | "truncated" | "added to";

export class LogFile {
  readonly path: string;
  readonly fd: number;
  /** Resolves once no other writer can have the file. */
  readonly locked: Promise<void>;
  size = 0;
  /** Undefined for a pipe or a device. */
  private readonly inode: number | undefined;
  private unlock: (() => void) | undefined;
  private readonly timer: NodeJS.Timeout;
  private lastWrite: Uint8Array = new Uint8Array(0);
  private synced = 0;
  private syncing: Promise<void> | undefined;

  private constructor(path: string, onError: (error: unknown) => void) {
    this.path = path;
    try {
      this.fd = openSync(path, "a+");
    } catch (error) {
      throw fileError("write the log", path, error);
    }
    const stats = fstatSync(this.fd);
    this.inode = stats.isFile() ? stats.ino : undefined;
    syncFolder(dirname(path));
    this.locked = this.lock();
    this.timer = setInterval(() => {
      this.syncing ??= this.sync()
        .catch(onError)
        .finally(() => {
          this.syncing = undefined;
        });
    }, SYNC_EVERY_MS).unref();
  }

  /** Opens a file that may exist. `onError` hears of a sync that failed. */
  static async open(path: string, onError: (error: unknown) => void): Promise<LogFile> {
    const file = new LogFile(path, onError);
    try {
      await file.locked;
    } catch (error) {
      await file.close();
      throw error;
    }
    file.size = file.synced = fstatSync(file.fd).size;
    return file;
  }

  /** Opens a file that is new or empty, which can be written at once. */
  static create(path: string, onError: (error: unknown) => void): LogFile {
    return new LogFile(path, onError);
  }

  /** Undefined while the path still leads to this file, and it holds just what was written. It costs one system call. */
  change(): Change | undefined {
    if (this.inode === undefined) return undefined;
    const atPath = statOf(this.path);
    if (atPath?.ino === this.inode && atPath.size === this.size) return undefined;
    // Some network file systems are late with a file's size, or renumber it, so the file itself has the last word.
    const own = fstatSync(this.fd);
    const end = readAt(this.fd, Math.max(0, this.size - 1), 2).length + Math.max(0, this.size - 1);
    if (own.nlink === 0 && atPath?.ino !== own.ino) return "removed";
    if (end !== this.size) return end < this.size ? "truncated" : "added to";
    return atPath?.ino === own.ino ? undefined : "moved";
  }

  /** Whether the file is under its name and empty, but for a write that slipped in just after it was truncated. */
  isEmptied(): boolean {
    const { ino, size } = fstatSync(this.fd);
    const slipped = size === this.lastWrite.length && readAt(this.fd, 0, size).equals(this.lastWrite);
    return statOf(this.path)?.ino === ino && (size === 0 || slipped);
  }

  /** Starts this file afresh, after another program has emptied it. */
  empty(): void {
    ftruncateSync(this.fd, 0);
    this.size = this.synced = 0;
  }

  private async lock(): Promise<void> {
    this.unlock = await lockFile(this.path, this.fd);
    if (!this.unlock) throw inUse(this.path);
  }

  /** Hands all the bytes to the operating system, or none. */
  append(bytes: Uint8Array): void {
    let written = 0;
    try {
      while (written < bytes.length) written += writeSync(this.fd, bytes, written);
    } catch (error) {
      try {
        if (written > 0) ftruncateSync(this.fd, this.size);
      } catch {
        // A torn last entry is what a power cut leaves too, and readers cope with it.
      }
      throw fileError("write the log", this.path, error);
    }
    this.size += written;
    this.lastWrite = bytes;
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    try {
      await this.syncing;
      await this.sync();
    } finally {
      this.unlock?.();
      closeSync(this.fd);
    }
  }

  private async sync(): Promise<void> {
    if (this.synced === this.size) return;
    this.synced = this.size;
    try {
      await promisify(fdatasync)(this.fd);
    } catch (error) {
      if (codeOf(error) !== "EINVAL") throw fileError("sync the log", this.path, error); // a pipe has nothing to sync
    }
  }
}

/** A new file survives a power cut only once its folder is synced. Windows and some file systems cannot do that. */
function syncFolder(path: string): void {
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    fsyncSync(fd);
  } catch {
    // The file's content is still synced.
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
