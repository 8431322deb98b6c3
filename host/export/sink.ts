/** Where the bytes of an output go. */
import { open, stat } from "node:fs/promises";
import { SIGNATURE } from "../../protocol/log/format.ts";
import { codeOf, fileError, UsageError } from "../io/errors.ts";

export interface Sink {
  write(chunk: string | Uint8Array): Promise<void>;
  commit(): Promise<void>;
  discard(): void;
}

/** The reader of stdout has gone, as `head` does when it has enough. */
export class ClosedPipe extends Error {}

/** A file that appears whole or not at all, or stdout if there is no path. */
export async function openSink(path: string | undefined, inputs: readonly string[]): Promise<Sink> {
  if (path === undefined) return stdoutSink();
  const { OutputFile } = await import("../io/output-file.ts");
  if (await isLog(path)) throw new UsageError(`${path} is a log, which is never overwritten. Choose another name.`);
  return OutputFile.open(path, inputs);
}

async function isLog(path: string): Promise<boolean> {
  try {
    if (!(await stat(path)).isFile()) return false;
    const file = await open(path);
    const { buffer } = await file.read({ buffer: Buffer.alloc(SIGNATURE.length) }).finally(() => file.close());
    return buffer.equals(SIGNATURE);
  } catch {
    return false;
  }
}

/** A file that can be read while it grows. */
export async function openGrowingSink(path: string, inputs: readonly string[]): Promise<Sink> {
  await (await openSink(path, inputs)).commit();
  const file = await open(path, "a");
  return {
    write: (chunk) => file.appendFile(chunk).catch((error) => Promise.reject(fileError("write", path, error))),
    commit: () => file.close(),
    discard: () => void file.close().catch(() => {}),
  };
}

function stdoutSink(): Sink {
  process.stdout.on("error", () => {}); // the write's callback gets it too
  const restate = (error: unknown): Error =>
    codeOf(error) === "EPIPE" ? new ClosedPipe() : fileError("write to", "stdout", error);
  return {
    write: (chunk) =>
      new Promise<void>((resolve, reject) => {
        process.stdout.write(chunk, (error) => (error ? reject(error) : resolve()));
      }).catch((error) => Promise.reject(restate(error))),
    commit: async () => {},
    discard: () => {},
  };
}
