import { isUtf8 } from "node:buffer";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { BuildFailure, Message } from "esbuild";
import { fileError } from "../../io/errors.ts";

const MAX_MESSAGES = 5;

/** Says plainly what is wrong with the path, where esbuild would say that it "could not resolve" it. */
export function checkReadable(path: string): void {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const main = join(path, "main.ts");
    if (existsSync(main)) throw new Error(`cannot read ${path}: it is a folder. Name a file in it, such as ${main}.`);
    throw fileError("read", path, error);
  }
  if (bytes.length === 0) throw new Error(`${path} is empty`);
  // In a unit or a label, esbuild would let another encoding pass as U+FFFD.
  if (!isUtf8(bytes) || bytes.includes(0))
    throw new Error(`cannot read ${path}: it is not UTF-8 text. Save it as UTF-8.`);
}

/** Restates a failure of esbuild as `file:line:column: problem` lines. An error thrown by a plugin passes as it is. */
export function buildError(failure: unknown): unknown {
  const { errors } = failure as Partial<BuildFailure>;
  if (!errors?.length) return failure;
  const thrown = errors.find((message) => message.detail instanceof Error);
  return thrown?.detail ?? new Error(errors.slice(0, MAX_MESSAGES).map(describe).join("\n"));
}

function describe({ location, text }: Message): string {
  const unsupported = /^(?:Transforming (.+) to|(.+) is not available in) the configured target environment/.exec(text);
  const missing = unsupported?.[1] ?? unsupported?.[2].toLowerCase();
  const problem = missing ? `this engine has no ${missing}; write it another way` : text;
  if (!location) return problem;
  const line = location.lineText.trim().slice(0, 120);
  return `${location.file}:${location.line}:${location.column + 1}: ${problem}\n    ${line}`;
}
