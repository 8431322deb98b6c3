/** Splits a record type into the leaves that the page shows, each as a number, a state or text. */
import { choicesOf } from "../../../protocol/bind/atoms.ts";
import { cached } from "../../../protocol/bind/fields.ts";
import { assertFromBoard, type ContainerKind, isFloat } from "../../../protocol/schema/kinds.ts";
import { isInteger, shortestFloat32 } from "../../../protocol/schema/numbers.ts";
import type { RecordType, Type } from "../../../protocol/schema/types.ts";
import { leavesOf as flatten } from "../../../protocol/schema/walk.ts";
import type { Entry, FieldInfo } from "../api.ts";

/** More than anyone can read, and a bound on the memory of a type that holds a long array. */
export const MAX_LEAVES = 256;

export interface Leaf extends FieldInfo {
  /** From a record to the leaf's value, which is undefined in an absent optional or another case of a variant. */
  readonly get: (record: unknown) => unknown;
  /** From that value to what is plotted; NaN for none. */
  readonly plot: (value: unknown) => number;
}

export function leavesOf(record: RecordType, most = MAX_LEAVES): { leaves: Leaf[]; omitted: number } {
  const all = flatten(record, { variants: true });
  const leaves = all.slice(0, most).map(({ type, path, labels, unit, read }) => {
    // The items of an array share one label, so their positions tell them apart.
    const label = path.map((step, i) => (typeof step === "number" ? step : (labels[i] ?? step))).join(" ");
    return { name: path.join("."), label, unit, get: read, ...displayOf(type) };
  });
  return { leaves, omitted: all.length - leaves.length };
}

function displayOf(type: Type): Pick<Leaf, "display" | "states" | "single" | "plot"> {
  assertFromBoard(type);
  if (isInteger(type) || isFloat(type)) return { display: "number", single: type.kind === "f32", plot: Number };
  if (type.kind === "bool") return { display: "state", states: ["false", "true"], plot: Number };
  if (type.kind === "enumeration") {
    const positions = choicesOf(type);
    return { display: "state", states: type.values, plot: (value) => positions.get(value as string) ?? Number.NaN };
  }
  type.kind satisfies "text" | "bytes" | "datetime" | "uuid" | "optional" | ContainerKind;
  return { display: "text", plot: (value) => (value === undefined ? Number.NaN : 0) };
}

const MAX_TEXT_LENGTH = 2000;

/** A leaf of a record, for people to read; null if it is absent. */
export function leafText(leaf: Leaf, record: unknown): string | null {
  const value = leaf.get(record);
  if (value === undefined) return null;
  const text = leaf.single ? String(shortestFloat32(value as number)) : textOf(value);
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text;
}

const allLeavesOf = cached((type: RecordType) => leavesOf(type, Number.POSITIVE_INFINITY).leaves);

/** Every leaf of some settings, a request or a reply, which are small enough to show whole. */
export function entriesOf(type: RecordType, value: unknown): Entry[] {
  return allLeavesOf(type).map((leaf) => {
    const { name, label, unit } = leaf;
    return { name, label, unit, text: leafText(leaf, value) ?? "" };
  });
}

function textOf(value: unknown): string {
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Array.from(value, (byte) => byte.toString(16).padStart(2, "0")).join(" ");
  if (Array.isArray(value)) return `[${value.map(itemText).join(", ")}]`;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return `{${entries.map(([key, item]) => `${textOf(key)}: ${itemText(item)}`).join(", ")}}`;
}

function itemText(item: unknown): string {
  if (typeof item === "string") return JSON.stringify(item);
  const single = typeof item === "number" && !Number.isInteger(item) && Math.fround(item) === item;
  return single ? String(shortestFloat32(item)) : textOf(item ?? null);
}
