/** What a user's reader has found, as a list of tokens that is always well nested. */
import type { Container, ReadOptions, Writer } from "../../bind/format.ts";
import { describe } from "../../bind/problems.ts";
import { Transcoder } from "../../bind/transcode.ts";
import { isAtomValue, ValueReader } from "../../bind/values/plain.ts";

/** What `parse` tells of its input, in order. */
export interface ParserOutput {
  open(kind: Container): void;
  /** Comes before each value of a record. */
  key(name: string): void;
  /** An atom, or a whole array or object of them. */
  value(value: unknown): void;
  /** Text that is read as a table's cell is: as the number, date or whatever else its type asks for. */
  text(text: string): void;
  /** Closes the record or sequence that was opened last. */
  close(): void;
  /** A record is open, and a key or its end comes next. */
  readonly wantsKey: boolean;
}

export interface Token {
  readonly kind: Container | "key" | "value" | "text" | "close";
  readonly value: unknown;
  /** Where in the input the call of `parse` that gave it started. */
  readonly offset: number;
}

interface Open {
  readonly kind: Container;
  readonly outer: Open | undefined;
  readonly depth: number;
}

export class Tokens implements ParserOutput {
  readonly list: Token[] = [];
  offset = 0;
  wantsKey = false;
  top: Open | undefined = undefined;
  private readonly writer: Writer<void> = {
    open: (kind) => this.open(kind),
    key: (name) => this.key(name),
    atom: (value) => this.value(value),
    close: () => this.close(),
    take() {},
  };

  constructor(private readonly options: ReadOptions) {}

  get depth(): number {
    return this.top?.depth ?? 0;
  }

  /** Returns a function that takes back all that is told from here on. */
  checkpoint(): () => void {
    const { wantsKey, top } = this;
    const { length } = this.list;
    return () => {
      this.list.length = length;
      this.wantsKey = wantsKey;
      this.top = top;
    };
  }

  private add(kind: Token["kind"], value?: unknown): void {
    if (this.wantsKey && kind !== "key" && kind !== "close") throw new Error("a value in a record has no key");
    this.list.push({ kind, value, offset: this.offset });
    this.wantsKey = kind !== "key" && this.top?.kind === "record";
  }

  open(kind: Container): void {
    if (kind !== "record" && kind !== "sequence")
      throw new Error(`open takes "record" or "sequence", not ${describe(kind)}`);
    this.add(kind);
    this.top = { kind, outer: this.top, depth: this.depth + 1 };
    this.wantsKey = kind === "record";
  }

  key(name: string): void {
    if (!this.wantsKey) throw new Error(`expected a value, found the key ${describe(name)}`);
    this.add("key", String(name));
  }

  value(value: unknown): void {
    if (isAtomValue(value) && typeof value !== "function") this.add("value", value);
    else new Transcoder(new ValueReader(value), this.writer, this.options, this.depth, { kind: "any" }).run();
  }

  text(text: string): void {
    if (typeof text !== "string") throw new Error(`expected text, found ${describe(text)}`);
    this.add("text", text);
  }

  close(): void {
    if (!this.top) throw new Error("there is no record or sequence to close");
    if (this.top.kind === "record" && !this.wantsKey) throw new Error("a key has no value");
    this.top = this.top.outer;
    this.add("close");
  }
}
