/** The TypeScript types of the values of records and variants. */
import type { TypeLike } from "../bind/cursor.ts";
import type { Infer, OptionalShape, Typed } from "../schema/types.ts";

export type NamedTypes = Readonly<Record<string, TypeLike>>;

type ValueOf<T> = T extends new () => infer Instance ? Instance : T extends Typed<unknown> ? Infer<T> : never;
type OptionalNames<F extends NamedTypes> = { [K in keyof F]: F[K] extends OptionalShape ? K : never }[keyof F];
type Flat<T> = { [K in keyof T]: T[K] } & {};

export type RecordValue<F extends NamedTypes> = Flat<
  { -readonly [K in keyof F as Exclude<K, OptionalNames<F>>]: ValueOf<F[K]> } & {
    -readonly [K in OptionalNames<F>]?: ValueOf<F[K]>;
  }
>;

export type VariantValue<F extends NamedTypes> = {
  [K in keyof F & string]: { kind: K; value: ValueOf<F[K]> };
}[keyof F & string];
