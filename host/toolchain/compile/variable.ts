/** Generates the code that writes a variable-size record through the fluent writer. It suits both engines. */
import { assertFromBoard } from "../../../protocol/schema/kinds.ts";
import { isInteger, isScaled, storedRange } from "../../../protocol/schema/numbers.ts";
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
    return `function (w, ${parameters.map(([name]) => name).join(", ")}) {\n${body.join("\n")}\n}`;
  }
}

/** Statements that write `value`, or fail the writer `w`. Only a getter in the value can make them throw. */
function write(type: Type, value: string, scope: Scope): string {
  assertFromBoard(type);
  if (isInteger(type)) return writeInteger(type, value);
  switch (type.kind) {
    case "bool":
      return `w.bool(${value});`;
    case "f32":
    case "f64":
      return `w.float(${value}, ${type.kind === "f32" ? 4 : 8}${type.max === undefined ? "" : `, ${type.max}`});`;
    case "enumeration":
      return `w.integer(${scope.constant("names", literal(type.values))}.indexOf(${value}), 0, 0xffff);`;
    case "text":
    case "bytes":
      return `w.${type.kind}(${value}, ${type.max});`;
    case "uuid":
      return `putUuid(w, ${value});`;
    case "datetime":
      return guarded(`${value} instanceof Date && isFinite(${value}.getTime())`, `w.float(${value}.getTime(), 8);`);
    case "optional":
      return `if (${value} === undefined || ${value} === null) w.null(); else {\n${write(type.item, value, scope)}\n}`;
    case "array":
      return writeItems(type.item, value, `=== ${type.length}`, scope);
    case "sequence":
      return writeItems(type.item, value, `<= ${type.max}`, scope);
    case "map":
      return writeMap(type, value, scope);
    case "variant":
      return writeVariant(type.cases, value, scope);
    case "record":
      return writeRecord(type.fields, value, scope);
  }
}

function guarded(condition: string, statements: string): string {
  return `if (${condition}) {\n${statements}\n} else w.fail();`;
}

function writeInteger(type: IntegerShape, value: string): string {
  const stored = isScaled(type) ? `isNumber(${value}) && Math.floor(${scaled(value, type)})` : value;
  return `w.integer(${stored}, ${storedRange(type).join(", ")});`;
}

function writeRecord(fields: readonly Field[], value: string, scope: Scope): string {
  const items = fields.map((field) => write(field.type, member(value, field.name), scope));
  // Without this check, a number would pass for a record whose fields are all optional.
  const lenient = fields.every((field) => field.type.kind === "optional");
  return guarded(
    lenient ? `${value} instanceof Object` : value,
    `w.head(0x80, ${fields.length});\n${items.join("\n")}`,
  );
}

/** Typed arrays serve as well as arrays. A string has a length too, and must not pass as a list of its letters. */
function writeItems(item: Type, value: string, bound: string, scope: Scope): string {
  const i = scope.fresh("i");
  return guarded(
    `${value} && (Array.isArray(${value}) || ${value}.buffer) && ${value}.length ${bound}`,
    `w.head(0x80, ${value}.length);
    for (var ${i} = 0; ${i} < ${value}.length; ${i}++) {\n${write(item, `${value}[${i}]`, scope)}\n}`,
  );
}

/** An iterator would allocate; `forEach` with a function that already exists does not. */
function writeMap(type: MapShape, value: string, scope: Scope): string {
  const entry = scope.constant(
    "entry",
    scope.writerOf([
      ["key", type.key],
      ["item", type.item],
    ]),
  );
  const visit = scope.constant("visit", `function (item, key) { ${entry}(this, key, item); }`);
  return guarded(
    `${value} instanceof Map && ${value}.size <= ${type.max}`,
    `w.head(0xa0, ${value}.size);\n${value}.forEach(${visit}, w);`,
  );
}

function writeVariant(cases: readonly Field[], value: string, scope: Scope): string {
  const branches = cases.map(
    ({ name, type }, position) =>
      `if (${value}.kind === ${scope.constant("kind", literal(name))}) {
        w.head(0x80, 2).head(0, ${position});\n${write(type, `${value}.value`, scope)}\n} else `,
  );
  return guarded(value, `${branches.join("")}w.fail();`);
}
