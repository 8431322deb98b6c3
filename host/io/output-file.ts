/** Output that appears whole or not at all: it is written beside its place, and renamed once it is complete. */
import { randomBytes } from "node:crypto";
import { fstatSync, rmSync, type Stats, statSync } from "node:fs";
import { type FileHandle, open, realpath, rename } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { codeOf, fileError, UsageError } from "./errors.ts";

export type Write = (chunk: string | Uint8Array) => Promise<void>;

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const unfinished = new Set<string>();

function removeUnfinished(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

/** A command with a handler of its own stops by itself, and then commits or discards. */
function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) > 1) return;
  removeUnfinished();
  process.off(signal, onSignal).kill(process.pid, signal);
}

function track(path: string, isUnfinished: boolean): void {
  if (isUnfinished) unfinished.add(path);
  else unfinished.delete(path);
  process.off("exit", removeUnfinished);
  for (const signal of SIGNALS) process.off(signal, onSignal);
  if (unfinished.size === 0) return;
  process.on("exit", removeUnfinished);
  for (const signal of SIGNALS) process.on(signal, onSignal);
}

/** `file` is a path, or a file descriptor. */
function statOf(file: string | number): Stats | undefined {
  try {
    return typeof file === "number" ? fstatSync(file) : statSync(file);
  } catch {
    return undefined;
  }
}

function isSameFile(a: Stats | undefined, b: Stats | undefined): boolean {
  return a !== undefined && a.dev === b?.dev && a.ino === b.ino;
}

/** "-" among the inputs is standard input. */
function refuseInputs(name: string, target: Stats | undefined, inputs: readonly string[]): void {
  if (target?.isFile() && inputs.some((input) => isSameFile(target, statOf(input === "-" ? 0 : input)))) {
    throw new UsageError(`${name} is also the input, and would be overwritten. Choose another name for the output.`);
  }
}

export class OutputFile {
  /** Where the bytes go until `commit`, for libraries that write by name. */
  readonly path: string;
  private readonly name: string;
  private readonly handle: FileHandle;
  /** Absent for a device or a FIFO, which is written directly. */
  private readonly target?: string;

  private constructor(name: string, path: string, handle: FileHandle, target?: string) {
    this.name = name;
    this.path = path;
    this.handle = handle;
    this.target = target;
  }

  static async open(name: string, inputs: readonly string[] = []): Promise<OutputFile> {
    const existing = statOf(name);
    refuseInputs(name, existing, inputs);
    try {
      const isStandard = /^\/(?:dev|proc)\//.test(name) && [1, 2].some((fd) => isSameFile(existing, statOf(fd)));
      if (isStandard || (existing && !existing.isFile())) return new OutputFile(name, name, await open(name, "a"));
      // A symbolic link stays one: the file that it points to is replaced.
      const target = existing ? await realpath(name) : name;
      const path = join(dirname(target), `.${basename(target).slice(0, 60)}.${randomBytes(4).toString("hex")}.part`);
      track(path, true);
      const handle = await open(path, "wx", existing ? existing.mode & 0o777 : 0o666).catch((error) => {
        track(path, false);
        throw error;
      });
      return new OutputFile(name, path, handle, target);
    } catch (error) {
      throw fileError("write", name, error);
    }
  }

  async write(chunk: string | Uint8Array): Promise<void> {
    try {
      // Unlike `write`, this goes on after a short write.
      await this.handle.writeFile(chunk);
    } catch (error) {
      throw fileError("write", this.name, error);
    }
  }

  async commit(): Promise<void> {
    try {
      if (this.target) await this.handle.sync();
      await this.handle.close();
      if (this.target) await rename(this.path, this.target);
      track(this.path, false);
    } catch (error) {
      await this.discard();
      throw fileError("write", this.name, error);
    }
  }

  async discard(): Promise<void> {
    if (this.target) rmSync(this.path, { force: true });
    track(this.path, false);
    await this.handle.close().catch(() => {}); // the error that led here is the one to report
  }
}

/** Whoever reads standard output has stopped, as `head` does. That is no failure. */
class ReaderGone extends Error {}

const writeToStdout: Write = (chunk) =>
  new Promise((resolve, reject) => {
    process.stdout.write(chunk, (error) => {
      if (!error) resolve();
      else reject(codeOf(error) === "EPIPE" ? new ReaderGone() : fileError("write", "standard output", error));
    });
  });

/** Runs `produce` with a function that writes to the file, or to standard output if `path` is absent or "-". */
export async function writeOutput(
  path: string | undefined,
  inputs: readonly string[],
  produce: (write: Write) => Promise<void>,
): Promise<void> {
  if (path === undefined || path === "-" || path === "/dev/stdout") {
    refuseInputs("standard output", statOf(1), inputs);
    process.stdout.on("error", () => {}); // each write hears of its own error
    await produce(writeToStdout).catch((error) => {
      if (!(error instanceof ReaderGone)) throw error;
    });
    return;
  }
  const file = await OutputFile.open(path, inputs);
  try {
    await produce((chunk) => file.write(chunk));
  } catch (error) {
    await file.discard();
    throw error;
  }
  await file.commit();
}
