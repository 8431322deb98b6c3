/** What `columns()` gives. See docs/columns.md. */

/** Records of one type from one device, in order. Index `i` of every column belongs to the same record. */
export interface Chunk<T = Record<string, unknown>> {
  readonly type: string;
  readonly device: string;
  /** How many records it holds. */
  readonly length: number;
  readonly seq: Float64Array;
  /** Milliseconds since 1970. Null in a raw capture, which has no host clock. */
  readonly time: Float64Array | null;
  readonly uptimeMs: Float64Array;
  /** A column for each field. */
  readonly value: FieldColumns<T>;
}

/** The field's own kind of array; or a Float64Array if it is scaled, or if only that holds what was sent. */
export type NumberColumn =
  Float64Array | Float32Array | Uint32Array | Int32Array | Uint16Array | Int16Array | Uint8Array | Int8Array;

/** Where `present[i]` is 0 there is no value, and `values` holds what `create()` would. */
export interface OptionalColumn<T> {
  readonly present: Uint8Array;
  readonly values: Column<T>;
}

/** The items of every array or sequence, end to end. List `i` goes from `offsets[i]` up to `offsets[i + 1]`. */
export interface ListColumn<T> {
  readonly offsets: Uint32Array;
  readonly items: Column<T>;
}

export type FieldColumns<T> = { readonly [K in keyof T]-?: Column<T[K]> };

type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never;

/** The column of values of type `T`. */
export type Column<T> = unknown extends T
  ? unknown
  : undefined extends T
    ? OptionalColumn<Exclude<T, undefined>>
    : [T] extends [number]
      ? NumberColumn
      : [T] extends [boolean]
        ? Uint8Array
        : [T] extends [bigint]
          ? BigInt64Array | BigUint64Array
          : [T] extends [Date]
            ? Float64Array
            : [T] extends [string | Uint8Array | ReadonlyMap<unknown, unknown>]
              ? T[]
              : [T] extends [readonly (infer Item)[]]
                ? ListColumn<Item>
                : true extends IsUnion<T>
                  ? T[]
                  : FieldColumns<T>;
