/**
 * The states of the cursor that a binding drives. Each knows the state to return to, so only a traversal that closes
 * all that it opens has the type `Done`. The same calls write a value and read one.
 */
import type { Metadata, Options, Type } from "../schema/types.ts";

/** A type, or a class that describes itself: by a `bind` method, or else by the fields of a new instance. */
export type TypeLike<T = unknown> = Type<T> | (new () => T & object & { bind?(cursor: ValueCursor): Done });

interface State<Name extends string> {
  /** Tells the states apart for the compiler. It never exists at run time. */
  readonly "~state": Name;
  /** True while the binding reads, and false while it writes. */
  readonly reading: boolean;
}

interface Outcome {
  /** False if the last value did not match. The cursor is then still at that value, where another step can be tried. */
  readonly ok: boolean;
}

/** The end of a traversal. */
export interface Done extends State<"done">, Outcome {}

/** The cursor at a value. `Parent` is the state that follows it. */
export interface ValueCursor<Parent = Done> extends State<"value"> {
  record(options?: Pick<Metadata, "meta">): RecordCursor<Parent>;
  sequence(options?: Pick<Metadata, "meta">): SequenceCursor<Parent>;
  null(): Parent;
  /** An atom, or a value of any other type: writes `current`, or reads one and hands it to `assign`. */
  value<T>(type: TypeLike<T>, current: NoInfer<T>, assign: (value: T) => void): Parent;
  /** Writes by the first traversal, and reads by the first that meets no problem at any depth. */
  either(first: Traversal, ...others: Traversal[]): Parent;
}

export type Traversal = (value: ValueCursor) => Done;

/** An object whose property `Name` holds the values of type `T`. */
type Holder<Name extends string, T> = undefined extends T ? { [K in Name]?: T } : { [K in Name]: T };

/** The cursor in a record. Items are found by name, in any order; those never asked for are skipped. */
export interface RecordCursor<Parent = Done> extends State<"record">, Outcome {
  /** Writes or reads `owner[name]`. The options add to those of the type. */
  field<Name extends string, T>(
    name: Name,
    owner: Holder<Name, NoInfer<T>>,
    type: TypeLike<T>,
    options?: Options<NoInfer<T>>,
  ): RecordCursor<Parent>;
  /** Moves to the item with this name, to traverse it by hand. */
  item(name: string, options?: Omit<Options<never>, "default">): ValueCursor<RecordCursor<Parent>>;
  out(): Parent;
}

/** The cursor in a sequence. */
export interface SequenceCursor<Parent = Done> extends State<"sequence">, Outcome {
  /** Moves to the next item, as in a tuple. */
  item(): ValueCursor<SequenceCursor<Parent>>;
  /** Writes every item of `values`, or reads all the rest and hands each to `add`. */
  items<T>(type: TypeLike<T>, values: Iterable<NoInfer<T>>, add: (item: T) => void): SequenceCursor<Parent>;
  /** Runs a traversal for every item of `values`, or for all the rest of the input, where `item` is undefined. */
  each<T>(values: Iterable<T>, visit: (value: ValueCursor, item: T | undefined) => Done): SequenceCursor<Parent>;
  /** When reading, skips the items that are left. */
  out(): Parent;
}
