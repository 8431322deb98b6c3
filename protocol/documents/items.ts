/** Walks to one container in a stream of input, and reads its items one at a time. */

import type { Refusal } from "../bind/atoms.ts";
import { readFast } from "../bind/fast-read.ts";
import { runsUserCode } from "../bind/fields.ts";
import type { Container, Reader, ReadOptions } from "../bind/format.ts";
import { BindError, type Problem, type Step } from "../bind/problems.ts";
import { MISSING, readMapKey } from "../bind/read.ts";
import { FAILED, ReadContext, readKey } from "../bind/read-context.ts";
import { NOWHERE, Transcoder } from "../bind/transcode.ts";
import type { Type } from "../schema/types.ts";
import { ChunkedInput, type Chunks } from "./chunked-input.ts";

export interface ItemsOptions extends ReadOptions {
  /** The keys and positions that lead to the array or object, if it is not the document itself: `["data", "rows"]`. */
  readonly path?: readonly Step[];
}

interface Level {
  readonly kind: Container;
  readonly level: unknown;
  index: number;
}

export const END = Symbol("end");

export class ItemStream {
  readonly context: ReadContext;
  readonly input: ChunkedInput;
  /** Whether the value that was read last had a problem. */
  flawed = false;
  /** The containers that lead to the place of interest. */
  private readonly levels: Level[] = [];
  private readonly path: readonly Step[];
  /** An item that spans chunks is read again from its start, but the handler is told of each problem once. */
  private problemsMet = 0;
  private problemsTold = 0;

  constructor(reader: Reader, source: Chunks, options: ItemsOptions) {
    const { onProblem } = options;
    const once = (problem: Problem): unknown => {
      if (this.problemsMet++ < this.problemsTold) return undefined;
      this.problemsTold++;
      return onProblem?.(problem);
    };
    this.context = new ReadContext(reader, { ...options, onProblem: onProblem && once });
    this.input = new ChunkedInput(this.context, source);
    this.path = options.path ?? [];
    if (!Array.isArray(this.path)) throw new TypeError('the path is a list of keys, as in ["data", "rows"]');
  }

  /** Moves to the value that the path names, skipping all before it. */
  async descend(): Promise<void> {
    const { context, input } = this;
    for (const step of this.path) {
      const found = await input.run(() => context.reader.peek("any"));
      if (found === "sequence" && !/^\d+$/.test(String(step))) {
        const example = [...context.path, 0, ...this.path.slice(context.path.length)].join(".");
        const list = context.path.length > 0 ? "this" : "the document";
        const reason = `${list} is a list, so the path must name one of its items by position, as in ${example}`;
        throw this.fatal({ code: "missing-field", reason });
      }
      const level = await this.enter(found === "sequence" || typeof step === "number" ? "sequence" : "record");
      for (;;) {
        const key = await input.run(() => this.nextKey(level));
        if (key !== END && String(key) === String(step)) break;
        if (key !== END) await this.skip();
        else {
          context.path.push(step);
          throw this.fatal(MISSING);
        }
      }
      context.path.push(level.kind === "sequence" ? Number(step) : step);
    }
  }

  /** Opens the container that comes next. */
  async enter(kind: Container, type?: Type): Promise<Level> {
    const { context } = this;
    const level = await this.input.run(() => {
      const refusal = context.mismatch(kind, `a ${kind}`, type);
      if (refusal) throw this.fatal(refusal);
      return { kind, level: context.open(kind, type), index: 0 };
    });
    this.levels.push(level);
    return level;
  }

  /** Makes the step that reads the next item of the container entered last: END, FAILED, a value or an entry. */
  itemStep(type: Type, keyType?: Type): () => unknown {
    const { context } = this;
    const { reader, path } = context;
    const level = this.levels[this.levels.length - 1];
    return () => {
      this.problemsMet = 0;
      if (!reader.more(level.level, level.index)) return END;
      path.push(level.index);
      const key = keyType && readMapKey(context, keyType, level.level, level.index);
      if (typeof key === "string") path[path.length - 1] = key;
      const value = this.readWhole(type);
      path.pop();
      level.index++;
      this.problemsMet = this.problemsTold = 0;
      if (key === FAILED || value === FAILED) return FAILED;
      return keyType ? [key, value] : value;
    };
  }

  /** Reads one whole value. */
  read(type: Type): Promise<unknown> {
    return this.input.run(() => {
      this.problemsMet = 0;
      return this.readWhole(type);
    });
  }

  private readWhole(type: Type): unknown {
    const { context } = this;
    // A user's function runs once for a value, so the whole value must have arrived before it is called.
    if (runsUserCode(type) && !context.reader.positional) {
      const { place } = context.reader;
      context.skip();
      context.reader.place = place;
    }
    const value = readFast(context, type);
    this.flawed = this.problemsMet > 0;
    return value;
  }

  /** Leaves the container entered last, after its END. */
  exit(): void {
    this.levels.pop();
    this.context.depth--;
  }

  /** Checks all that follows, so that a document that was cut short is never taken for a whole one. */
  async finish(): Promise<void> {
    const { context, input } = this;
    for (let level = this.levels.at(-1); level; level = this.levels.at(-1)) {
      const open = level;
      context.path.pop();
      while ((await input.run(() => this.nextKey(open))) !== END) await this.skip();
      this.exit();
    }
    await input.run(() => context.reader.finish());
  }

  private nextKey(open: Level): unknown {
    const { reader, depth, maxDepth } = this.context;
    if (!reader.more(open.level, open.index)) return END;
    const key = open.kind === "record" ? readKey(reader, open.level, open.index, depth, maxDepth) : open.index;
    open.index++;
    return key;
  }

  private skip(): Promise<void> {
    const { reader, options, depth } = this.context;
    return this.input.pump(new Transcoder(reader, NOWHERE, options, depth));
  }

  fatal({ code, reason }: Refusal): BindError {
    const { reader } = this.context;
    return new BindError(code, reason, reader.position(reader.place));
  }
}
