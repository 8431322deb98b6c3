import { ON_HOST } from "../schema/on-host.ts";

export type ProblemCode =
  // The input is well-formed, but a value does not fit its type. Reading can go on.
  | "wrong-type"
  | "out-of-range"
  | "wrong-length"
  | "too-long"
  | "invalid-value"
  | "missing-field"
  | "duplicate-key"
  // The input is not well-formed, or passes a limit. Reading ends.
  | "unterminated-object"
  | "unterminated-array"
  | "unterminated-string"
  | "missing-separator"
  | "missing-key"
  | "missing-value"
  | "bad-number"
  | "bad-escape"
  | "bad-utf8"
  | "bad-encoding"
  | "bad-tag"
  | "bad-syntax"
  | "truncated"
  | "too-deep"
  | "too-large"
  | "garbage-at-end"
  | "ambiguous"
  // The format has no way to hold the value.
  | "unsupported";

export interface Position {
  /** Bytes before the problem. A string counts as UTF-8. */
  readonly offset: number;
  /** In text formats, both counted from 1. Columns count characters. */
  readonly line?: number;
  readonly column?: number;
}

export interface Problem {
  readonly code: ProblemCode;
  /** Such as `levels[1].npcs[0].name`; empty for the document itself. */
  readonly path: string;
  /** Absent where there is no input to point into: in writing, and in reading plain values. */
  readonly position?: Position;
  /** What is wrong, with the path and the position. */
  readonly message: string;
}

export type Step = string | number;

/** A problem that ended reading or writing. */
export class BindError extends Error implements Problem {
  override readonly name = "BindError";
  readonly code: ProblemCode;
  readonly path: string;
  readonly position?: Position;
  /** The message without the path and the position. */
  readonly reason: string;

  constructor(code: ProblemCode, reason: string, position?: Position, path = "") {
    super(ON_HOST ? messageFor(reason, path, position) : reason);
    this.code = code;
    this.path = path;
    this.position = position;
    this.reason = reason;
  }
}

function messageFor(reason: string, path: string, position?: Position): string {
  const shortPath = path.length > 200 ? `${path.slice(0, 100)}…${path.slice(-60)}` : path;
  const line = position?.line === undefined ? "" : `line ${position.line}, column ${position.column}, `;
  return `${path && `${shortPath}: `}${reason}${position ? ` (at ${line}byte ${position.offset})` : ""}`;
}

export function problemOf(code: ProblemCode, reason: string, steps: readonly Step[], position?: Position): Problem {
  const path = pathText(steps);
  return { code, path, position, message: messageFor(reason, path, position) };
}

/** Gives the path to an error from a reader or a writer, which know none. Other errors pass as they are. */
export function withPath(error: unknown, steps: readonly Step[]): unknown {
  if (error instanceof RangeError && error.message.includes("call stack")) {
    return new BindError("too-deep", "the value nests too deep for the call stack", undefined, pathText(steps));
  }
  if (!(error instanceof BindError) || error.path !== "" || steps.length === 0) return error;
  return new BindError(error.code, error.reason, error.position, pathText(steps));
}

export function tooDeep(limit: number, position?: Position): BindError {
  return new BindError("too-deep", `too deep: the limit is ${limit} levels (--max-depth, maxDepth)`, position);
}

export function tooLarge(what: string, limit: number, position?: Position): BindError {
  const reason = `too large: ${what} is over the limit of ${limit} bytes (--max-item-bytes, maxItemBytes)`;
  return new BindError("too-large", reason, position);
}

/** A key as a step of a path. */
export function stepOf(key: unknown): string {
  return typeof key === "string" ? key : describe(key);
}

export function pathText(steps: readonly Step[]): string {
  let text = "";
  for (const step of steps) {
    if (typeof step === "number") text += `[${step}]`;
    else if (/^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(step)) text += text ? `.${step}` : step;
    else text += `[${quote(step)}]`;
  }
  return text;
}

/** As a JSON string, with every character that a terminal would act on escaped. */
export function quote(text: string): string {
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/g, escaped);
}

/** A value in a few words, for a message. */
export function describe(value: unknown): string {
  if (typeof value === "string") return quote(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value).slice(0, 60);
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid date" : "a date";
  if (Array.isArray(value)) return "an array";
  const name: unknown = Object.getPrototypeOf(value)?.constructor?.name;
  return name && name !== "Object" ? `an instance of ${name}` : "an object";
}
