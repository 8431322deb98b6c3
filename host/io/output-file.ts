/**
 * The one way in which commands write their output. It never replaces a log or an input. A file appears whole or not at
 * all: it is written beside its place, and renamed once it is complete.
 */

import { constants, rmSync, type Stats } from "node:fs";
import { type FileHandle, open, realpath, rename, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { isatty } from "node:tty";
import { gunzipSync, constants as zlib } from "node:zlib";
import { looksLikeLog } from "../../protocol/log/format.ts";
import { codeOf, fileError, UsageError } from "./errors.ts";
import { makeFolder, statOf } from "./files.ts";

export interface Output {
  /** Where the bytes go until `commit`, for libraries that write by name. */
  readonly path: string;
  readonly terminal?: boolean;
  write(chunk: string | Uint8Array): Promise<void>;
  commit(): Promise<void>;
  discard(): Promise<void>;
}

export interface OutputOptions {
  /** The files being read, with "-" for standard input. */
  readonly inputs?: readonly string[];
  /** Writes under the file's own name from the start, so that it can be read while it grows. */
  readonly growing?: boolean;
}

export type OpenOutput = (name?: string) => Promise<Output>;

/** Whoever reads standard output has stopped, as `head` does. That is no failure. */
export class ClosedPipe extends Error {}

const HEAD_BYTES = 1 << 14;
const OWNER_ACCESS = 0o600;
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

function isSameFile(a: Stats | undefined, b: Stats | undefined): boolean {
  return a !== undefined && a.dev === b?.dev && a.ino === b.ino;
}

function refuseInputs(name: string, target: Stats | undefined, inputs: readonly string[]): void {
  if (target?.isFile() && inputs.some((input) => isSameFile(target, statOf(input === "-" ? 0 : input)))) {
    throw new UsageError(`${name} is also the input, and would be overwritten. Choose another name for the output.`);
  }
}

/** The first bytes of a file. */
export async function headOf(path: string): Promise<Buffer> {
  const file = await open(path);
  const { buffer, bytesRead } = await file.read({ buffer: Buffer.alloc(HEAD_BYTES) }).finally(() => file.close());
  return buffer.subarray(0, bytesRead);
}

async function isLog(path: string): Promise<boolean> {
  let head = await headOf(path);
  try {
    head = gunzipSync(head, { finishFlush: zlib.Z_SYNC_FLUSH });
  } catch {
    // It is not gzipped.
  }
  return head.length > 0 && looksLikeLog(head);
}

/** Opens a file, or standard output if `name` is absent or "-". */
export async function openOutput(name = "-", { inputs = [], growing }: OutputOptions = {}): Promise<Output> {
  const isStdout = name === "-" || name === "/dev/stdout";
  const existing = statOf(isStdout ? 1 : name);
  refuseInputs(isStdout ? "standard output" : name, existing, inputs);
  if (isStdout) return standardOutput();
  const failed = (error: unknown): Promise<never> => Promise.reject(fileError("write", name, error));
  if (existing?.isFile() && (await isLog(name).catch(failed))) {
    throw new UsageError(`${name} is a log, which is never overwritten. Choose another name.`);
  }
  const isStandard = /^\/(?:dev|proc)\//.test(name) && [1, 2].some((fd) => isSameFile(existing, statOf(fd)));
  const isDevice = isStandard || (existing && !existing.isFile());
  if (isDevice || growing) return directOutput(name, await open(name, isDevice ? "a" : "w").catch(failed));
  // A symbolic link stays one: the file that it points to is replaced.
  const target = existing ? await realpath(name).catch(failed) : name;
  // The flag below refuses a name that is taken, so it need not be secret, and node:crypto is slow to load.
  const suffix = Math.floor(Math.random() * 2 ** 32)
    .toString(16)
    .padStart(8, "0");
  const path = join(dirname(target), `.${basename(target).slice(0, 60)}.${suffix}.part`);
  track(path, true);
  await writeFile(path, "", { flag: "wx", mode: existing ? (existing.mode & 0o777) | OWNER_ACCESS : 0o666 }).catch(
    failed,
  );
  return partOutput(name, path, target);
}

function directOutput(name: string, handle: FileHandle): Output {
  const failed = (error: unknown): Promise<never> => Promise.reject(fileError("write", name, error));
  return {
    path: name,
    terminal: isatty(handle.fd),
    // Unlike `write`, `writeFile` goes on after a short write.
    write: (chunk) => handle.writeFile(chunk).catch(failed),
    commit: () => handle.close().catch(failed),
    discard: () => handle.close().catch(() => {}), // the error that led here is the one to report
  };
}

/** Adds to `path`, which becomes `target` at the end. It is open only during a write, so there can be thousands. */
function partOutput(name: string, path: string, target: string): Output {
  const failed = (error: unknown): Promise<never> => Promise.reject(fileError("write", name, error));
  const whileOpen = async (use: (handle: FileHandle) => Promise<void>): Promise<void> => {
    const handle = await open(path, constants.O_RDWR | constants.O_APPEND).catch(failed);
    await use(handle)
      .finally(() => handle.close())
      .catch(failed);
  };
  return {
    path,
    write: (chunk) => whileOpen((handle) => handle.writeFile(chunk)),
    async commit() {
      await whileOpen((handle) => handle.sync());
      await rename(path, target).catch(failed);
      track(path, false);
    },
    async discard() {
      rmSync(path, { force: true });
      track(path, false);
    },
  };
}

function standardOutput(): Output {
  process.stdout.on("error", () => {}); // each write hears of its own error
  return {
    path: "/dev/stdout",
    terminal: process.stdout.isTTY,
    write: (chunk) =>
      new Promise((resolve, reject) => {
        process.stdout.write(chunk, (error) => {
          if (!error) resolve();
          else reject(codeOf(error) === "EPIPE" ? new ClosedPipe() : fileError("write", "standard output", error));
        });
      }),
    async commit() {},
    async discard() {},
  };
}

/**
 * Runs `produce`, and then commits every output that it opened. If it fails, they are all discarded. Returns false if
 * the reader of standard output went away before the end.
 */
export async function writeOutputs(
  options: OutputOptions,
  produce: (open: OpenOutput) => Promise<void>,
): Promise<boolean> {
  const outputs: Output[] = [];
  try {
    await produce(async (name) => {
      const output = await openOutput(name, options);
      outputs.push(output);
      return output;
    });
    for (const output of outputs) await output.commit();
    return true;
  } catch (error) {
    for (const output of outputs) await output.discard();
    if (error instanceof ClosedPipe) return false;
    throw error;
  }
}

/** Writes files into a folder, which is made if need be. Returns their paths. */
export async function writeFolder(folder: string, files: Record<string, string>, inputs: string[]): Promise<string[]> {
  makeFolder(folder);
  await writeOutputs({ inputs }, async (open) => {
    for (const [name, content] of Object.entries(files)) await (await open(join(folder, name))).write(content);
  });
  return Object.keys(files).map((name) => join(folder, name));
}
