import type { Type } from "./types.ts";

/** The unit of a value, or else that of the items that it holds. */
export function unitOf(type: Type): string | undefined {
  return type.unit ?? ("item" in type ? unitOf(type.item) : undefined);
}
