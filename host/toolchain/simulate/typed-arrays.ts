/** Espruino's typed arrays may start at any byte, and generated code relies on it. Other engines refuse that. */
import { types } from "node:util";

interface Elements extends ArrayLike<number> {
  readonly buffer: ArrayBufferLike;
  set(values: ArrayLike<number>, at?: number): void;
}

export interface ArrayClass {
  new (...args: unknown[]): Elements;
  readonly name: string;
  readonly prototype: object;
  readonly BYTES_PER_ELEMENT: number;
}

/** The same class, but one that takes any offset. */
export function anyOffset(Class: ArrayClass): ArrayClass {
  const width = Class.BYTES_PER_ELEMENT;
  if (width === 1) return Class;
  const stem = Class.name.replace("Array", "") as "Int16";
  const load = DataView.prototype[`get${stem}`];
  const store = DataView.prototype[`set${stem}`];

  class Unaligned {
    readonly buffer: ArrayBufferLike;
    readonly byteOffset: number;
    readonly byteLength: number;
    readonly length: number;
    readonly view: DataView;

    constructor(buffer: ArrayBufferLike, offset: number, length = Math.floor((buffer.byteLength - offset) / width)) {
      this.view = new DataView(buffer, offset, length * width);
      this.buffer = buffer;
      this.byteOffset = offset;
      this.byteLength = length * width;
      this.length = length;
    }

    set(values: ArrayLike<number>, at = 0): void {
      const { view } = this;
      for (let i = 0, count = values.length; i < count; i++) store.call(view, (at + i) * width, values[i], true);
    }

    subarray(start?: number, end?: number): Elements {
      const part = new Uint8Array(this.length).subarray(start, end);
      return new Lenient(this.buffer, this.byteOffset + part.byteOffset * width, part.length);
    }
  }

  const indexOf = (array: Unaligned, key: string | symbol): number =>
    typeof key === "string" && Number(key) < array.length ? Number(key) : -1;

  const handler: ProxyHandler<Unaligned> = {
    getPrototypeOf: () => Class.prototype,
    get(array, key) {
      if (key in array) return Reflect.get(array, key);
      const index = indexOf(array, key);
      if (index >= 0) return load.call(array.view, index * width, true);
      const method = Reflect.get(new Class(0), key);
      if (typeof method !== "function") return method;
      // Every other method works on an aligned copy, which is then stored back.
      return (...args: unknown[]) => {
        const copy = new Class(new Uint8Array(array.buffer, array.byteOffset, array.byteLength).slice().buffer);
        const result = method.apply(copy, args);
        array.set(copy);
        return result;
      };
    },
    set(array, key, value) {
      const index = indexOf(array, key);
      if (index >= 0) store.call(array.view, index * width, value, true);
      return true;
    },
  };

  const Lenient: ArrayClass = new Proxy(Class, {
    construct(_, args) {
      if (!(args[1] % width && types.isArrayBuffer(args[0]))) return new Class(...args);
      return new Proxy(new Unaligned(args[0], args[1], args[2]), handler);
    },
  });
  return Lenient;
}

/** Espruino's strings are bytes. So are those of the simulated app, since its code is read as Latin-1. */
export function binaryString(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

export const toBoardText = (text: string): string => binaryString(Buffer.from(text));
export const fromBoardText = (text: string): string => Buffer.from(text, "latin1").toString();

/** The bytes that Espruino's `write` and `E.toUint8Array` make of numbers, strings and arrays of them. */
export function flatten(data: unknown): Uint8Array {
  if (types.isUint8Array(data)) return data;
  if (types.isArrayBuffer(data)) return new Uint8Array(data);
  if (typeof data === "string") return Buffer.from(data, "latin1");
  if (typeof data === "number" || typeof data === "boolean") return Uint8Array.of(Number(data));
  const list = data as
    | (ArrayLike<unknown> & { data?: unknown; count?: number; callback?(): unknown })
    | null
    | undefined;
  if (list?.callback) return flatten(list.callback());
  if (list?.count !== undefined) return Buffer.concat(Array(list.count).fill(flatten(list.data)));
  if (list?.length === undefined) throw new TypeError(`Expecting Number or iterable, got ${String(data)}`);
  const parts: Uint8Array[] = [];
  for (let i = 0; i < list.length; i++) parts.push(flatten(list[i]));
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}
