/** Adds validation to the types that `define` makes. It is kept apart so that decoding a board's schema does not load it. */
import { pathText } from "../bind/problems.ts";
import { copyValue } from "../bind/read.ts";
import { issuesOf } from "../bind/validate.ts";
import { define } from "../schema/define.ts";
import { SchemaError } from "../schema/error.ts";
import type { Options, Shape, Standard, Type } from "../schema/types.ts";

export type Declared<T> = Type<T> & Standard<T>;

/** Bindings call `f64()` and its like on every traversal, so a type without parts or options is made once. */
const plain = new Map<string, Declared<unknown>>();

export function declareAtom<T>(kind: Shape["kind"], options?: Options<T>): Declared<T> {
  if (options !== undefined) return declare({ kind } as Shape, options);
  if (!plain.has(kind)) plain.set(kind, declare({ kind } as Shape));
  return plain.get(kind) as Declared<T>;
}

export function declare<T>(shape: Shape, options?: Options<T>): Declared<T> {
  const type = define<T>(shape, options, addMethods) as Declared<T>;
  const [issue] = type.default === undefined ? [] : issuesOf(type, type.default);
  if (issue) {
    throw new SchemaError(
      "",
      `${type.kind}() has an invalid ${pathText(["default", ...issue.path])}: ${issue.message}`,
    );
  }
  return type;
}

/** These are not enumerable, so a type still compares, spreads and prints as plain data. */
function addMethods(type: Type): void {
  const validate = (value: unknown): unknown => {
    const issues = issuesOf(type, value);
    return issues.length > 0 ? { issues } : { value };
  };
  Object.defineProperty(type, "~standard", { value: { version: 1, vendor: "wirebind", validate } });
  if (typeof type.default !== "object") return;
  Object.defineProperty(type, "~default", { value: () => copyValue(type, type.default) });
}
