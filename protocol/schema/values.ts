import { isInteger, scalingOf, storedRange } from "./numbers.ts";
import type { Type } from "./types.ts";

export const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** Assigns a property whose name came from data. A plain assignment to `__proto__` would change the prototype. */
export function setOwn(target: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== "__proto__") target[name] = value;
  else Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });
}

/** A field of an object. What every object inherits, such as `toString` or `__proto__`, does not count. */
export function propertyOf(owner: object, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(owner, name) ? undefined : (owner as Record<string, unknown>)[name];
}

/** The constructors add this, since `structuredClone` would turn an instance of a class into a plain object. */
interface CopiesDefault {
  readonly "~default"?: () => unknown;
}

/** A type's default, copied so that one reader's changes never reach the next. */
export function defaultValue(type: Type): unknown {
  if (typeof type.default !== "object") return type.default;
  return (type as CopiesDefault)["~default"]?.() ?? structuredClone(type.default);
}

/** A valid value of the type: its default, or else zero (or the nearest in range), empty or the first choice. */
export function initialValue(type: Type): unknown {
  if (type.default !== undefined) return defaultValue(type);
  if (isInteger(type)) {
    const [low, high] = storedRange(type);
    const { times, plus, over } = scalingOf(type);
    return (Math.min(high, Math.max(low, Math.round(-plus / times))) * times + plus) / over + 0;
  }
  switch (type.kind) {
    case "bool":
      return false;
    case "f32":
    case "f64":
      return Math.max(Math.min(0, type.max ?? 0), type.min ?? Number.NEGATIVE_INFINITY);
    case "u64":
    case "i64":
      return 0n;
    case "enumeration":
      return type.values[0];
    case "text":
      return "";
    case "bytes":
      return new Uint8Array(0);
    case "datetime":
      return new Date(0);
    case "uuid":
      return "00000000-0000-0000-0000-000000000000";
    case "array":
      return Array.from({ length: type.length }, () => initialValue(type.item));
    case "sequence":
      return [];
    case "optional":
      return undefined;
    case "any":
      return null;
    case "binding":
      return type.create();
    case "adapter":
      return type.read(initialValue(type.item));
    case "recursive":
      return initialValue(type.resolve());
    case "map":
      return new Map();
    case "variant":
      return { kind: type.cases[0].name, value: initialValue(type.cases[0].type) };
    case "record": {
      const value: Record<string, unknown> = {};
      for (const field of type.fields) {
        const item = initialValue(field.type);
        if (item !== undefined) setOwn(value, field.name, item);
      }
      return value;
    }
  }
}
