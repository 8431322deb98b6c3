/** A table's columns come before its rows, so the input is read twice: first for its schemas alone. */
import { closeSync, createReadStream, mkdtempSync, openSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { LinkEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import { fileError } from "../io/errors.ts";
import type { LogInput } from "../log/reader.ts";
import { cachedByStream, schemaKey } from "./stream-cache.ts";

/** One stream for each version of each record type, in order of appearance. */
export async function survey(
  read: (onEvents: (events: LinkEvent[]) => void) => Promise<unknown>,
): Promise<StreamInfo[]> {
  const found = new Map<string, StreamInfo>();
  const note = cachedByStream((stream) => found.set(schemaKey(stream), stream));
  await read((events) => {
    for (const event of events) if (event.kind === "records") note(event.stream);
  });
  return [...found.values()];
}

/** Gives each reading of the input. Stdin and pipes can be read only once, so they are first copied to disk. */
export async function rereadable(files: readonly string[]): Promise<() => LogInput[]> {
  const sources: (string | number)[] = [];
  for (const file of files) sources.push(isPipe(file) ? await spool(file) : file);
  const replay = (fd: number): LogInput => createReadStream("", { fd, start: 0, autoClose: false });
  return () => sources.map((source) => (typeof source === "string" ? source : replay(source)));
}

export function isPipe(file: string): boolean {
  if (file === "-") return true;
  try {
    const stats = statSync(file);
    return !stats.isFile() && !stats.isDirectory();
  } catch {
    return false; // the reader says what is wrong
  }
}

/** The copy loses its name at once, so that it goes with the process however that ends. */
async function spool(file: string): Promise<number> {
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
