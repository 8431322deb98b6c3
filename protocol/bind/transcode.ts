/** Copies one value from a reader to a writer, with no type and no tree. */

import type { Type } from "../schema/types.ts";
import { type Atom, type CommonOptions, type Container, MAX_DEPTH, MORE, type Reader, type Writer } from "./format.ts";
import { type Step, tooDeep } from "./problems.ts";
import { atomText } from "./values/atom-text.ts";
import { DiagWriter } from "./values/diag.ts";
import { isAtomValue, ValueReader, ValueWriter } from "./values/plain.ts";

interface StackEntry {
  readonly kind: Container;
  readonly level: unknown;
  index: number;
  key?: string;
  /** The tags that the container has. */
  readonly tags: number;
  /** The value just copied was a key, so its value comes next. */
  inKey: boolean;
}

/** A writer that discards its input. */
export const NOWHERE: Writer<undefined> = {
  native: true,
  rawTags: true,
  open() {},
  key() {},
  atom() {},
  close() {},
  tag() {},
  take: () => undefined,
};

/** Keeps its own stack, so it can stop wherever the input runs out and go on later. */
export class Transcoder {
  /** Counts the steps taken, so that a caller can tell whether it made progress. */
  steps = 0;
  private readonly stack: StackEntry[] = [];
  private depth: number;
  private tags = 0;
  private atValue = true;

  /** `depth` is the number of containers around the value, and `type` is passed on with each atom. */
  constructor(
    private readonly reader: Reader,
    private readonly writer: Writer,
    private readonly options: CommonOptions,
    depth = 0,
    private readonly type?: Type,
  ) {
    this.depth = depth;
  }

  get path(): Step[] {
    const stack = this.atValue ? this.stack : this.stack.slice(0, -1);
    return stack.map((entry) => entry.key ?? entry.index - 1);
  }

  /** Throws MORE, with the reader at the start of the step that it could not finish, until the value is whole. */
  run(): void {
    const { reader, stack } = this;
    let { place } = reader;
    try {
      for (; this.atValue || stack.length > 0; this.steps++) {
        place = reader.place;
        if (this.atValue) this.value();
        else this.next(stack[stack.length - 1]);
      }
    } catch (error) {
      if (error === MORE) reader.place = place;
      throw error;
    }
  }

  /** Like `run`, for a part of a typed value. After an error, `path` is extended to the place of the error. */
  runWithin(path: Step[]): void {
    try {
      this.run();
    } catch (error) {
      path.push(...this.path);
      throw error;
    }
  }

  private deepen(): void {
    const { maxDepth = MAX_DEPTH } = this.options;
    if (this.depth >= maxDepth) throw tooDeep(maxDepth, this.reader.position(this.reader.place));
    this.depth++;
  }

  private value(): void {
    const { reader, writer } = this;
    let kind = reader.peek(writer.rawTags ? undefined : "any");
    // Without its tag, a matrix keeps its meaning only as nested arrays.
    if (kind === "tag" && !writer.native && (reader as { atMatrix?(): boolean }).atMatrix?.()) kind = "sequence";
    if (kind === "tag") {
      const tag = reader.tag?.() as number | bigint;
      this.deepen();
      this.tags++;
      if (writer.tag) writer.tag(tag);
      else this.options.onLoss?.("CBOR tags");
      return;
    }
    if (kind === "record" || kind === "sequence") {
      const level = reader.open(kind);
      this.deepen();
      writer.open(kind, this.type);
      this.stack.push({ kind, level, index: 0, key: undefined, tags: this.tags, inKey: false });
    } else {
      this.atom(reader.atom());
      this.depth -= this.tags;
    }
    this.tags = 0;
    this.atValue = false;
  }

  private atom(value: unknown): void {
    const { writer, type } = this;
    // A writer that takes raw tags reports its own losses.
    if (!type && !writer.native && !writer.rawTags && value instanceof Uint8Array) {
      this.options.onLoss?.("byte strings, which became text");
    }
    const digits = writer.spelled && !type && value !== null ? this.reader.digits : undefined;
    if (digits !== undefined) writer.spelled?.(value as Atom, digits);
    else if (this.reader.wasFloat && writer.float) writer.float(value as number);
    else if (writer.native || isAtomValue(value)) writer.atom(value as Atom, type);
    else if (ArrayBuffer.isView(value)) {
      writer.open("sequence", type);
      const itemType: Type | undefined = value instanceof Float32Array ? { kind: "f32" } : type;
      for (const item of value as Float64Array) writer.atom(item, itemType);
      writer.close("sequence");
    } else {
      this.options.onLoss?.("undefined and other simple values, which became null");
      writer.atom(null, type);
    }
  }

  private next(entry: StackEntry): void {
    const { reader, writer } = this;
    if (entry.inKey) entry.inKey = false;
    else if (!reader.more(entry.level, entry.index)) {
      writer.close(entry.kind);
      this.stack.pop();
      this.depth -= 1 + entry.tags;
      return;
    } else {
      if (entry.kind === "record") this.key(entry);
      entry.index++;
    }
    this.atValue = true;
  }

  private key(entry: StackEntry): void {
    const { reader, writer } = this;
    entry.key = undefined;
    if (reader.inlineKeys && writer.native) {
      entry.inKey = true;
      return;
    }
    const whole = reader.inlineKeys && reader.peek("any") !== "atom";
    const key = whole ? this.copy(reader, new ValueWriter()).take() : reader.key(entry.level, entry.index);
    if (typeof key === "string") entry.key = key;
    else if (writer.native) this.copy(new ValueReader(key), writer);
    else {
      this.options.onLoss?.("the types of map keys, which became text");
      entry.key = isAtomValue(key) ? atomText(key) : this.copy(new ValueReader(key), new DiagWriter()).take().trimEnd();
    }
    if (entry.key !== undefined) writer.key(entry.key);
  }

  private copy<W extends Writer>(reader: Reader, writer: W): W {
    new Transcoder(reader, writer, this.options, this.depth, this.type).run();
    return writer;
  }
}
