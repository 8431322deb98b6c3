/** Reads the records of a stream as a newer or older type than the one that was sent. Fields match by name. */
import { withMetadata } from "../bind/fields.ts";
import { SchemaError } from "../schema/error.ts";
import { isFloat } from "../schema/kinds.ts";
import { isInteger, scalingOf, storedRange } from "../schema/numbers.ts";
import type { Field, IntegerShape, OptionalShape, RecordShape, Type, VariantShape } from "../schema/types.ts";
import { defaultValue, propertyOf, setOwn } from "../schema/values.ts";
import { unitOf } from "../schema/walk.ts";

type Convert = (value: unknown) => unknown;

/** Where two types are compared, and the units that the containers around them pass down. */
interface Position {
  readonly path: string;
  readonly sentUnit?: string;
  readonly wantedUnit?: string;
}

type FieldPlan = { name: string; from?: string; convert: Convert };

const inside = (at: Position, step: string): Position => ({ ...at, path: at.path + step });

const same: Convert = (value) => value;

/**
 * How to turn a value of type `sent` into one of type `wanted`; undefined if it already is one. Throws a SchemaError
 * for a field that can never fit. The function throws one for a value that does not.
 */
export function projection(sent: RecordShape, wanted: RecordShape): Convert | undefined {
  const convert = plan(sent, wanted, { path: wanted.name });
  return convert === same ? undefined : convert;
}

/** Whether every value of `sent` is one of `wanted` as it is. Both are parts of types that have a `projection`. */
export function alwaysFits(sent: Type, wanted: Type): boolean {
  return plan(sent, wanted, { path: "" }) === same;
}

function plan(sent: Type, wanted: Type, { path, sentUnit, wantedUnit }: Position): Convert {
  const at = { path, sentUnit: sent.unit ?? sentUnit, wantedUnit: wanted.unit ?? wantedUnit };
  const [from, to] = [unitOf(sent, sentUnit), unitOf(wanted, wantedUnit)];
  if (from !== undefined && to !== undefined && from !== to) {
    throw new SchemaError(path, `the stream has it in "${from}", but the type asks for "${to}".`);
  }
  if (sent.kind === "optional" || wanted.kind === "optional") return planOptional(sent, wanted, at);
  const convert = planContent(sent, wanted, at);
  if (convert) return convert;
  throw new SchemaError(path, `the stream has it as ${describe(sent)}, which cannot be read as ${describe(wanted)}.`);
}

function describe(type: Type): string {
  if (type.kind === "array") return `an array of ${type.length}`;
  return isInteger(type) && !isWhole(type) ? `scaled ${type.kind}` : type.kind;
}

function planOptional(sent: Type, wanted: Type, at: Position): Convert {
  const item = plan(sent.kind === "optional" ? sent.item : sent, wanted.kind === "optional" ? wanted.item : wanted, at);
  if (sent.kind !== "optional" || (wanted.kind === "optional" && item === same)) return item;
  return (value) => {
    if (value !== undefined) return item(value);
    if (wanted.kind === "optional") return undefined;
    return defaultValue(wanted) ?? misfit(at.path, "no value", "it is required and has no default");
  };
}

