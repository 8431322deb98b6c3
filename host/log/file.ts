/** One log file, open for appending: locked, written at once, and synced twice a second. */
import { closeSync, fdatasync, fstatSync, fsyncSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { codeOf, fileError } from "../io/errors.ts";
import { lockFile } from "./lock.ts";

const SYNC_EVERY_MS = 500;

export function inUse(path: string): Error {
  return new Error(`the log ${path} is locked: another process is writing it. Stop that one, or choose another file.`);
}

export class LogFile {
  readonly path: string;
  readonly fd: number;
  /** Resolves once no other writer can have the file. */
  readonly locked: Promise<void>;
  size = 0;
  private unlock: (() => void) | undefined;
  private readonly timer: NodeJS.Timeout;
  private synced = 0;
  private syncing: Promise<void> | undefined;

  private constructor(path: string, flags: string, onError: (error: unknown) => void) {
    this.path = path;
    try {
      this.fd = openSync(path, flags);
    } catch (error) {
      throw fileError("write the log", path, error);
    }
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
    const file = new LogFile(path, "a+", onError);
    try {
      await file.locked;
    } catch (error) {
      await file.close();
      throw error;
    }
    file.size = file.synced = fstatSync(file.fd).size;
    return file;
  }

  /** Makes a file that must not exist, which can be written at once. */
  static create(path: string, onError: (error: unknown) => void): LogFile {
    return new LogFile(path, "ax", onError);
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
