/** The sizes of positional binary, for both directions. */
import type { Container } from "../../bind/format.ts";
import { ELEMENTS, type Element, elementOf } from "../../schema/layout.ts";
import type { Type } from "../../schema/types.ts";

export const NEEDS_TYPE = "positional binary needs a type for every value (--schema), and has no null but optional()";
export const NO_SIZE = "positional binary cannot hold a sequence of items that take no bytes";

export interface Scalar {
  readonly bytes: number;
  get(view: DataView, at: number, little: boolean): number | bigint;
  set(view: DataView, at: number, value: number | bigint, little: boolean): void;
}

function scalar(name: string, bytes: number): Scalar {
  const methods = DataView.prototype as unknown as Record<string, (...args: unknown[]) => number | bigint>;
  const [get, set] = [methods[`get${name}`], methods[`set${name}`]];
  return { bytes, get: (view, ...args) => get.apply(view, args), set: (view, ...args) => void set.apply(view, args) };
}

const SCALARS: Readonly<Record<string, Scalar>> = {
  ...Object.fromEntries(ELEMENTS.map(({ kind, name, bytes }) => [kind, scalar(name, bytes)])),
  u64: scalar("BigUint64", 8),
  i64: scalar("BigInt64", 8),
  datetime: scalar("BigInt64", 8),
};

export function scalarOf(type: Type | "u32"): Scalar {
  return type === "u32" ? SCALARS.u32 : (SCALARS[type.kind] ?? SCALARS[(elementOf(type) as Element).kind]);
}

/** Whether the type leaves the number of a container's items open. */
export function hasCount(kind: Container, type?: Type): boolean {
  return kind === "sequence" ? type?.kind !== "array" : type?.kind === "map";
}
