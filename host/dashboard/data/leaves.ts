/** Splits a record type into the leaves that the page shows, each as a number, a state or text. */
import { isInteger, shortestFloat32 } from "../../../protocol/schema/numbers.ts";
import type { Metadata, RecordType, Type } from "../../../protocol/schema/types.ts";
import { fieldReader } from "../../export/json-printer.ts";
import { chain } from "../../export/leaves.ts";
import type { FieldInfo } from "../api.ts";

/** More than anyone can read, and a bound on the memory of a type that holds a long array. */
export const MAX_LEAVES = 256;

type Getter = (value: unknown) => unknown;

export interface Leaf extends FieldInfo {
  /** From a record to the leaf's value, which is undefined in an absent optional or another case of a variant. */
  readonly get: Getter;
  /** From that value to what is plotted; NaN for none. */
  readonly plot: (value: unknown) => number;
}

interface Variant {
  readonly kind: string;
  readonly value: unknown;
}

interface Place {
  readonly path: readonly string[];
  readonly labels: readonly string[];
  readonly unit: string | undefined;
  /** Undefined at the record itself. */
  readonly get: Getter | undefined;
}

export function leavesOf(record: RecordType): { leaves: Leaf[]; omitted: number } {
  const leaves: Leaf[] = [];
  let omitted = 0;

  const add = (
    { path, labels, unit, get }: Place,
    rest: Pick<Leaf, "display" | "states" | "single" | "plot">,
  ): void => {
    if (leaves.length === MAX_LEAVES) omitted++;
    else leaves.push({ name: path.join("."), label: labels.join(" "), unit, get: get as Getter, ...rest });
  };
  const addStates = (place: Place, states: readonly string[]): void => {
    const positions = new Map(states.map((state, position) => [state, position]));
    add(place, { display: "state", states, plot: (value) => positions.get(value as string) ?? Number.NaN });
  };

  const visit = (type: Type, place: Place): void => {
    if (type.kind === "record") {
      for (const field of type.fields) visit(field.type, into(place, field.name, field.type, fieldReader(field)));
    } else if (type.kind === "array") {
      const { unit } = type.item;
      for (let i = 0; i < type.length; i++)
        visit(
          type.item,
          into(place, `${i}`, { unit }, (v) => (v as unknown[])[i]),
        );
    } else if (type.kind === "optional") {
      const { label, unit = place.unit } = type.item;
      visit(type.item, { ...place, unit, labels: label ? [...place.labels.slice(0, -1), label] : place.labels });
    } else if (type.kind === "variant") {
      const names = type.cases.map(({ name }) => name);
      addStates({ ...place, get: chain(place.get, (variant) => (variant as Variant).kind) }, names);
      for (const each of type.cases) visit(each.type, into(place, each.name, each.type, valueOfCase(each.name)));
    } else if (type.kind === "enumeration") addStates(place, type.values);
    else if (type.kind === "bool") add(place, { display: "state", states: ["false", "true"], plot: Number });
    else if (isInteger(type) || type.kind === "f32" || type.kind === "f64") {
      add(place, { display: "number", single: type.kind === "f32", plot: Number });
    } else add(place, { display: "text", plot: (value) => (value === undefined ? Number.NaN : 0) });
  };

  visit(record, { path: [], labels: [], unit: undefined, get: undefined });
  return { leaves, omitted };
}

function into(place: Place, name: string, { label, unit }: Metadata, step: Getter): Place {
  return {
    path: [...place.path, name],
    labels: [...place.labels, label ?? name],
    unit: unit ?? place.unit,
    get: chain(place.get, step),
  };
}

function valueOfCase(name: string): Getter {
  return (variant) => {
    const { kind, value } = variant as Variant;
    return kind === name ? value : undefined;
  };
}

const MAX_TEXT_LENGTH = 2000;

/** A leaf of a record, for people to read; null if it is absent. */
export function leafText(leaf: Leaf, record: unknown): string | null {
  const value = leaf.get(record);
  if (value === undefined) return null;
  const text = leaf.single ? String(shortestFloat32(value as number)) : textOf(value);
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text;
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
