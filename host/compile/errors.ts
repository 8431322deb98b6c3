import { closeSync, openSync, readSync } from "node:fs";
import type { BuildFailure, Message } from "esbuild";
import { fileError } from "../errors.ts";

const MAX_MESSAGES = 5;

/** Says plainly what is wrong with the path, where esbuild would say that it "could not resolve" it. */
export function checkReadable(path: string): void {
  let fd: number | undefined;
  const start = Buffer.alloc(2);
  try {
    fd = openSync(path, "r");
    readSync(fd, start);
  } catch (error) {
    throw fileError("read", path, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  if (start.includes(0) || ["fffe", "feff"].includes(start.toString("hex"))) {
    throw new Error(`cannot read ${path}: it is UTF-16 or not text. Save it as UTF-8.`);
  }
}

/** Restates a failure of esbuild as `file:line:column: problem` lines. An error thrown by a plugin passes as it is. */
export function buildError(failure: unknown): unknown {
  const { errors } = failure as Partial<BuildFailure>;
  if (!errors?.length) return failure;
  const thrown = errors.find((message) => message.detail instanceof Error);
  return thrown?.detail ?? new Error(errors.slice(0, MAX_MESSAGES).map(describe).join("\n"));
}

function describe({ location, text }: Message): string {
  const unsupported = /^Transforming (.+) to the configured target environment/.exec(text);
  const problem = unsupported ? `this engine has no ${unsupported[1]}; write it another way` : text;
  if (!location) return problem;
  const line = location.lineText.trim().slice(0, 120);
  return `${location.file}:${location.line}:${location.column + 1}: ${problem}\n    ${line}`;
}
