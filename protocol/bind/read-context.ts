/** The state of one read: the path and depth that it has reached, and how its problems are reported. */

import type { Type } from "../schema/types.ts";
import { type Refusal, wrongType } from "./atoms.ts";
import { type Container, type Kind, MAX_DEPTH, type Reader, type ReadOptions } from "./format.ts";
import { BindError, describe, pathText, problemOf, type Step, stepOf, tooDeep, withPath } from "./problems.ts";

/** Stands for a value that had a problem, after the handler chose to go on. */
export const FAILED = Symbol("failed");

/** The errors that a reader has itself shown to the handler. */
export const TOLD = new WeakSet<object>();

/** A problem that is held back, since another step may yet match. */
export interface Mismatch {
  readonly refusal: Refusal;
  readonly place: unknown;
}

class TrialEnded {
  constructor(
    readonly mismatch: Mismatch,
    readonly steps: number,
  ) {}
}

export class ReadContext {
  readonly maxDepth: number;
  readonly path: Step[] = [];
  depth = 0;
  /** Inside `trial`, a problem whose path has at most this many steps ends the trial instead of being reported. */
  private trialSteps = -1;
  private stopped = false;

  constructor(
    readonly reader: Reader,
    readonly options: ReadOptions,
  ) {
    this.maxDepth = options.maxDepth ?? MAX_DEPTH;
  }

  /** Throws, unless the handler chooses to go on. */
  report(refusal: Refusal, place: unknown): typeof FAILED {
    if (this.path.length <= this.trialSteps) throw new TrialEnded({ refusal, place }, this.path.length);
    const { code, reason } = refusal;
    const position = this.reader.position(place);
    const { onProblem } = this.options;
    if (onProblem && onProblem(problemOf(code, reason, this.path, position)) !== "stop") return FAILED;
    this.stopped = true;
    throw new BindError(code, reason, position, pathText(this.path));
  }

  /** Reports the value that comes next, and moves past it. */
  reject(refusal: Refusal): typeof FAILED {
    this.report(refusal, this.reader.place);
    this.skip();
    return FAILED;
  }

  /** The error to throw for one that ended reading. The handler is told of it too, but cannot resume. */
  failure(thrown: unknown): unknown {
    if (this.stopped || TOLD.has(thrown as object)) return thrown;
    const error = withPath(thrown, this.path);
    if (error instanceof BindError) {
      const { code, path, position, message } = error;
      this.options.onProblem?.({ code, path, position, message });
    }
    return error;
  }

  /** Runs `step`. On a problem with the value here (or, if `deep`, with any part of it), goes back and returns that. */
  trial(step: () => void, deep: boolean): Mismatch | undefined {
    const { depth, trialSteps } = this;
    const { place } = this.reader;
    const steps = this.path.length;
    this.trialSteps = Math.max(trialSteps, deep ? Number.POSITIVE_INFINITY : steps);
    try {
      step();
      return undefined;
    } catch (error) {
      if (!(error instanceof TrialEnded) || (!deep && error.steps > steps)) throw error;
      this.rewind(place, depth, steps);
      return error.mismatch;
    } finally {
      this.trialSteps = trialSteps;
    }
  }

  rewind(place: unknown, depth: number, steps: number): void {
    this.reader.place = place;
    this.depth = depth;
    this.path.length = steps;
  }

  /** Why the next value is not of this kind, if it is not. The reader stays at it. */
  mismatch(wanted: Kind, expected: string, type?: Type): Refusal | undefined {
    const found = this.reader.peek(wanted, type);
    return found === wanted ? undefined : this.unwanted(found, expected);
  }

  unwanted(found: Kind, expected: string): Refusal {
    const { reader } = this;
    if (found === "null") return wrongType(expected, "null");
    if (found !== "atom" && found !== "tag") return wrongType(expected, `a ${found}`);
    const { place } = reader;
    const words = found === "atom" ? describe(reader.atom()) : `tag ${reader.tag?.()}`;
    reader.place = place;
    return wrongType(expected, words);
  }

  /** Enters the container that `peek` found. The caller lowers `depth` again once `more` is false. */
  open(kind: Container, type?: Type): unknown {
    if (this.depth >= this.maxDepth) throw tooDeep(this.maxDepth, this.reader.position(this.reader.place));
    this.depth++;
    return this.reader.open(kind, type);
  }

  skip(): void {
    skipValue(this.reader, this.depth, this.maxDepth);
  }

  /** Reports a key that the type does not have. */
  leaveOut(key: unknown): void {
    this.options.onLoss?.(`the field ${describe(key)}, which the type does not have`);
  }

  skipUnknown(key: unknown): void {
    this.leaveOut(key);
    this.path.push(stepOf(key));
    this.skip();
    this.path.pop();
  }
}

/** Moves past a value, checking that it is well-formed. */
export function skipValue(reader: Reader, depth: number, maxDepth: number): void {
  if (reader.positional) throw new BindError("unsupported", "positional binary has no way to skip a value");
  let kind = reader.peek();
  for (; kind === "tag"; kind = reader.peek()) reader.tag?.();
  if (kind === "atom" || kind === "null") {
    reader.atom();
    return;
  }
  if (depth >= maxDepth) throw tooDeep(maxDepth, reader.position(reader.place));
  const level = reader.open(kind);
  for (let index = 0; reader.more(level, index); index++) {
    if (kind === "record" && reader.inlineKeys) skipValue(reader, depth + 1, maxDepth);
    else if (kind === "record") reader.key(level, index);
    skipValue(reader, depth + 1, maxDepth);
  }
}

/** Takes the key of a record's item. A key that is not an atom cannot name a field, so it gives undefined. */
export function readKey(reader: Reader, level: unknown, index: number, depth: number, maxDepth: number): unknown {
  if (!reader.inlineKeys || reader.positional || reader.peek() === "atom") return reader.key(level, index);
  skipValue(reader, depth, maxDepth);
  return undefined;
}
