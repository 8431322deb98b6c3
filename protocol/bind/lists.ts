import type { Type } from "../schema/types.ts";
import { overMax, Refusal } from "./atoms.ts";

/** Refuses a length that an array or a sequence cannot have. */
export function listRefusal(type: Type, length: number): Refusal | undefined {
  if (type.kind !== "array" || length === type.length) return overMax(type, length, "items");
  return new Refusal("wrong-length", `expected ${type.length} items, found ${length}`);
}
