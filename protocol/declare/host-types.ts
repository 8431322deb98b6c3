/** Types for documents on the host: classes, third-party types, and types that contain themselves. */
import { typeOf } from "../bind/classes.ts";
import type { Done, TypeLike, ValueCursor } from "../bind/cursor.ts";
import { blockShape, ELEMENT_KINDS, setShape, urlShape } from "../bind/ready-made.ts";
import { SchemaError } from "../schema/error.ts";
import type { BoundedOptions, Options, Type } from "../schema/types.ts";
import { sequence, text } from "./constructors.ts";
import { type Declared, declare, declareAtom } from "./declare.ts";

function checkFunctions(call: string, ...functions: unknown[]): void {
  if (functions.some((given) => typeof given !== "function")) throw new SchemaError("", `needs functions: ${call}`);
}

/** A class or any other object, described by one traversal that both writes it and reads it into a new `create()`. */
export function binding<T extends object>(
  create: () => T,
  traverse: (cursor: ValueCursor, value: T) => Done,
  options?: Options<NoInfer<T>>,
): Declared<T> {
  checkFunctions("binding(create, traverse)", create, traverse);
  return declare({ kind: "binding", create, traverse }, options);
}

export interface Conversion<T, Stored> {
  /** Makes the value from what was stored. What it throws becomes a problem with a path and a position. */
  read(stored: Stored): T;
  write(value: T): Stored;
}

/** A value that is stored as one of another type. This suits types that cannot be changed once they are made. */
export function adapter<T, Stored>(
  stored: TypeLike<Stored>,
  conversion: Conversion<T, Stored>,
  options?: Options<NoInfer<T>>,
): Declared<T> {
  checkFunctions("adapter(type, { read, write })", conversion?.read, conversion?.write);
  const read = (value: unknown): T => conversion.read(value as Stored);
  const write = (value: unknown): Stored => conversion.write(value as T);
  return declare({ kind: "adapter", item: typeOf(stored), read, write }, options);
}

/** A type that contains itself, or one declared later. `make` runs once, on first use. */
export function recursive<T>(make: (self: Type<T>) => TypeLike<T>, options?: Options<NoInfer<T>>): Declared<T> {
  checkFunctions("recursive((self) => type)", make);
  let made: Type | undefined;
  const self: Type<T> = Object.freeze({ kind: "recursive", resolve });
  function resolve(): Type {
    made ??= typeOf(make(self));
    if (made === self || typeof made?.kind !== "string") {
      throw new SchemaError("", "recursive() needs a function that returns another type");
    }
    return made;
  }
  return declare({ kind: "recursive", resolve }, options);
}

/** Whatever the input holds, as plain JavaScript values. */
export const any = (options?: Options<unknown>): Declared<unknown> => declareAtom("any", options);

/** A Set, stored as a sequence. */
export function set<T>(item: TypeLike<T>, options: BoundedOptions<NoInfer<Set<T>>> = {}): Declared<Set<T>> {
  const { max, ...own } = options;
  return declare(setShape(sequence(item, { max, xml: own.xml })), own);
}

/** The default gives `create()` a URL to start from. */
const STORED_URL = text({ default: "about:blank" });

/** A URL, stored as text. */
export function url(options?: Options<URL>): Declared<URL> {
  return declare(urlShape(STORED_URL), options);
}

/** A typed array: one block in CBOR (RFC 8746), and a sequence of numbers elsewhere. */
export function typedArray<T extends ArrayBufferView & Iterable<unknown>>(
  Class: { readonly prototype: T; new (length: number): ArrayBufferView },
  options: BoundedOptions<NoInfer<T>> = {},
): Declared<T> {
  const { max, ...own } = options;
  const element = ELEMENT_KINDS.get(Class);
  if (!element) throw new SchemaError("", "typedArray() needs a class of typed array, such as Float32Array");
  return declare(blockShape(Class, sequence(declareAtom(element), { max, xml: own.xml })), own);
}
