/** A class in place of a type. It is traversed by its `bind` method, or else by the fields of a new instance. */
import { SchemaError } from "../schema/error.ts";
import type { Field, Shape, Type } from "../schema/types.ts";
import type { TypeLike, ValueCursor } from "./cursor.ts";
import { cached, isPlainObject } from "./fields.ts";
import { BindError, describe } from "./problems.ts";
import { type BlockClass, blockShape, ELEMENT_KINDS, setShape, urlShape } from "./ready-made.ts";

type Instance = Record<string, unknown> & { bind?: (cursor: ValueCursor) => unknown };
type Class = new () => Instance;

const ADVICE = "give the class a bind method";
const TEXT: Type = { kind: "text" };
const PRIMITIVES: Readonly<Record<string, Type>> = {
  boolean: { kind: "bool" },
  number: { kind: "f64" },
  bigint: { kind: "i64" },
  string: TEXT,
};
/** For what an initial value leaves open. It takes only values that come back the same from every format. */
const OPEN: Type = { kind: "adapter", item: { kind: "any" }, read: checkOpen, write: checkOpen };
/** A use of a private field, as opposed to a call of a private method. */
const PRIVATE_FIELD = /\bthis\.(#[\p{ID_Continue}$]+)(?![\p{ID_Continue}$(])/u;

/** Anything but a class comes back as it is, for the caller to check. */
export function typeOf<T>(given: TypeLike<T>): Type<T> {
  return (typeof given === "function" ? typeOfFunction(given as unknown as Class) : given) as Type<T>;
}

const hasBind = (Class: Class): boolean => typeof Class.prototype?.bind === "function";
const sourceOf = (Class: Class): string => Function.prototype.toString.call(Class);
const isClass = (Class: Class): boolean => hasBind(Class) || /^class\b/.test(sourceOf(Class));

const typeOfFunction = cached((Class: Class): Type | Class =>
  isClass(Class) ? typeOfClass(Class, Class.name, []) : Class,
);

/** `around` has the classes and objects that contain this one. */
function typeOfClass(Class: Class, path: string, around: readonly unknown[]): Type {
  const create = (): Instance => new Class();
  const sample = hasBind(Class) ? undefined : sampleOf(Class, path);
  if (!sample || typeof sample.bind === "function") {
    const traverse = (cursor: ValueCursor, value: Instance): unknown => checkClass(value, Class).bind?.(cursor);
    return { kind: "binding", create, traverse };
  }
  for (let Each = Class; Each.prototype; Each = Object.getPrototypeOf(Each)) {
    const hidden = PRIVATE_FIELD.exec(sourceOf(Each))?.[1];
    if (hidden) refuse(path, `has the private field ${hidden}, which would be lost`);
    if (Each !== (Object as unknown) && !isClass(Each) && sourceOf(Each).includes("[native code]")) {
      refuse(path, `extends ${Each.name}, whose content would be lost`);
    }
  }
  // A function in a field is a method, which the constructor makes again.
  const names = Object.keys(sample).filter((name) => typeof sample[name] !== "function");
  if (names.length === 0) refuse(path, "has no fields with initial values");
  return recordOf(fieldsOf(sample, names, path, [...around, Class]), create, Class);
}

function sampleOf(Class: Class, path: string): Instance {
  let sample: Instance;
  try {
    sample = new Class();
  } catch (error) {
    const reason = error instanceof Error ? error.message : String(error);
    throw new SchemaError(
      path,
      `cannot be made without arguments (${reason}); describe it with binding() or adapter()`,
    );
  }
  if (Object.isFrozen(sample) && Object.keys(sample).length > 0) {
    throw new SchemaError(path, "is frozen, so nothing can be read into it; describe it with adapter()");
  }
  return sample;
}

function refuse(path: string, reason: string): never {
  throw new SchemaError(path, `${reason}; ${ADVICE}`);
}

function fieldsOf(sample: Instance, names: string[], path: string, around: readonly unknown[]): Field[] {
  return names.map((name) => ({ name, type: typeOfValue(sample[name], `${path}.${name}`, around) }));
}

function recordOf(fields: readonly Field[], create: () => Instance, Class?: Class): Type {
  const known = new Set(fields.map((field) => field.name));
  const traverse = (cursor: ValueCursor, value: Instance): unknown => {
    if (!cursor.reading) {
      if (!isPlainObject(value)) checkClass(value, Class ?? (Object as unknown as Class));
      for (const name of Object.keys(value)) {
        if (known.has(name) || value[name] === undefined || (Class && typeof value[name] === "function")) continue;
        const reason = `the field ${describe(name)} would be lost, since a new instance lacks it; ${ADVICE}`;
        throw new BindError("unsupported", reason);
      }
    }
    const record = cursor.record();
    for (const { name, type } of fields) record.field(name, value, type);
    return record.out();
  };
  return { kind: "binding", create, traverse };
}

/** An instance of a subclass would come back as one of its parent. */
function checkClass(value: Instance, Class: Class): Instance {
  if (Object.getPrototypeOf(value) === Class.prototype) return value;
  const cure = value instanceof Class ? "; for a choice of classes, use variant()" : "";
  throw new BindError("wrong-type", `expected an instance of ${Class.name}, found ${describe(value)}${cure}`);
}

function typeOfValue(value: unknown, path: string, around: readonly unknown[]): Type {
  if (value === undefined) return { kind: "optional", item: OPEN };
  if (value === null) return OPEN;
  if (typeof value !== "object") return PRIMITIVES[typeof value] ?? refuse(path, `holds ${describe(value)}`);
  const Class: Class = Object.getPrototypeOf(value)?.constructor ?? Object;
  if (around.includes(value) || around.includes(Class)) refuse(path, "contains itself");
  const inside = [...around, value];
  const commonOf = (items: Iterable<unknown>, otherwise = OPEN): Type => {
    const [first, ...rest] = items;
    const alike =
      first !== undefined && first !== null && rest.every((item) => item?.constructor === first.constructor);
    return alike ? typeOfValue(first, `${path}[]`, inside) : otherwise;
  };
  if (isClass(Class) && Class !== (URL as unknown)) return typeOfClass(Class, path, around);
  if (Array.isArray(value)) return { kind: "sequence", item: commonOf(value) };
  if (value instanceof Set) return setShape({ kind: "sequence", item: commonOf(value) });
  if (value instanceof Map) return { kind: "map", key: commonOf(value.keys(), TEXT), item: commonOf(value.values()) };
  if (value instanceof Date) return { kind: "datetime" };
  if (value instanceof URL) return urlShape(TEXT);
  if (Class === (Uint8Array as unknown)) return { kind: "bytes" };
  const element = ELEMENT_KINDS.get(Class as unknown as BlockClass);
  if (element)
    return blockShape(Class as unknown as BlockClass, { kind: "sequence", item: { kind: element } as Shape });
  if (!isPlainObject(value)) refuse(path, `holds ${describe(value)}`);
  const names = Object.keys(value);
  return names.length > 0 ? recordOf(fieldsOf(value, names, path, inside), () => ({})) : DICTIONARY;
}

/** An object that starts empty has keys that only its use decides. */
const DICTIONARY: Type = {
  kind: "adapter",
  item: { kind: "map", key: TEXT, item: OPEN },
  read: (entries) => Object.fromEntries(entries as Map<string, unknown>),
  write(value) {
    if (!isPlainObject(value)) throw new TypeError(`expected a plain object, found ${describe(value)}`);
    return new Map(Object.entries(value));
  },
};

function checkOpen(value: unknown): unknown {
  if (Array.isArray(value)) for (const item of value) checkOpen(item);
  else if (value !== null && typeof value !== "string" && typeof value !== "boolean" && !Number.isFinite(value)) {
    throw new TypeError(`the field's initial value does not say what type ${describe(value)} has; ${ADVICE}`);
  }
  return value;
}
