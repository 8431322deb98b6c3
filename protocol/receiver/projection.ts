/** Reads the records of a stream as a newer or older type than the one that was sent. Fields match by name. */
import { SchemaError } from "../schema/error.ts";
import { isInteger, scalingOf, storedRange } from "../schema/numbers.ts";
import type { Field, IntegerShape, RecordShape, Type, VariantShape } from "../schema/types.ts";
import { defaultValue, setOwn } from "../schema/values.ts";

type Convert = (value: unknown) => unknown;

const same: Convert = (value) => value;

/**
 * How to turn a value of type `sent` into one of type `wanted`; undefined if it already is one. Throws a SchemaError
 * for a field that can never fit. The function throws one for a value that does not.
 */
export function projection(sent: RecordShape, wanted: RecordShape): Convert | undefined {
  const convert = plan(sent, wanted, wanted.name);
  return convert === same ? undefined : convert;
}

function plan(sent: Type, wanted: Type, path: string): Convert {
  const [from, to] = [unitOf(sent), unitOf(wanted)];
  if (from !== undefined && to !== undefined && from !== to) {
    throw new SchemaError(path, `the stream has it in "${from}", but the type asks for "${to}".`);
  }
  if (sent.kind === "optional" || wanted.kind === "optional") return planOptional(sent, wanted, path);
  const convert = planContent(sent, wanted, path);
  if (convert) return convert;
  throw new SchemaError(path, `the stream has it as ${describe(sent)}, which cannot be read as ${describe(wanted)}.`);
}

function unitOf(type: Type): string | undefined {
  return type.unit ?? (type.kind === "optional" ? unitOf(type.item) : undefined);
}

function describe(type: Type): string {
  if (type.kind === "array") return `an array of ${type.length}`;
  return isInteger(type) && !isWhole(type) ? `scaled ${type.kind}` : type.kind;
}

function planOptional(sent: Type, wanted: Type, path: string): Convert {
  const item = plan(
    sent.kind === "optional" ? sent.item : sent,
    wanted.kind === "optional" ? wanted.item : wanted,
    path,
  );
  if (sent.kind !== "optional" || (wanted.kind === "optional" && item === same)) return item;
  return (value) => {
    if (value !== undefined) return item(value);
    if (wanted.kind === "optional") return undefined;
    return defaultValue(wanted) ?? misfit(path, "no value", "it is required and has no default");
  };
}

function planContent(sent: Type, wanted: Type, path: string): Convert | undefined {
  if (isInteger(wanted)) return isInteger(sent) ? planInteger(sent, wanted, path) : undefined;
  switch (wanted.kind) {
    case "f32":
    case "f64":
      return isInteger(sent) || sent.kind === "f32" || sent.kind === "f64" ? same : undefined;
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
      const item = plan(sent.item, wanted.item, `${path}[]`);
      return item === same ? same : (value) => (value as unknown[]).map(item);
    }
    case "map": {
      if (sent.kind !== "map") return undefined;
      const [key, item] = [plan(sent.key, wanted.key, `${path}[key]`), plan(sent.item, wanted.item, `${path}[]`)];
      if (key === same && item === same) return same;
      return (value) => new Map([...(value as Map<unknown, unknown>)].map(([k, v]) => [key(k), item(v)]));
    }
    case "variant":
      return sent.kind === "variant" ? planVariant(sent, wanted, path) : undefined;
    case "record":
      return sent.kind === "record" ? planRecord(sent, wanted, path) : undefined;
    default:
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

function planVariant(sent: VariantShape, wanted: VariantShape, path: string): Convert {
  const cases = new Map<string, Convert>();
  for (const { name, type } of wanted.cases) {
    const match = sent.cases.find((field) => field.name === name);
    if (match) cases.set(name, plan(match.type, type, `${path}.${name}`));
  }
  return (variant) => {
    const { kind, value } = variant as { kind: string; value: unknown };
    return { kind, value: (cases.get(kind) ?? misfit(path, kind, "it has no such case"))(value) };
  };
}

function planRecord(sent: RecordShape, wanted: RecordShape, path: string): Convert {
  const steps = wanted.fields.map((field) => planField(sent, field, `${path}.${field.name}`));
  const unchanged = steps.every((step) => step.from === step.name && step.convert === same);
  if (unchanged && steps.length === sent.fields.length) return same;
  return (input) => {
    const source = input as Record<string, unknown>;
    const value: Record<string, unknown> = {};
    for (const { name, from, convert } of steps) {
      const item = convert(from !== undefined && Object.hasOwn(source, from) ? source[from] : undefined);
      if (item !== undefined) setOwn(value, name, item);
    }
    return value;
  };
}

function planField(
  sent: RecordShape,
  { name, type }: Field,
  path: string,
): { name: string; from?: string; convert: Convert } {
  const [match] = [name, ...(type.aliases ?? [])].flatMap((known) =>
    sent.fields.filter((field) => field.name === known),
  );
  if (match) return { name, from: match.name, convert: plan(match.type, type, path) };
  if (type.default !== undefined || type.kind === "optional") return { name, convert: () => defaultValue(type) };
  throw new SchemaError(path, "the stream has no such field. Give it a default, or make it optional.");
}

function misfit(path: string, value: unknown, reason: string): never {
  const shown = value === "no value" ? value : JSON.stringify(value);
  throw new SchemaError(path, `the stream has ${shown} here, which does not fit the type: ${reason}.`);
}
