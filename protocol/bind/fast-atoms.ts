import type { AtomShape } from "../schema/kinds.ts";
import { isInteger, isRanged, isScaled } from "../schema/numbers.ts";
import { accept, choicesOf, Refusal, stepsOf } from "./atoms.ts";
import { DECLINED, type FunctionBuilder } from "./function-builder.ts";

function acceptOrDecline(type: AtomShape, value: unknown): unknown {
  const accepted = accept(type, value);
  if (accepted instanceof Refusal) throw DECLINED;
  return accepted;
}

/** The usual atoms, whose checks are simple enough to be written in line. */
export type Step = "boolean" | "integer" | "single" | "double" | "string" | "other";

/** Code that declines unless the variable `x` fits the type, and leaves in it what `accept` would return. */
export function atomCheck(type: AtomShape, x: string, code: FunctionBuilder): { step: Step; check: string } {
  const unless = (condition: string): string => `if (!(${condition})) throw DECLINED;`;
  if (type.kind === "bool") return { step: "boolean", check: unless(`typeof ${x} === "boolean"`) };
  if (type.kind === "enumeration") return { step: "string", check: unless(`${code.ref(choicesOf(type))}.has(${x})`) };
  if (isInteger(type) && !isScaled(type)) {
    const { low, high } = stepsOf(type);
    const whole = `typeof ${x} === "number" && ${x} >= ${low} && ${x} <= ${high} && Math.floor(${x}) === ${x}`;
    return { step: "integer", check: `${unless(whole)} ${x} += 0;` };
  }
  if (!isRanged(type)) {
    if (type.kind === "text") return { step: "string", check: unless(`typeof ${x} === "string"`) };
    if (type.kind === "f64") return { step: "double", check: unless(`typeof ${x} === "number"`) };
    if (type.kind === "f32") {
      const fits = `typeof ${x} === "number" && (Math.abs(${x}) < 3.4e38 || !Number.isFinite(${x}))`;
      return { step: "single", check: `${unless(fits)} ${x} = Math.fround(${x});` };
    }
  }
  const check = `${x} = ${code.ref(acceptOrDecline)}(${code.ref(type)}, ${x});`;
  return { step: type.kind === "text" ? "string" : "other", check };
}
