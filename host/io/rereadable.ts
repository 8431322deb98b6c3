import { closeSync, createReadStream, mkdtempSync, openSync, type ReadStream, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileError } from "./errors.ts";
import { isPipe } from "./files.ts";

/** Returns a function that gives the inputs from their start. Pipes can be read only once, so they are copied to disk. */
export async function rereadable(files: readonly string[]): Promise<() => (string | ReadStream)[]> {
  const kept: (string | number)[] = [];
  for (const file of files) kept.push(isPipe(file) ? await copyToDisk(file) : file);
  const reopen = (fd: number): ReadStream => createReadStream("", { fd, start: 0, autoClose: false });
  return () => kept.map((file) => (typeof file === "string" ? file : reopen(file)));
}

/** Returns the descriptor of a file that is already deleted, so that no copy is left however the process ends. */
async function copyToDisk(file: string): Promise<number> {
  let fd: number | undefined;
  try {
    const dir = mkdtempSync(join(tmpdir(), "wirebind-"));
    fd = openSync(join(dir, "input"), "w+");
    rmSync(dir, { recursive: true });
    for await (const chunk of file === "-" ? process.stdin : createReadStream(file)) writeFileSync(fd, chunk);
    return fd;
  } catch (error) {
    if (fd !== undefined) closeSync(fd);
    throw fileError(`copy ${file === "-" ? "stdin" : file} to`, tmpdir(), error);
  }
}
