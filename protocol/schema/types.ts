/** What a type is: frozen plain data that says how a value is shaped. Nothing here runs. */

export interface XmlMetadata {
  /** The name of the element or attribute, in place of the field's or the record's. */
  readonly name?: string;
  /** Where a field goes: a child element (the default), an attribute, the parent's text, or one element an item. */
  readonly as?: "element" | "attribute" | "text" | "repeated";
  /** The name of the elements of a sequence's items, in place of `item`. */
  readonly item?: string;
}

export interface CborMetadata {
  /** A tag to write before the value. */
  readonly tag?: number;
  /** An integer to write in place of the field's name. */
  readonly key?: number;
  /** Writes nested arrays and sequences as one matrix: tag 40 of RFC 8746. */
  readonly matrix?: boolean;
}

/** Keys of your own, for a format of your own. To give one a type, add it here with `declare module "wirebind"`. */
export interface Meta {
  readonly [key: string]: unknown;
}

/** What a format may use or ignore. Of these, only the unit and the label travel from a device. */
export interface Metadata {
  /** The unit of measure, preferably a SenML or UCUM code such as "Cel" or "%RH". */
  readonly unit?: string;
  /** A name for people, shown in plots and tables. */
  readonly label?: string;
  /** Former names of a field, under which it is still read. */
  readonly aliases?: readonly string[];
  /** The field's heading in a table. */
  readonly column?: string;
  readonly xml?: XmlMetadata;
  readonly cbor?: CborMetadata;
  readonly meta?: Meta;
}

/** Options that every constructor takes. */
export interface Options<T> extends Metadata {
  /** The value of a field that the input lacks, and its first value in `create()`. */
  readonly default?: T;
  /** Marks the field that identifies an object in a store. */
  readonly primaryKey?: boolean;
}

export interface BoundedOptions<T> extends Options<T> {
  /** The greatest number; or the most bytes of UTF-8 text, bytes or items. A device needs it for all but numbers. */
  readonly max?: number;
}

export interface NumberOptions extends BoundedOptions<number> {
  /** The least number. */
  readonly min?: number;
}

export interface IntegerOptions extends NumberOptions {
  /** The value is `stored * scale + offset`. */
  readonly scale?: number;
  readonly offset?: number;
}

export type IntegerKind = "u8" | "u16" | "u32" | "i8" | "i16" | "i32";
export type FloatKind = "f32" | "f64";

export interface Base<Kind extends string> extends BoundedOptions<unknown> {
  readonly kind: Kind;
  readonly min?: number;
}

export interface Field {
  readonly name: string;
  readonly type: Type;
}

export interface IntegerShape extends Base<IntegerKind> {
  readonly scale?: number;
  readonly offset?: number;
}
export interface EnumerationShape extends Base<"enumeration"> {
  readonly values: readonly string[];
}
export interface ArrayShape extends Base<"array"> {
  readonly item: Type;
  readonly length: number;
}
export interface SequenceShape extends Base<"sequence"> {
  readonly item: Type;
}
export interface OptionalShape extends Base<"optional"> {
  readonly item: Type;
}
export interface MapShape extends Base<"map"> {
  readonly key: Type;
  readonly item: Type;
}
export interface VariantShape extends Base<"variant"> {
  readonly cases: readonly Field[];
}
export interface RecordShape extends Base<"record"> {
  readonly name: string;
  readonly fields: readonly Field[];
}

/** A class, or any other object, described by a function that drives the cursor. Host only. */
export interface BindingShape extends Base<"binding"> {
  readonly create: () => unknown;
  readonly traverse: (cursor: never, value: never) => unknown;
}
/** A value that is stored as one of another type. Host only. */
export interface AdapterShape extends Base<"adapter"> {
  readonly item: Type;
  readonly read: (stored: unknown) => unknown;
  readonly write: (value: unknown) => unknown;
  /** The class of a typed array, which CBOR stores as one block. */
  readonly block?: new (
    length: number,
  ) => ArrayBufferView;
}
/** A type that is looked up on first use, so that it can contain itself. Host only. */
export interface RecursiveShape extends Base<"recursive"> {
  readonly resolve: () => Type;
}

/** Every kind of type, to be told apart by `kind`. */
export type Shape =
  | Base<"bool">
  | IntegerShape
  | Base<FloatKind>
  | Base<"u64" | "i64">
  | EnumerationShape
  | Base<"text">
  | Base<"bytes">
  | Base<"datetime">
  | Base<"uuid">
  | ArrayShape
  | SequenceShape
  | OptionalShape
  | MapShape
  | VariantShape
  | RecordShape
  | BindingShape
  | AdapterShape
  | RecursiveShape
  | Base<"any">;

/** Carries the TypeScript type of the values. The property never exists at run time. */
export interface Typed<T> {
  readonly "~value"?: { readonly type: T };
}

/** The description of values of type `T`. */
export type Type<T = unknown> = Shape & Typed<T>;

/** Standard Schema, version 1 (standardschema.dev), by which other libraries validate with a type. */
export interface Standard<T> {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (
      value: unknown,
    ) =>
      | { readonly value: T; readonly issues?: undefined }
      | { readonly issues: readonly { readonly message: string; readonly path: readonly (string | number)[] }[] };
    readonly types?: { readonly input: T; readonly output: T };
  };
}

export interface RecordType<T = Record<string, unknown>> extends RecordShape, Typed<T> {
  /** A new value with every field at its default, or else at zero, empty or the first choice. */
  create(): T;
}

export interface OptionalType<T> extends OptionalShape, Typed<T | undefined> {}

/** The TypeScript type of the values that a type describes. */
export type Infer<T extends Typed<unknown>> = NonNullable<T["~value"]>["type"];

export type Fields = Readonly<Record<string, Type>>;
