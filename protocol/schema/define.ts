import { SchemaError } from "./error.ts";
import { isCounted, isFloat } from "./kinds.ts";
import { isInteger, storedRange } from "./numbers.ts";
import { ON_HOST } from "./on-host.ts";
import type { Shape, Type } from "./types.ts";
import { initialValue } from "./values.ts";
import { partsOf } from "./walk.ts";

const COMMON_OPTIONS = ["unit", "label", "default", "primaryKey", "aliases", "column", "xml", "cbor", "meta"];
const PART_NOUNS: Record<string, string> = { record: "field", variant: "case", array: "items", map: "values" };

/** Checks a shape and its options, and freezes them into a type. Every type is made here, even one that a board sent. */
export function define<T>(shape: Shape, options: object = {}, complete?: (type: Type) => void): Type<T> {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const allowed = optionsOf(shape);
  for (const [name] of given) {
    if (!allowed.includes(name)) fail(shape, `has no option "${name}"; it takes ${allowed.join(", ")}`);
  }
  const type: Type<T> = { ...shape, ...Object.fromEntries(given) };
  // A page makes types only of schema frames and printed lines, which cannot get these wrong.
  if (ON_HOST) checkMetadata(type);
  checkOptions(type);
  checkParts(type);
  if (type.kind === "record") Object.defineProperty(type, "create", { value: () => initialValue(type) });
  complete?.(type);
  return Object.freeze(type);
}

function optionsOf(shape: Shape): string[] {
  if (isInteger(shape)) return [...COMMON_OPTIONS, "min", "max", "scale", "offset"];
  if (isFloat(shape)) return [...COMMON_OPTIONS, "min", "max"];
  return isCounted(shape) ? [...COMMON_OPTIONS, "max"] : COMMON_OPTIONS;
}

function fail(shape: Shape, problem: string): never {
  throw new SchemaError("", `${shape.kind}(${shape.kind === "record" ? JSON.stringify(shape.name) : ""}) ${problem}`);
}

function checkOptions(type: Shape): void {
  if (type.max !== undefined) {
    if (!Number.isFinite(type.max)) fail(type, `needs a finite number for max, not ${String(type.max)}`);
    if (isCounted(type) && !isCount(type.max)) fail(type, "needs a whole max of 0 or more");
  }
  if (type.min !== undefined) {
    if (!Number.isFinite(type.min)) fail(type, `needs a finite number for min, not ${String(type.min)}`);
    if (type.min > (type.max ?? type.min))
      fail(type, `has a min of ${type.min}, which is above its max of ${type.max}`);
  }
  if (!isInteger(type)) return;
  const { scale = 1, offset = 0 } = type;
  if (!Number.isFinite(scale) || scale <= 0) fail(type, `needs a scale above 0, not ${String(scale)}`);
  if (!Number.isFinite(offset)) fail(type, `needs a finite offset, not ${String(offset)}`);
  const [low, high] = storedRange(type);
  if (high >= low) return;
  if (type.min === undefined) fail(type, `has a max of ${type.max}, which is below its least value`);
  if (type.max === undefined) fail(type, `has a min of ${type.min}, which is above its greatest value`);
  fail(type, `can hold no value between its min of ${type.min} and its max of ${type.max}`);
}

const isText = (value: unknown): boolean => typeof value === "string" && value !== "";
const XML_PLACES: readonly unknown[] = ["element", "attribute", "text", "repeated"];
const METADATA: Readonly<Record<"xml" | "cbor", Record<string, [(value: unknown) => boolean, string]>>> = {
  xml: {
    name: [isText, "text"],
    item: [isText, "text"],
    as: [(value) => XML_PLACES.includes(value), `one of ${XML_PLACES.join(", ")}`],
  },
  cbor: {
    tag: [(value) => isCount(value as number), "a whole number of 0 or more"],
    key: [Number.isSafeInteger, "a whole number"],
    matrix: [(value) => typeof value === "boolean", "true or false"],
  },
};

function checkMetadata(type: Shape): void {
  for (const name of ["unit", "label", "column"] as const) {
    if (type[name] !== undefined && typeof type[name] !== "string") fail(type, `needs text for its ${name}`);
  }
  const { aliases = [], meta = {} } = type;
  if (typeof meta !== "object" || !meta || Array.isArray(meta)) fail(type, "needs an object for its meta");
  if (type.cbor?.matrix && type.kind !== "array" && type.kind !== "sequence") {
    fail(type, "cannot be a matrix; only array() and sequence() can");
  }
  if (!Array.isArray(aliases) || !aliases.every(isText)) fail(type, 'needs a list of names for its aliases: ["old"]');
  for (const format of ["xml", "cbor"] as const) {
    const rules = METADATA[format];
    for (const [name, value] of Object.entries(type[format] ?? {})) {
      if (!Object.hasOwn(rules, name))
        fail(type, `takes { ${Object.keys(rules).join(", ")} } for its ${format} option`);
      const [holds, need] = rules[name];
      if (value !== undefined && !holds(value)) fail(type, `needs ${need} for ${format}.${name}`);
    }
  }
}

function checkParts(type: Shape): void {
  if (type.kind === "enumeration") {
    if (type.values.length === 0 || type.values.length > 0x10000) fail(type, "needs 1 to 65,536 values");
    checkNames(type, type.values, "value");
  }
  if (type.kind === "array" && !(isCount(type.length) && type.length > 0)) {
    fail(type, "needs a length of 1 or more: array(type, length)");
  }
  if (type.kind === "variant" && type.cases.length === 0) fail(type, "needs at least one case");
  if (type.kind === "record" && !isText(type.name)) fail(type, "needs a name: record(name, fields)");
  if (type.kind === "recursive") return; // its content is made on first use
  const parts = partsOf(type);
  const names = parts.flatMap((part) => ("name" in part ? [part.name] : []));
  const noun = PART_NOUNS[type.kind] ?? "content";
  checkNames(type, names, noun);
  for (const { type: part, name, step } of parts) {
    if (typeof part === "object" && part !== null && "kind" in part) continue;
    const role = name !== undefined ? `${noun} "${name}"` : step === "[key]" ? "keys" : noun;
    fail(
      type,
      `needs a type for its ${role}${typeof part === "function" ? "; call the constructor, as in f32()" : ""}`,
    );
  }
}

function isCount(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

function checkNames(owner: Shape, names: readonly unknown[], noun: string): void {
  const seen = new Set<unknown>();
  for (const name of names) {
    if (ON_HOST && typeof name !== "string") fail(owner, `needs text to name each ${noun}, not ${String(name)}`);
    if (seen.has(name)) fail(owner, `has the ${noun} "${name}" twice`);
    seen.add(name);
  }
}
