/** Types for documents on the host: classes, third-party types, and types that contain themselves. */
import type { Done, ValueCursor } from "../bind/cursor.ts";
import { describe } from "../bind/problems.ts";
import { SchemaError } from "../schema/error.ts";
import type { AdapterShape, BoundedOptions, Options, Type } from "../schema/types.ts";
import { f32, f64, i8, i16, i32, i64, sequence, text, u8, u16, u32, u64 } from "./constructors.ts";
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
  stored: Type<Stored>,
  conversion: Conversion<T, Stored>,
  options?: Options<NoInfer<T>>,
): Declared<T> {
  checkFunctions("adapter(type, { read, write })", conversion?.read, conversion?.write);
  return declare(adapterShape(stored, conversion), options);
}

function adapterShape<T, Stored>(item: Type<Stored>, conversion: Conversion<T, Stored>): AdapterShape {
  return {
    kind: "adapter",
    item,
    read: (stored) => conversion.read(stored as Stored),
    write: (value) => conversion.write(value as T),
  };
}

/** A type that contains itself, or one declared later. `make` runs once, on first use. */
export function recursive<T>(make: (self: Type<T>) => Type<T>, options?: Options<NoInfer<T>>): Declared<T> {
  checkFunctions("recursive((self) => type)", make);
  let made: Type | undefined;
  const self: Type<T> = Object.freeze({ kind: "recursive", resolve });
  function resolve(): Type {
    made ??= make(self);
    if (made === self || typeof made?.kind !== "string") {
      throw new SchemaError("", "recursive() needs a function that returns another type");
    }
    return made;
  }
  return declare({ kind: "recursive", resolve }, options);
}

/** Whatever the input holds, as plain JavaScript values. */
export const any = (options?: Options<unknown>): Declared<unknown> => declareAtom("any", options);

function instance<T>(value: unknown, Class: abstract new (...args: never[]) => T): T {
  if (!(value instanceof Class)) throw new TypeError(`expected a ${Class.name}, found ${describe(value)}`);
  return value;
}

/** A Set, stored as a sequence. */
export function set<T>(item: Type<T>, { max, ...options }: BoundedOptions<NoInfer<Set<T>>> = {}): Declared<Set<T>> {
  const write = (value: Set<T>): T[] => [...instance(value, Set<T>)];
  return adapter(sequence(item, { max, xml: options.xml }), { read: (items) => new Set(items), write }, options);
}

/** The default gives `create()` a URL to start from. */
const STORED_URL = text({ default: "about:blank" });

/** A URL, stored as text. */
export function url(options?: Options<URL>): Declared<URL> {
  const read = (href: string): URL => {
    if (!URL.canParse(href)) throw new TypeError(`expected a URL, found ${describe(href)}`);
    return new URL(href);
  };
  return adapter(STORED_URL, { read, write: (value) => instance(value, URL).href }, options);
}

const ELEMENT_TYPES = new Map<unknown, () => Type>([
  [Uint8Array, u8],
  [Uint8ClampedArray, u8],
  [Uint16Array, u16],
  [Uint32Array, u32],
  [BigUint64Array, u64],
  [Int8Array, i8],
  [Int16Array, i16],
  [Int32Array, i32],
  [BigInt64Array, i64],
  [Float32Array, f32],
  [Float64Array, f64],
]);

/** A typed array: one block in CBOR (RFC 8746), and a sequence of numbers elsewhere. */
export function typedArray<T extends ArrayBufferView & Iterable<unknown>>(
  Class: { readonly prototype: T; new (length: number): ArrayBufferView },
  { max, ...options }: BoundedOptions<NoInfer<T>> = {},
): Declared<T> {
  const element = ELEMENT_TYPES.get(Class);
  if (!element) throw new SchemaError("", "typedArray() needs a class of typed array, such as Float32Array");
  const shape = adapterShape(sequence(element(), { max, xml: options.xml }), {
    // The constructor also takes a list of elements.
    read: (items) => new Class(items as never),
    write: (value) => [...(instance(value, Class) as T)],
  });
  return declare({ ...shape, block: Class }, options);
}
