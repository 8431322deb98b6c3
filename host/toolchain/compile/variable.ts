/** Generates the code that writes a variable-size record through the fluent writer. It suits both engines. */
import { assertFromBoard } from "../../../protocol/schema/kinds.ts";
import { floatRange, isInteger, isScaled, storedRange } from "../../../protocol/schema/numbers.ts";
import type { Field, IntegerShape, MapShape, RecordShape, Type } from "../../../protocol/schema/types.ts";
import { maxVariableBytes } from "../../../protocol/wire/limits.ts";
import { fingerprintOf } from "../../../protocol/wire/schema-codec.ts";
import { packagePath } from "../../io/package-root.ts";
import { literal, member, scaled } from "./expressions.ts";

export function variablePrelude(): string {
  const from = (file: string): string => literal(packagePath("device", file));
  return [
    `import { isNumber } from ${from("port.ts")};`,
    `import { putUuid } from ${from("uuid.ts")};`,
    `import { VariableStream } from ${from("variable-stream.ts")};`,
  ].join("\n");
}

/** An expression for the type's `open`. */
export function variableOpen(type: RecordShape): string {
  const scope = new Scope();
  const put = scope.writerOf([["value", type]]);
  return `function (port, batch, maxDelayMs) {
    ${scope.constants.join("\n")}
    return new VariableStream(port, batch, maxDelayMs, ${fingerprintOf(type)}, ${maxVariableBytes(type)}, ${put});
  }`;
}

/** Holds what is made once, when the stream opens, because making it in a write would allocate. */
class Scope {
  readonly constants: string[] = [];
  /** How many parts of the type have been written. They are met in the order in which a refusal numbers them. */
  parts = 0;
  private names = 0;

  fresh(stem: string): string {
    return `${stem}${this.names++}`;
  }

  constant(stem: string, expression: string): string {
    const name = this.fresh(stem);
    this.constants.push(`const ${name} = ${expression};`);
    return name;
  }

  writerOf(parameters: [name: string, type: Type][]): string {
    const body = parameters.map(([name, type]) => write(type, name, this));
    return `function (w, ${parameters.map(([name]) => name).join(", ")}) {\nvar v;\n${body.join("\n")}\n}`;
  }
}

/** A value in the app's record, and the number of its part of the type. */
interface Place {
  readonly value: string;
  readonly part: number;
}

/** Statements that write `value`, or fail the writer `w`. Only a getter in the value can make them throw. */
function write(type: Type, value: string, scope: Scope): string {
  assertFromBoard(type);
  const part = scope.parts++;
  const place = { value, part };
  if (isInteger(type)) return writeInteger(type, place);
  switch (type.kind) {
    case "bool":
      return guarded(place, `(v = ${value}) === !!v`, "w.byte(v ? 0xf5 : 0xf4);");
    case "f32":
    case "f64": {
      const width = type.kind === "f32" ? 4 : 8;
      const max = type.max === undefined ? "undefined" : literal(floatRange(type)[1]);
      if (type.min === undefined) return `w.float(${value}, ${width}, ${max}, ${part});`;
      const fits = `isNumber(v = ${value}) && !(v < ${literal(floatRange(type)[0])})`;
      return guarded(place, fits, `w.float(v, ${width}, ${max}, ${part});`);
    }
    case "enumeration": {
      const names = scope.constant("names", literal(type.values));
      return guarded(place, `(v = ${names}.indexOf(${value})) >= 0`, "w.head(0, v);");
    }
    case "text":
    case "bytes":
      return `w.${type.kind}(${value}, ${type.max}, ${part});`;
    case "uuid":
      return `putUuid(w, ${value}, ${part});`;
    case "datetime": {
      // On Espruino 2v25, no date is an `instanceof Date`, and that of time 0 is falsy.
      const isDate = `((v = ${value}) instanceof Date || v !== undefined && v !== null && v.constructor === Date)`;
      return guarded(place, `${isDate} && isFinite(v = v.getTime())`, "w.float(v, 8);");
    }
    case "optional":
      return `if (${value} === undefined || ${value} === null) w.null(); else {\n${write(type.item, value, scope)}\n}`;
    case "array":
      return writeItems(type.item, place, `=== ${type.length}`, scope);
    case "sequence":
      return writeItems(type.item, place, `<= ${type.max}`, scope);
    case "map":
      return writeMap(type, place, scope);
    case "variant":
      return writeVariant(type.cases, place, scope);
    case "record":
      return writeRecord(type.fields, place, scope);
  }
}

function fail({ value, part }: Place): string {
  return `w.fail(${part}, ${value});`;
}

function guarded(place: Place, condition: string, statements: string): string {
  return `if (${condition}) {\n${statements}\n} else ${fail(place)}`;
}

/** Checking here saves a call of the writer, and lets a refusal have the value as it was before scaling. */
function writeInteger(type: IntegerShape, place: Place): string {
  const [low, high] = storedRange(type);
  const whole = isScaled(type) ? `(v = Math.floor(${scaled("v", type)}))` : "v % 1 === 0 && v";
  return guarded(
    place,
    `isNumber(v = ${place.value}) && ${whole} >= ${low} && v <= ${high}`,
    low < 0 ? "v < 0 ? w.head(0x20, -1 - v) : w.head(0, v);" : "w.head(0, v);",
  );
}

function writeRecord(fields: readonly Field[], place: Place, scope: Scope): string {
  const { value } = place;
  const items = fields.map((field) => write(field.type, member(value, field.name), scope));
  // Without this check, a number would pass for a record whose fields are all optional.
  const lenient = fields.every((field) => field.type.kind === "optional");
  return guarded(
    place,
    lenient ? `${value} instanceof Object` : value,
    `w.head(0x80, ${fields.length});\n${items.join("\n")}`,
  );
}

/** Typed arrays serve as well as arrays. A string has a length too, and must not pass as a list of its letters. */
function writeItems(item: Type, place: Place, bound: string, scope: Scope): string {
  const { value } = place;
  const i = scope.fresh("i");
  return guarded(
    place,
    `${value} && (Array.isArray(${value}) || ${value}.buffer) && ${value}.length ${bound}`,
    `w.head(0x80, ${value}.length);
    for (var ${i} = 0; ${i} < ${value}.length; ${i}++) {\n${write(item, `${value}[${i}]`, scope)}\n}`,
  );
}

/** An iterator would allocate; `forEach` with a function that already exists does not. */
function writeMap(type: MapShape, place: Place, scope: Scope): string {
  const { value } = place;
  const entry = scope.constant(
    "entry",
    scope.writerOf([
      ["key", type.key],
      ["item", type.item],
    ]),
  );
  const visit = scope.constant("visit", `function (item, key) { ${entry}(this, key, item); }`);
  return guarded(
    place,
    `${value} instanceof Map && ${value}.size <= ${type.max}`,
    `w.head(0xa0, ${value}.size);\n${value}.forEach(${visit}, w);`,
  );
}

function writeVariant(cases: readonly Field[], place: Place, scope: Scope): string {
  const { value } = place;
  const branches = cases.map(
    ({ name, type }, position) =>
      `if (${value}.kind === ${scope.constant("kind", literal(name))}) {
        w.head(0x80, 2).head(0, ${position});\n${write(type, `${value}.value`, scope)}\n} else `,
  );
  return guarded(place, value, branches.join("") + fail(place));
}
