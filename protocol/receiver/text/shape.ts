/**
 * The type of printed lines, learnt from their values. Every number is an f64 and every field is optional, so a fraction
 * or an absent field needs no new type. Shapes are plain JSON, since checkpoints hold them.
 */
import { define } from "../../schema/define.ts";
import type { RecordType, Type } from "../../schema/types.ts";
import { propertyOf, setOwn } from "../../schema/values.ts";

export type Values = Record<string, unknown>;
export type Units = Readonly<Record<string, string>>;

export type Shape = "f64" | "bool" | "text" | ObjectShape | ListShape;

export interface ObjectShape {
  readonly fields: readonly (readonly [name: string, shape: Shape, unit?: string])[];
}

/** A list that has always had one length is an array, whose items get a column and a plotted line each. */
interface ListShape {
  readonly item: Shape;
  readonly length?: number;
}

/** Each level takes two of a schema's sixteen: the value, and the `optional` around it. */
const MAX_DEPTH = 6;

const ATOMS: Readonly<Record<string, Shape>> = { number: "f64", boolean: "bool", string: "text" };

const indexes = new WeakMap<ObjectShape, Map<string, Shape>>();

function indexOf(shape: ObjectShape): Map<string, Shape> {
  let index = indexes.get(shape);
  if (!index) {
    index = new Map(shape.fields.map(([name, field]) => [name, field]));
    indexes.set(shape, index);
  }
  return index;
}

export function fits(shape: Shape | undefined, value: unknown): boolean {
  if (typeof value !== "object") return shape !== undefined && shape === ATOMS[typeof value];
  if (value === null || typeof shape !== "object") return false;
  if ("item" in shape) {
    if (!Array.isArray(value) || value.length !== (shape.length ?? value.length)) return false;
    return value.every((item) => fits(shape.item, item));
  }
  if (Array.isArray(value)) return false;
  const index = indexOf(shape);
  let fields = 0;
  for (const name in value) {
    if (!fits(index.get(name), (value as Values)[name])) return false;
    fields++;
  }
  return fields > 0;
}

/** A null is an absent field. What no type can hold, such as a list of numbers and words, is kept as its JSON text. */
export function normalize(values: Values, depth = 0): Values {
  const result: Values = {};
  for (const [name, value] of Object.entries(values)) {
    if (value !== null) setOwn(result, name, typable(value, depth + 1) ?? JSON.stringify(value));
  }
  return result;
}

function typable(value: unknown, depth: number): unknown {
  if (typeof value !== "object") return value;
  if (value === null || depth > MAX_DEPTH) return undefined;
  if (!Array.isArray(value)) {
    const fields = normalize(value as Values, depth);
    return Object.keys(fields).length > 0 ? fields : undefined;
  }
  const items = value.map((item) => typable(item, depth + 1));
  return !items.includes(undefined) && fits(widen(undefined, items), items) ? items : undefined;
}

/** The shape with what a normalized value adds. A field whose value is of another kind takes that kind. */
function widen(shape: Shape | undefined, value: unknown): Shape {
  if (typeof value !== "object") return ATOMS[typeof value];
  const known = typeof shape === "object" ? shape : undefined;
  if (!Array.isArray(value)) return widenObject(known && "fields" in known ? known : { fields: [] }, value as Values);
  const list = known && "item" in known ? known : undefined;
  const item = value.reduce<Shape | undefined>(widen, list?.item) ?? "f64";
  return value.length > 0 && (!list || list.length === value.length) ? { item, length: value.length } : { item };
}

export function widenObject(shape: ObjectShape, values: Values, units: Units = {}): ObjectShape {
  const fields = new Map(shape.fields.map((field) => [field[0], field]));
  for (const [name, value] of Object.entries(values)) {
    const [field, unit] = [widen(fields.get(name)?.[1], value), propertyOf(units, name) as string | undefined];
    fields.set(name, unit === undefined ? [name, field] : [name, field, unit]);
  }
  return { fields: [...fields.values()] };
}

/** Whether the values would be in the units that the shape states. */
export function hasUnits({ fields }: ObjectShape, values: Values, units: Units): boolean {
  return fields.every(([name, , unit]) => unit === propertyOf(units, name) || !Object.hasOwn(values, name));
}

export function fieldCount(shape: Shape): number {
  if (typeof shape === "string") return 1;
  return "item" in shape ? fieldCount(shape.item) : shape.fields.reduce((sum, [, part]) => sum + fieldCount(part), 0);
}

/** Throws a SchemaError for a name that no field can have. */
export function recordTypeOf(name: string, { fields }: ObjectShape): RecordType {
  const optionals = fields.map(([name, shape, unit]) => ({
    name,
    type: define({ kind: "optional", item: typeOf(name, shape) }, { unit }),
  }));
  return define({ kind: "record", name, fields: optionals }) as RecordType;
}

function typeOf(name: string, shape: Shape): Type {
  if (typeof shape === "string") return define({ kind: shape });
  if ("fields" in shape) return recordTypeOf(name, shape);
  const item = typeOf(name, shape.item);
  return define(shape.length ? { kind: "array", item, length: shape.length } : { kind: "sequence", item });
}
