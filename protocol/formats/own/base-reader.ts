/**
 * The base of a user's reader. A parser goes forward only, while a `Reader` must go back and must stop wherever the input
 * does. So the parser's findings are kept as tokens, from the reader's place on, and a place is the number of a token.
 */
import { type Container, type Kind, MORE, type Naming, type Reader, type ReadOptions } from "../../bind/format.ts";
import { BindError, type Position } from "../../bind/problems.ts";
import { atomFromString } from "../../bind/values/atom-text.ts";
import type { Metadata, Type } from "../../schema/types.ts";
import { LIST_START } from "../byte-reader.ts";
import { isAbsent, LOOSE_NAMES, type Node, TreeReader } from "../tree-reader.ts";
import { Characters, type ParserInput } from "./input.ts";
import { type ParserOutput, type Token, Tokens } from "./output.ts";

const BARE = "bare";
const HELD = Symbol("held");

/** Reads one text as the built-in formats read a cell. */
class CellReader extends TreeReader {
  readonly naming = LOOSE_NAMES;

  constructor(
    public place: Node,
    options: ReadOptions,
  ) {
    super(options);
  }

  push(): void {}

  peek(): Kind {
    return "atom";
  }

  open(): Node[] {
    return [];
  }

  finish(): void {}
}

/** Implement `parse`, and a format reads every type and binding, whole or as a stream. */
export abstract class BaseReader implements Reader {
  /** Set this if the input is bytes. Otherwise it is text, in any of the encodings that the built-in formats read. */
  protected readonly binary: boolean = false;
  /** Set this if the input is one value after another with nothing around them, as the lines of NDJSON are. */
  protected readonly list: boolean = false;
  readonly naming: Naming = { keyOf: (name, field) => this.keyOf(name, field) };
  place = LIST_START;
  // These are private at run time too, so that no name in a subclass can clash with them.
  #characters?: Characters;
  readonly #tokens: Tokens;
  /** How many tokens have been forgotten. */
  #dropped = 0;

  constructor(protected readonly options: ReadOptions = {}) {
    this.#tokens = new Tokens(options);
  }

  /**
   * Takes one piece from `input`, such as a line or a token, and tells `output` what it holds. If the input so far ends
   * inside the piece, the call is undone and made again later, so change your own fields only after taking all of it.
   * What it throws becomes a `bad-syntax` problem at the piece's position.
   */
  protected abstract parse(): void;

  /** The key under which the input has a field. */
  protected keyOf(name: string, _field: Metadata): string {
    return name;
  }

  protected get input(): ParserInput {
    return this.#input;
  }

  protected get output(): ParserOutput {
    return this.#tokens;
  }

  /** Made on first use, since a subclass sets `binary` after this constructor has run. */
  get #input(): Characters {
    this.#characters ??= new Characters(this.options, this.binary);
    return this.#characters;
  }

  /** Where in the input the token at a place is, or will be. */
  #offsetOf(place: number): number {
    return this.#tokens.list[Math.max(0, place) - this.#dropped]?.offset ?? this.#input.at;
  }

  /** Pieces that gave nothing are not held, so they count against no limit. */
  [HELD](): number {
    return this.#input.end - this.#offsetOf(this.place);
  }

  push(input: unknown, last: boolean): void {
    this.#input.push(input, last, this.#offsetOf(this.place));
    const first = Math.max(0, this.place);
    this.#tokens.list.splice(0, first - this.#dropped);
    this.#dropped = first;
  }

  #step(): void {
    const [input, tokens] = [this.#input, this.#tokens];
    const { depth } = tokens;
    const undo = tokens.checkpoint();
    input.start = tokens.offset = input.at;
    input.starved = false;
    input.rejection = undefined;
    try {
      this.parse();
    } catch (error) {
      if (!input.starved) throw failureOf(error, input.position(input.start));
    }
    if (input.starved || input.rejection !== undefined) undo();
    if (input.starved) {
      input.at = input.start;
      throw MORE;
    }
    if (input.at === input.start && tokens.depth >= depth) {
      throw new TypeError(`${this.constructor.name}.parse() must take some input, or close what is open`);
    }
    if (input.rejection !== undefined) input.report(input.rejection);
  }

  /** The token at the reader's place, or undefined at the end of the input. */
  #next(): Token | undefined {
    const { list } = this.#tokens;
    const index = Math.max(0, this.place) - this.#dropped;
    while (index >= list.length && this.#input.peek() !== "") this.#step();
    return list[index];
  }

  #needed(): Token {
    const token = this.#next();
    if (token) return token;
    const { top } = this.#tokens;
    const reason = top ? `the input ends inside a ${top.kind}` : "the input ends where a value should be";
    throw new BindError("truncated", reason, this.position(this.place));
  }

  #take(): Token {
    const token = this.#needed();
    this.place = Math.max(0, this.place) + 1;
    return token;
  }

  get #beforeList(): boolean {
    return this.list && this.place === LIST_START;
  }

  peek(wanted?: Kind | "any", type?: Type): Kind {
    if (this.#beforeList) {
      if (wanted === undefined || wanted === "any" || wanted === "sequence") return "sequence";
      if (wanted !== "null") this.place = 0;
      else if (!this.#next()) return "sequence";
    }
    const token = this.#needed();
    const { kind, value } = token;
    if (kind === "record" || kind === "sequence") return kind;
    if (kind !== "text") return value === null ? "null" : "atom";
    return wanted === "null" && isAbsent(this.#cellOf(token), type) ? "null" : "atom";
  }

  #cellOf({ value, offset }: Token): Node {
    return { name: "", text: value as string, where: () => this.#input.position(offset) };
  }

  /** Override this to read some values your own way; `type` has the `meta` of the one that is wanted. */
  atom(type?: Type): unknown {
    const token = this.#take();
    if (token.kind === "text") return new CellReader(this.#cellOf(token), this.options).atom(type);
    const { value } = token;
    return typeof value === "string" && type?.kind === "datetime" ? atomFromString(value, type) : value;
  }

  open(_kind: Container, _type?: Type): unknown {
    if (!this.#beforeList) return this.#take().kind;
    this.place = 0;
    return BARE;
  }

  more(level: unknown): boolean {
    if (level === BARE) return this.#next() !== undefined;
    if (this.#needed().kind !== "close") return true;
    this.place++;
    return false;
  }

  key(): unknown {
    return this.#take().value;
  }

  finish(): void {
    if (!this.#next()) return;
    const hint = this.list ? "; read the input as sequence(type)" : "";
    throw new BindError("garbage-at-end", `garbage at the end, after a whole value${hint}`, this.position(this.place));
  }

  position(place: number): Position {
    return this.#input.position(this.#offsetOf(place));
  }
}

/** How much of its input a reader still needs, if it can tell. */
export function heldBy(reader: Reader): number {
  return reader instanceof BaseReader ? reader[HELD]() : Number.POSITIVE_INFINITY;
}

function failureOf(thrown: unknown, position: Position): BindError {
  if (thrown instanceof BindError)
    return thrown.position ? thrown : new BindError(thrown.code, thrown.reason, position);
  const error = new BindError("bad-syntax", thrown instanceof Error ? thrown.message : String(thrown), position);
  return Object.assign(error, { cause: thrown });
}
