import type { Type } from "../../../protocol/schema/types.ts";
import { UsageError } from "../../io/errors.ts";

function isType(value: unknown): value is Type {
  return typeof value === "object" && value !== null && "kind" in value && "~standard" in value;
}

/** The type that a module exports under this name, or whose record has it. Without a name, its only type. */
export async function loadType(file: string, name?: string): Promise<Type> {
  const { loadModule } = await import("../../toolchain/compile/load-module.ts");
  const types = Object.entries(await loadModule(file)).filter((entry): entry is [string, Type] => isType(entry[1]));
  if (types.length === 0)
    throw new UsageError(`${file} exports no type. Export one, as in: export const Row = record(…)`);
  const found =
    name === undefined
      ? types.length === 1 && types[0]
      : (types.find(([key]) => key === name) ?? types.find(([, type]) => type.kind === "record" && type.name === name));
  if (found) return found[1];
  const problem = name === undefined ? "exports several types" : `has no type "${name}"`;
  throw new UsageError(`${file} ${problem}. Choose one with --type: ${types.map(([key]) => key).join(", ")}`);
}
