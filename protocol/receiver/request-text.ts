/** The values of a request from text that a person has typed. What does not fit is left as text, for the check to name. */
import { atomFromString } from "../bind/values/atom-text.ts";
import { isFloat } from "../schema/kinds.ts";
import { isInteger } from "../schema/numbers.ts";
import type { RecordShape, Type } from "../schema/types.ts";
import { propertyOf, setOwn } from "../schema/values.ts";
import type { Values } from "./control.ts";
import { invalid, noSuchField } from "./request-values.ts";

const BOOLEANS = new Map([
  ["true", true],
  ["on", true],
  ["1", true],
  ["false", false],
  ["off", false],
  ["0", false],
]);

/** One field's value. An array is a list with commas or JSON, and a record is JSON. */
export function valueFromText(type: Type, text: string): unknown {
  if (type.kind === "bool") return BOOLEANS.get(text.toLowerCase()) ?? text;
  if (isInteger(type) || isFloat(type)) {
    return text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : atomFromString(text, type);
  }
  if (type.kind !== "array" && type.kind !== "record") return text;
  if (type.kind === "array" && !text.startsWith("["))
    return text.split(",").map((item) => valueFromText(type.item, item));
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Takes `FIELD=VALUE` words, where a field may be such as `limits.low` or `offsets[2]`. */
export function valuesFromText(root: RecordShape, assignments: readonly string[]): Values {
  const values: Values = {};
  for (const assignment of assignments) {
    const equals = assignment.indexOf("=");
    if (equals < 1) invalid(root.name, `write "${assignment}" as FIELD=VALUE`);
    assign(root, values, assignment.slice(0, equals), assignment.slice(equals + 1), root.name);
  }
  return values;
}

function assign(type: Type, owner: Values, field: string, text: string, ownerPath: string): void {
  const { key, part, rest } = firstStep(type, field, ownerPath);
  const path = type.kind === "array" ? `${ownerPath}[${key}]` : `${ownerPath}.${key}`;
  const before = propertyOf(owner, key);
  if (before !== undefined && (rest === "" || typeof before !== "object" || before === null))
    invalid(path, "it is given twice");
  const container = part.kind === "array" ? new Array(part.length) : {};
  setOwn(owner, key, rest === "" ? valueFromText(part, text) : (before ?? container));
  if (rest !== "") assign(part, owner[key] as Values, rest.replace(/^\./, ""), text, path);
}

function firstStep(type: Type, field: string, path: string): { key: string; part: Type; rest: string } {
  if (type.kind === "record") {
    // A name may itself hold a dot, so the longest that fits is meant.
    const fitting = type.fields.filter(
      ({ name }) => field.startsWith(name) && /^$|^[.[]/.test(field.slice(name.length)),
    );
    const [found] = fitting.sort((a, b) => b.name.length - a.name.length);
    if (!found) noSuchField(type, path, field);
    return { key: found.name, part: found.type, rest: field.slice(found.name.length) };
  }
  if (type.kind !== "array") return invalid(path, `it is one value, and has no part "${field}"`);
  const [step = "", index] = /^\[?(\d+)\]?/.exec(field) ?? [];
  if (!(Number(index) < type.length)) invalid(path, `it has the items [0] to [${type.length - 1}], and not "${field}"`);
  return { key: String(Number(index)), part: type.item, rest: field.slice(step.length) };
}
