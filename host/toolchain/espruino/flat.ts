/** Generates what device/espruino/flat.ts needs of a type that serves as settings, a request or a reply. */
import { elementOf } from "../../../protocol/schema/layout.ts";
import { floatRange, isInteger, isScaled, scalingOf, storedRange } from "../../../protocol/schema/numbers.ts";
import type { RecordType, Type } from "../../../protocol/schema/types.ts";
import { crc32 } from "../../../protocol/wire/crc32.ts";
import { flatLayout, packFlat } from "../../../protocol/wire/flat.ts";
import { encodeItem } from "../../../protocol/wire/item-writer.ts";
import { fingerprintOf, itemWithDefaults } from "../../../protocol/wire/schema-codec.ts";
import { literal } from "../compile/expressions.ts";
import { markedBytes } from "./bytes.ts";

export function flatOf(type: RecordType): string {
  return `{
    size: ${flatLayout(type).bytes},
    file: "wb.${crc32(Buffer.from(type.name)).toString(36)}.",
    id: ${fingerprintOf(type)},
    schema: function () { return ${markedBytes(encodeItem(itemWithDefaults(type)))}; },
    first: function () { return ${markedBytes(packFlat(type, type.create()))}; },
    visit: function (f, owner0) { ${type.fields.map((field) => visit(field.type, literal(field.name), 0)).join("\n")} }
  }`;
}

/** Statements that hand the part at `key` to the visitor `f`, and then all that is in it. */
function visit(type: Type, key: string, depth: number): string {
  const [owner, inner, i] = [`owner${depth}`, `owner${depth + 1}`, `i${depth}`];
  if (type.kind === "record") {
    const fields = type.fields.map((field) => visit(field.type, literal(field.name), depth + 1));
    return `var ${inner} = f(${owner}, ${key});\n${fields.join("\n")}`;
  }
  if (type.kind === "array") {
    return `var ${inner} = f(${owner}, ${key}, ${type.length});
      for (var ${i} = 0; ${i} < ${type.length}; ${i}++) { ${visit(type.item, i, depth + 1)} }`;
  }
  const element = elementOf(type);
  const width = element?.bytes ?? 1 + (type.max as number);
  return `f(${[owner, key, width, literal(element?.name ?? "Uint8"), ...limitsOf(type)].join(", ")});`;
}

/** The least and greatest stored number, if any is ruled out, and what a stored number means. */
function limitsOf(type: Type): (string | number)[] {
  if (type.kind === "text") return [0, type.max as number, 0];
  if (type.kind === "bool") return [0, 1, "[false, true]"];
  if (type.kind === "enumeration") return [0, type.values.length - 1, literal(type.values)];
  if (!isInteger(type)) return type.min === undefined && type.max === undefined ? [] : floatRange(type).map(exactly);
  const { times, plus, over } = scalingOf(type);
  return [...storedRange(type), ...(isScaled(type) ? [`[${[times, plus, over].map(exactly)}]`] : [])];
}

/** Espruino may read a decimal a few bits off, and would then refuse a value that lies on its limit. */
function exactly(value: number): string {
  if (Number.isSafeInteger(value) || !Number.isFinite(value)) return literal(value);
  return `new Float64Array(bytesOf(${markedBytes(new Uint8Array(Float64Array.of(value).buffer))}).buffer)[0]`;
}
