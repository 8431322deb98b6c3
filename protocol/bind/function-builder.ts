/** Generated code holds nothing but our own text and numbers. Names, and all else from a type, reach it as values. */
import type { Field } from "../schema/types.ts";
import { setOwn } from "../schema/values.ts";

/** What generated code throws to leave a value to the general traversal. */
export const DECLINED = Object.freeze({ needs: "the general traversal" });

let serial = 0;

/** Builds one function from its code, and holds the values that the code refers to. */
export class FunctionBuilder {
  private readonly values: unknown[] = [];

  /** The name under which the code finds this value. */
  ref(value: unknown): string {
    return `c${this.values.push(value) - 1}`;
  }

  build<F>(parameters: string, body: string): F {
    const constants = this.values.map((_, index) => `const c${index} = values[${index}];`).join("\n");
    // The serial number keeps the engine from sharing its type feedback between types of the same shape.
    const code = `"use strict";\n${constants}\nreturn function fast${serial++}(${parameters}) {\n${body}\n};`;
    return new Function("values", "DECLINED", code)(this.values, DECLINED) as F;
  }
}

/**
 * Makes plain objects with these fields. A literal with computed names is as fast at first, but in a program that does
 * other work between documents it measures twice as slow.
 */
export function constructorOf(fields: readonly Field[]): unknown {
  const code = new FunctionBuilder();
  const stores = fields.map(({ name, type }, n) => {
    // V8 optimises `this[key] = value` only for an interned name, which the key of an object always is.
    const key = code.ref(Object.keys({ [name]: 0 })[0]);
    const store = name in Object.prototype ? `${code.ref(setOwn)}(this, ${key}, v${n});` : `this[${key}] = v${n};`;
    return type.kind === "any" ? store : `if (v${n} !== undefined) ${store}`;
  });
  const make = code.build<() => void>(fields.map((_, n) => `v${n}`).join(", "), stores.join("\n"));
  make.prototype = Object.prototype;
  return make;
}
