/** Generates what device/moddable/flat.ts needs of a type that is used for settings, a request or a reply. */
import { ELEMENTS, type Element, elementOf } from "../../../protocol/schema/layout.ts";
import { floatRange, isInteger, isRanged, isScaled, scalingOf, storedRange } from "../../../protocol/schema/numbers.ts";
import type { RecordType, Type } from "../../../protocol/schema/types.ts";
import { initialValue } from "../../../protocol/schema/values.ts";
import { flatLayout } from "../../../protocol/wire/flat.ts";
import { encodeItem } from "../../../protocol/wire/item-writer.ts";
import { fingerprintOf, itemWithDefaults } from "../../../protocol/wire/schema-codec.ts";
import { literal, member } from "../compile/expressions.ts";

type Choices = (readonly string[])[];

/** An expression for a FlatType. */
export function flatType(type: RecordType): string {
  const choices: Choices = [];
  const statements = visitParts(type, 0, choices);
  return `{
    name: ${literal(type.name)},
    fingerprint: ${fingerprintOf(type)},
    bytes: ${flatLayout(type).bytes},
    item: ${literal(Buffer.from(encodeItem(itemWithDefaults(type))).toString("hex"))},
    ${choices.length ? `choices: ${literal(choices)},` : ""}
    create: () => (${literal(initialValue(type))}),
    visit: (cursor, v0) => {\n${statements}\n},
  }`;
}

/** The parts of the record or array in the variable `v<depth>`. */
function visitParts(type: Type, depth: number, choices: Choices): string {
  if (type.kind === "array") {
    const body = visit(type.item, `v${depth}[i${depth}]`, depth, choices);
    return `for (let i${depth} = 0; i${depth} < ${type.length}; i${depth}++) {\n${body}\n}`;
  }
  const fields = type.kind === "record" ? type.fields : [];
  return fields.map((field) => visit(field.type, member(`v${depth}`, field.name), depth, choices)).join("\n");
}

function visit(type: Type, place: string, depth: number, choices: Choices): string {
  const [method, ...rest] = callOf(type, choices);
  const step = `if (cursor.${method}(${[place, ...rest.map(literal)].join(", ")})) ${place} = cursor.got;`;
  if (method !== "part") return step;
  return `${step}\n{\nconst v${depth + 1} = cursor.got;\n${visitParts(type, depth + 1, choices)}\n}`;
}

/** The cursor's method for a type, and its arguments after the value. */
function callOf(type: Type, choices: Choices): [string, ...number[]] {
  if (type.kind === "record") return ["part"];
  if (type.kind === "array") return ["part", type.length];
  if (type.kind === "text") return ["text", type.max as number];
  if (type.kind === "bool") return ["bool"];
  const element = ELEMENTS.indexOf(elementOf(type) as Element);
  if (type.kind === "enumeration") return ["choice", element, choices.push(type.values) - 1];
  if (isInteger(type) && isScaled(type)) {
    const { times, plus, over } = scalingOf(type);
    return ["scaled", element, ...storedRange(type), times, plus, over];
  }
  return ["number", element, ...(isRanged(type) ? (isInteger(type) ? storedRange(type) : floatRange(type)) : [])];
}
