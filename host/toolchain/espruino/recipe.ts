/**
 * Turns a type into the recipe that the native packer follows. Each step is one byte, mostly printable since the recipe
 * is a string in the program:
 *
 *     {         a record: each field's name, a zero and its steps; then a zero
 *     ~ a b n   an array of `a` to `b` items, whose steps are the next `n` bytes
 *     - / i     arithmetic with operand `i`
 *     < > i     a comparison with it, which must be false
 *     ( i       a call of it
 *     _ i n     the position among the `n` keys of it
 *     ^         rounds
 *     |         stores a boolean
 *     a tag     stores a number as that element of RFC 8746
 *     # n       writes the head of a variable-size record of `n` fields
 *     ! n       writes null for an absent value, and then skips `n` bytes
 *     $ n       writes text of at most `n` bytes
 *
 * `i` is one byte, counted from "0"; the other numbers are u16. Operands are JavaScript values, so that both writers
 * calculate with the very same numbers: Espruino does not always read a literal as the nearest double.
 */
import { isFloat } from "../../../protocol/schema/kinds.ts";
import { elementOf, type Layout } from "../../../protocol/schema/layout.ts";
import { floatRange, isInteger, isScaled, storedRange } from "../../../protocol/schema/numbers.ts";
import type { RecordShape, Type } from "../../../protocol/schema/types.ts";
import { walk } from "../../../protocol/schema/walk.ts";
import { literal } from "../compile/expressions.ts";
import type { Part } from "./linker.ts";

export interface Recipe {
  readonly bytes: Uint8Array;
  /** Expressions. Those of text name the stream's `frame`. */
  readonly operands: string[];
  readonly parts: Set<Part>;
}

/** Espruino keeps a name that is a number, is not ASCII or is too long for a token in a way that a C string cannot find. */
const PLAIN_NAME = /^[A-Za-z_$][ -~]{0,61}$/;
const KINDS = ["record", "array", "sequence", "optional", "text"];
const MAX_OPERANDS = 200;
/** A shorter array would not lie in one piece. */
const MIN_BYTES = 28;
const TEXT_OPERANDS = ["frame.set.bind(frame)", "bytesOf", "wideString()"];

export const positionIn = (values: readonly string[]): string => `[].indexOf.bind(${literal(values)})`;

/** Undefined for a type that only the plain writer can pack. */
export function recipeOf(record: RecordShape, layout?: Layout): Recipe | undefined {
  const types = [...walk(record, record.name)].map(({ type }) => type);
  if (!types.every((type) => elementOf(type) || KINDS.includes(type.kind))) return undefined;
  if (types.some((type) => type.kind === "record" && !type.fields.every(({ name }) => PLAIN_NAME.test(name)))) return;

  const operands = types.some(({ kind }) => kind === "text") ? [...TEXT_OPERANDS] : [];
  const parts = new Set<Part>(layout ? [] : ["addVariable", "packVariable", "putCount", "putNumber"]);
  const step = (part: Part, sign: string, ...numbers: number[]): string => {
    parts.add(part);
    return sign + numbers.map(u16).join("");
  };
  const apply = (sign: string, operand: string, part: Part = "packResult"): string => {
    if (!operands.includes(operand)) operands.push(operand);
    return step(part, sign) + String.fromCharCode(0x30 + operands.indexOf(operand));
  };
  const checks = (type: Type, [low, high]: readonly [number, number]): string =>
    (type.min === undefined ? "" : apply("<", literal(low))) +
    (type.max === undefined ? "" : apply(">", literal(high)));

  const stepsOf = (type: Type): string => {
    if (type.kind === "record") {
      const fields = type.fields.map((field) => `${field.name}\0${stepsOf(field.type)}`);
      return `${layout ? "" : step("packVariable", "#", fields.length)}{${fields.join("")}\0`;
    }
    if (type.kind === "array" || type.kind === "sequence" || type.kind === "optional") {
      const item = stepsOf(type.item);
      if (type.kind === "optional") return step("packVariable", "!", item.length) + item;
      const [least, most] = type.kind === "array" ? [type.length, type.length] : [0, type.max as number];
      return step("packItems", "~", least, most, item.length) + item;
    }
    if (type.kind === "text") return step("packText", "$", type.max as number);
    if (type.kind === "bool") return step("packBoolean", "|");
    const store = String.fromCharCode(elementOf(type)?.tag as number);
    if (type.kind === "enumeration") {
      const { values } = type;
      if (!values.every((value) => PLAIN_NAME.test(value))) return apply("(", positionIn(values)) + store;
      return (
        apply("_", `{${values.map((value) => `${literal(value)}:0`)}}`, "packPosition") + u16(values.length) + store
      );
    }
    if (isFloat(type)) return checks(type, floatRange(type)) + step("packFloat", store);
    if (!isInteger(type)) throw new Error(`no step for ${type.kind}`);
    // The same as `scaled` in expressions.ts.
    const shift = type.offset ? apply("-", literal(type.offset)) : "";
    const divide = (type.scale ?? 1) === 1 ? "" : apply("/", literal(type.scale));
    const round = isScaled(type) ? step("packRounded", "^") : "";
    return shift + divide + round + checks(type, storedRange(type)) + store;
  };

  const groups = layout?.groups.map(
    ({ element, count }) => String.fromCharCode(element.tag) + u16(count * element.bytes),
  );
  const steps = (groups ? `${groups.join("")}\0` : "") + stepsOf(record);
  if (operands.length > MAX_OPERANDS || steps.length > 0xffff) return undefined;
  return { bytes: Buffer.from(steps.padEnd(MIN_BYTES), "latin1"), operands, parts };
}

function u16(number: number): string {
  return String.fromCharCode(number & 0xff, number >> 8);
}
