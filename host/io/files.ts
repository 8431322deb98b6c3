/** What is at a path, for code that leaves it to a later read or write to say what is wrong with it. */
import { fstatSync, mkdirSync, type Stats, statSync } from "node:fs";
import { fileError } from "./errors.ts";

/** `file` is a path, or a file descriptor. Undefined if it is absent or out of reach. */
export function statOf(file: string | number): Stats | undefined {
  try {
    return typeof file === "number" ? fstatSync(file) : statSync(file);
  } catch {
    return undefined;
  }
}

/** A pipe, a device, or "-" for standard input. */
export function isPipe(path: string): boolean {
  const stats = statOf(path);
  return path === "-" || (stats !== undefined && !stats.isFile() && !stats.isDirectory());
}

export function makeFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw fileError("make the folder", path, error);
  }
}