function planContent(sent: Type, wanted: Exclude<Type, OptionalShape>, at: Position): Convert | undefined {
  const { path } = at;
  if (isInteger(wanted)) return isInteger(sent) ? planInteger(sent, wanted, path) : undefined;
  switch (wanted.kind) {
    case "f32":
    case "f64":
      return isInteger(sent) || isFloat(sent) ? same : undefined;
    case "u64":
    case "i64":
      if (!isInteger(sent) || !isWhole(sent)) return undefined;
      return (value) =>
        wanted.kind === "u64" && (value as number) < 0 ? misfit(path, value, "it is a u64") : BigInt(value as number);
    case "text":
      return ["text", "enumeration", "uuid"].includes(sent.kind) ? same : undefined;
    case "enumeration":
      if (sent.kind !== "enumeration" && sent.kind !== "text") return undefined;
      if (sent.kind === "enumeration" && sent.values.every((name) => wanted.values.includes(name))) return same;
      return (value) => (wanted.values.includes(value as string) ? value : misfit(path, value, "it has no such value"));
    case "array":
    case "sequence": {
      if (sent.kind !== "array" && sent.kind !== "sequence") return undefined;
      if (wanted.kind === "array" && (sent.kind !== "array" || sent.length !== wanted.length)) return undefined;
      const item = plan(sent.item, wanted.item, inside(at, "[]"));
      return item === same ? same : (value) => (value as unknown[]).map(item);
    }
    case "map": {
      if (sent.kind !== "map") return undefined;
      const key = plan(sent.key, wanted.key, { path: `${path}[key]` });
      const item = plan(sent.item, wanted.item, inside(at, "[]"));
      if (key === same && item === same) return same;
      return (value) => new Map([...(value as Map<unknown, unknown>)].map(([k, v]) => [key(k), item(v)]));
    }
    case "variant":
      return sent.kind === "variant" ? planVariant(sent, wanted, at) : undefined;
    case "record":
      return sent.kind === "record" ? planRecord(sent, wanted, at) : undefined;
    default:
      wanted.kind satisfies "bool" | "bytes" | "datetime" | "uuid" | "binding" | "adapter" | "recursive" | "any";
      return sent.kind === wanted.kind ? same : undefined;
  }
}

function isWhole({ scale = 1, offset = 0 }: IntegerShape): boolean {
  return Number.isInteger(scale) && Number.isInteger(offset);
}

function valueRange(type: IntegerShape): number[] {
  const { times, plus, over } = scalingOf(type);
  return storedRange(type).map((stored) => (stored * times + plus) / over);
}

function planInteger(sent: IntegerShape, wanted: IntegerShape, path: string): Convert | undefined {
  if (isWhole(wanted) && !isWhole(sent)) return undefined;
  const [least, greatest] = valueRange(sent);
  const [low, high] = valueRange(wanted);
  if (least >= low && greatest <= high) return same;
  return (value) =>
    (value as number) >= low && (value as number) <= high ? value : misfit(path, value, `it holds ${low} to ${high}`);
}

function planVariant(sent: VariantShape, wanted: VariantShape, at: Position): Convert {
  const cases = new Map<string, Convert>();
  for (const { name, type } of wanted.cases) {
    const match = sent.cases.find((field) => field.name === name);
    if (match) cases.set(name, plan(match.type, type, inside(at, `.${name}`)));
  }
  return (variant) => {
    const { kind, value } = variant as { kind: string; value: unknown };
    return { kind, value: (cases.get(kind) ?? misfit(at.path, kind, "it has no such case"))(value) };
  };
}

function planRecord(sent: RecordShape, wanted: RecordShape, at: Position): Convert {
  const steps = wanted.fields.map((field) => planField(sent, field, inside(at, `.${field.name}`)));
  const unchanged = steps.every((step) => step.from === step.name && step.convert === same);
  if (unchanged && steps.length === sent.fields.length) return same;
  return (input) => {
    const value: Record<string, unknown> = {};
    for (const { name, from, convert } of steps) {
      const item = convert(from === undefined ? undefined : propertyOf(input as object, from));
      if (item !== undefined) setOwn(value, name, item);
    }
    return value;
  };
}

/** The field of a stream's record that a wanted field is read from. */
export function sentField(sent: RecordShape, { name, type }: Field): Field | undefined {
  const names = [name, ...(withMetadata(type).aliases ?? [])];
  return names.flatMap((known) => sent.fields.filter((field) => field.name === known))[0];
}

function planField(sent: RecordShape, { name, type }: Field, at: Position): FieldPlan {
  const match = sentField(sent, { name, type });
  if (match) return { name, from: match.name, convert: plan(match.type, type, at) };
  if (type.default !== undefined || type.kind === "optional") return { name, convert: () => defaultValue(type) };
  throw new SchemaError(at.path, "the stream has no such field. Give it a default, or make it optional.");
}

function misfit(path: string, value: unknown, reason: string): never {
  const shown = value === "no value" ? value : JSON.stringify(value);
  throw new SchemaError(path, `the stream has ${shown} here, which does not fit the type: ${reason}.`);
}
