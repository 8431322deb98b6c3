/** The field that each heading names, where a type says what the fields are. */
import { fieldIndex, isAtom, storedType } from "../../bind/fields.ts";
import type { Naming } from "../../bind/format.ts";
import type { Field, Type } from "../../schema/types.ts";
import { loosenName, splitBracket } from "../cells.ts";
import { stepsOf } from "./headings.ts";
import { splitUnit } from "./names.ts";
import type { Nesting } from "./nesting.ts";

export const NAMING: Naming = { keyOf: (name, field) => field.column ?? name, loosen: loosenName };

/** Tells "PM1.0" from "PM10", which are equal once loosened. */
const tightName = (name: string): string => loosenName(name.replace(/(?<=\d)[._](?=\d)/g, "point"));

const hasParts = (type: Type): boolean => !isAtom(storedType(type)) && storedType(type).kind !== "any";

export function pathsByType(headings: readonly string[], nesting: Nesting, type: Type): string[][] {
  const flat = nesting.flat(true);
  const guessed = nesting.pathsFor(true);
  if (type.kind !== "record") {
    const nests = "item" in type && hasParts(type.item);
    return headings.map((heading, cell) => (nests && !flat.has(cell) ? stepsOf(heading) : guessed[cell]));
  }
  const indexOf = fieldIndex(NAMING)(type.fields);
  const fieldOf = (name: string): Field | undefined => type.fields[indexOf(name)];
  const keys = type.fields.map((field) => String(NAMING.keyOf(field.name, field.type)));
  const byTightName = new Map(keys.map((key) => [tightName(key), key]));
  const decimals = new Set(headings.filter((heading) => /\d\.\d/.test(heading)).map(loosenName));
  const exact = new Set(headings.filter((heading) => decimals.has(loosenName(heading))).map(tightName));

  return headings.map((heading, cell) => {
    const steps = stepsOf(heading);
    const first = steps.length > 1 ? fieldOf(steps[0]) : undefined;
    if (first && hasParts(first.type) && !flat.has(cell)) return steps;
    const whole = fieldOf(heading);
    if (whole && decimals.has(loosenName(heading))) {
      const key = byTightName.get(tightName(heading));
      if (key) return [key];
      if (exact.has(tightName(keys[indexOf(heading)]))) return steps;
    }
    // "gyro[0]" is an item of the list gyro, or the field gyro0.
    const [, list, index] = /^(.+)[[(](\d+)[\])]$/.exec(splitUnit(heading).name) ?? [];
    const listKind = list && fieldOf(list) && storedType((fieldOf(list) as Field).type).kind;
    if (listKind === "array" || listKind === "sequence") return [list, index];
    if (list && fieldOf(list + index)) return [list + index];
    // A field may be called "v1.2" or "Temp.C" as it stands.
    if (whole) return steps.length > 1 ? [heading] : steps;
    const { name } = splitUnit(heading);
    return name !== splitBracket(heading).name && fieldOf(name) ? [name] : guessed[cell];
  });
}
