/**
 * What a format implements. A value is a record of named items, a sequence, null or an atom: a writer is told these in
 * order, and a reader is asked for them.
 */
import type { Metadata, Type } from "../schema/types.ts";
import type { Position, Problem } from "./problems.ts";

export type Atom = null | boolean | number | bigint | string | Uint8Array | Date;
export type Container = "record" | "sequence";
export type Kind = Container | "atom" | "null" | "tag";

export const MAX_DEPTH = 1000;
export const MAX_ITEM_BYTES = 64 * 1024 * 1024;

export interface CommonOptions {
  /** How deep records and sequences may nest. 1,000 by default. */
  readonly maxDepth?: number;
  /** What separates the cells of a table. A reader finds it by itself. */
  readonly delimiter?: string;
  /** The byte order of positional binary. Little-endian by default. */
  readonly byteOrder?: "little" | "big";
  /** Told what the output cannot keep, such as a tag in JSON or a field that the type does not have. */
  readonly onLoss?: (what: string) => void;
}

export interface ReadOptions extends CommonOptions {
  /** Return "stop" to throw the problem, and anything else to go on. Without a handler, the first one is thrown. */
  readonly onProblem?: (problem: Problem) => unknown;
  /** Told what a reader assumed or left out, such as a code page or the title of a table. */
  readonly onNote?: (note: string) => void;
  /** The most bytes in one text, byte string, row or streamed item. 64 MiB by default. */
  readonly maxItemBytes?: number;
  /** The encoding of text that comes as bytes, such as "windows-1251". */
  readonly encoding?: string;
  /** The decimal mark of the numbers in a table or a settings file. */
  readonly decimal?: "." | ",";
  /** Whether 01/02/2024 has the day or the month first. 24/01/02 may also have the year first. */
  readonly dateOrder?: "dmy" | "mdy" | "ymd";
  /** The line that holds a table's header, counted from 1; 0 if there is none. */
  readonly headerLine?: number;
  /** Reads the columns that a table's header does not name, under these names or else as "column 3". */
  readonly extraColumns?: boolean | readonly string[];
  /** What else stands for a missing value in a table, such as "-9999". */
  readonly missing?: readonly string[];
  /** Keeps names whole, dots and all, and values without a type as the text that a table, INI or XML has. */
  readonly verbatim?: boolean;
  /** Told of each line of a table that is no row of it, which is then left out. Without a handler, it is thrown. */
  readonly onBadLine?: (problem: Problem) => void;
}

export interface WriteOptions extends CommonOptions {
  /** Spaces for each level of JSON or XML. JSON is compact by default, and XML has 2. */
  readonly indent?: number;
}

/** The first five members are all that a format needs. `type` is absent where there is no schema. */
export interface Writer<Output = unknown> {
  open(kind: Container, type?: Type): void;
  /** Comes before each value of a record. */
  key(name: string, field?: Metadata): void;
  atom(value: Atom, type?: Type): void;
  close(kind: Container): void;
  /** Hands over the output so far, and forgets it. */
  take(): Output;

  /** Comes before a sequence whose items are taken as they are written, so that nothing may be held back. */
  expectStream?(item: Type): void;
  /** Returns a function that undoes all that is written from here on. */
  checkpoint?(): () => void;
  /** Marks a value as present or absent, in a format that has neither names nor null. */
  optional?(present: boolean): void;
  /** A CBOR tag on the next value. */
  tag?(tag: number | bigint): void;
  /** A number that the input held as a float, even if it is whole. */
  float?(value: number): void;
  /** An atom with the plain digits that the input had for it, such as 1.10. */
  spelled?(value: Atom, digits: string): void;
  /** Takes the keys of a map as values, with no call of `key`, and typed arrays and simple values as atoms. */
  readonly native?: boolean;
  /** Wants dates, bignums and the like from CBOR as the tags that they came with. */
  readonly rawTags?: boolean;
  /** Writes the tags that types declare, and typed arrays as blocks. */
  readonly cbor?: boolean;
}

/** How a format knows a field. */
export interface Naming {
  keyOf(name: string, field: Metadata): string | number;
  /** Makes the spellings of one name equal, where people type the names. */
  loosen?(key: string): string;
}

/**
 * The caller keeps track of nesting, so a reader's whole state is its `place`. Assigning an earlier one rewinds it, which
 * allows alternatives, keys in any order, and input that ends in the middle of a step.
 */
export interface Reader<Level = unknown> {
  place: unknown;
  /** Adds input. All that lies before `place` may be forgotten. */
  push(input: unknown, last: boolean): void;
  /**
   * What comes next. A format without types of its own goes by what is wanted. If nothing is wanted, CBOR shows its
   * tags; otherwise those that it knows are atoms.
   */
  peek(wanted?: Kind | "any", type?: Type): Kind;
  /** Takes the atom or null that `peek` found, as nearly of this type as it can. The caller checks it. */
  atom(type?: Type): unknown;
  open(kind: Container, type?: Type): Level;
  /** Moves to the item with this index, or else out of the container. */
  more(level: Level, index: number): boolean;
  /** Takes the key of a record's item. */
  key(level: Level, index: number): unknown;
  /** Refuses whatever follows the document. */
  finish(): void;
  position(place: unknown): Position | undefined;

  /** Takes the tag that `peek` found. */
  tag?(): number | bigint;
  /** Moves past this tag if it comes next. */
  acceptTag?(tag: number): void;
  /** Whether a value is present, in a format that has neither names nor null. */
  optional?(): boolean;
  /** Decides whether a field is present: a blank cell is not, and a list with no XML elements is. */
  hasField?(field: Type, found: boolean): boolean;
  readonly naming?: Naming;
  /** The keys of a map can be read as values. */
  readonly inlineKeys?: boolean;
  /** Fields have no names: they come in the order in which they are asked for. */
  readonly positional?: boolean;
  /** The last atom was stored as a float. */
  readonly wasFloat?: boolean;
  /** The last atom as the input had it, if that was plain digits. */
  readonly digits?: string;
}

export interface Format<Output = unknown> {
  readonly name: string;
  writer?(options: WriteOptions): Writer<Output>;
  reader?(options: ReadOptions): Reader;
}

/** What a reader throws when its input so far ends inside a step. It has no stack, as it is thrown for every chunk. */
export const MORE = Object.freeze({ needs: "more input" });
