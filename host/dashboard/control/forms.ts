/** From what a board offers to the page's forms, and from what was typed there to values. */
import { accept, Refusal, stepsOf } from "../../../protocol/bind/atoms.ts";
import { valueFromText } from "../../../protocol/receiver/request-text.ts";
import { type AtomShape, isFloat } from "../../../protocol/schema/kinds.ts";
import { isInteger, isScaled } from "../../../protocol/schema/numbers.ts";
import type { RecordType, Type } from "../../../protocol/schema/types.ts";
import { setOwn } from "../../../protocol/schema/values.ts";
import { type Leaf, leavesOf, partsOf } from "../../../protocol/schema/walk.ts";
import type { Description } from "../../../protocol/wire/description.ts";
import { counted } from "../../io/quantities.ts";
import type { Form, FormField, Submission } from "../api.ts";
import { entriesOf } from "../data/leaves.ts";

export function formOf(device: string, { role, id, type }: Description): Form {
  const entries = entriesOf(type, type.create());
  const fields = leavesOf(type).map((leaf, i) => ({
    ...entries[i],
    // A zero that nobody chose must not be one press away from a motor.
    text: role === "command" && hasDefault(type, leaf.path) ? entries[i].text : "",
    ...inputOf(leaf.type),
  }));
  return { device, type: type.name, role, id, label: type.label ?? type.name, fields };
}

function hasDefault(type: Type, [step, ...rest]: Leaf["path"]): boolean {
  const part = partsOf(type).find(({ name }) => name === undefined || name === step);
  return type.default !== undefined || (part !== undefined && hasDefault(part.type, rest));
}

/** A phone's keyboards for numbers have no minus sign. */
function inputOf(type: Type): Pick<FormField, "choices" | "hint" | "keyboard"> {
  if (isInteger(type)) {
    const { low, high, times, plus, over } = stepsOf(type);
    const [min, max] = [low, high].map((stored) => (stored * times + plus) / over);
    const hint = `${min} to ${max}${isScaled(type) ? `, in steps of ${times / over}` : ""}`;
    return { hint, keyboard: min < 0 ? "text" : isScaled(type) ? "decimal" : "numeric" };
  }
  const { min, max } = type;
  if (isFloat(type)) {
    const lower = max === undefined ? `at least ${min}` : `${min} to ${max}`;
    const hint = min !== undefined ? lower : max !== undefined ? `at most ${max}` : "";
    return { hint, keyboard: min !== undefined && min >= 0 ? "decimal" : "text" };
  }
  if (type.kind === "text") return { hint: `up to ${counted(max as number, "byte")}`, keyboard: "text" };
  return { choices: type.kind === "enumeration" ? type.values : ["false", "true"], hint: "", keyboard: "text" };
}

export class FieldError extends Error {
  constructor(
    readonly field: number,
    message: string,
  ) {
    super(message);
  }
}

/** Has only the leaves that were given a text. Throws a FieldError. */
export function valuesOf(root: RecordType, texts: Submission["texts"]): Record<string, unknown> {
  const values = {};
  for (const [i, { type, path }] of leavesOf(root).entries()) {
    const text = texts[i] ?? null;
    if (text === null) continue;
    const value = valueFromText(type, text);
    const checked = accept(type as AtomShape, value);
    if (checked instanceof Refusal) {
      const reason = text.trim() === "" && type.kind !== "text" ? "it needs a value" : checked.reason;
      throw new FieldError(i, `${entriesOf(root, root.create())[i].label}: ${reason}`);
    }
    put(values, root, path, value);
  }
  return values;
}

function put(owner: Record<string, unknown>, type: Type, [step, ...rest]: Leaf["path"], value: unknown): void {
  if (rest.length === 0) return void setOwn(owner, String(step), value);
  const part = partsOf(type).find(({ name }) => name === undefined || name === step)?.type as Type;
  if (!Object.hasOwn(owner, step))
    setOwn(owner, String(step), part.kind === "array" ? Array(part.length).fill(undefined) : {});
  put(owner[step] as Record<string, unknown>, part, rest, value);
}
