/**
 * Generates `put`, which checks a record's fields and stores them into one typed array for each element type.
 *
 * `put` is interpreted on purpose. "jit" builds a string for every field name that it looks up, which makes it slower
 * here, and it has no `try`, which catches a missing nested object for the price of one token. One `set` of an array
 * literal costs two thirds of a store for each field, and binding it saves the search for a built-in method.
 */
import type { Layout } from "../../../protocol/schema/layout.ts";
import { isInteger, isScaled, storedRange } from "../../../protocol/schema/numbers.ts";
import type { IntegerShape, RecordShape, Type } from "../../../protocol/schema/types.ts";
import { literal, member, scaled } from "../source.ts";

/** An array with more leaves than this is stored by a loop, to keep the code small. */
const MAX_UNROLLED = 16;

/** Each gives `v` back only if it is a whole number that the element type holds. */
const WRAPPED: Readonly<Record<IntegerShape["kind"], string>> = {
  u8: "(v & 255)",
  u16: "(v & 65535)",
  u32: "v >>> 0",
  i8: "v << 24 >> 24",
  i16: "v << 16 >> 16",
  i32: "(v | 0)",
};

export interface Put {
  /** Variables that `put` needs in its scope, as `name = value`. */
  readonly variables: string[];
  /** A function of the record, which returns something true if every field fitted. */
  readonly source: string;
}

/** The arrays are named `group0`, `group1` and so on. `slot` is the variable with the record's place in its batch. */
export function putOf(type: RecordShape, layout: Layout, slot?: string): Put {
  const generator = new Generator(layout);
  const bases = layout.groups.map(({ count }) => (slot ? [count === 1 ? slot : `${slot} * ${count}`] : []));
  const body = generator.block(type, "r", bases, 0);
  return {
    variables: ["v", "fits", ...[...generator.bound].map(([value, name]) => `${name} = ${value}`)],
    source: `function (r) { try { fits = 1;\n${body}\nreturn fits; } catch (error) {} }`,
  };
}

function leafCount(type: Type): number {
  if (type.kind === "array") return type.length * leafCount(type.item);
  return type.kind === "record" ? type.fields.reduce((sum, field) => sum + leafCount(field.type), 0) : 1;
}

class Generator {
  readonly bound = new Map<string, string>();
  private readonly layout: Layout;
  /** The position in `layout.leaves`, which lists them in the order of this walk. */
  private leaf = 0;

  constructor(layout: Layout) {
    this.layout = layout;
  }

  /** Statements that store `value`. `bases` holds, for each group, the terms that add to a leaf's own index. */
  block(type: Type, value: string, bases: readonly string[][], depth: number): string {
    const lines: string[] = [];
    const runs = new Map<number, { index: number; values: string[] }>();
    const store = (): void => {
      for (const [group, { index, values }] of runs) {
        const at = [...bases[group], ...(index ? [index] : [])].join(" + ");
        if (values.length === 1) lines.push(`group${group}[${at || 0}] = ${values[0]};`);
        else
          lines.push(
            `${this.bind("set", `group${group}.set.bind(group${group})`)}([${values.join(", ")}]${at && `, ${at}`});`,
          );
      }
      runs.clear();
    };
    const visit = (part: Type, path: string): void => {
      if (part.kind === "record") for (const field of part.fields) visit(field.type, member(path, field.name));
      else if (part.kind === "array") {
        lines.push(`if (${path}.length !== ${part.length}) fits = 0;`);
        if (leafCount(part) <= MAX_UNROLLED) for (let i = 0; i < part.length; i++) visit(part.item, `${path}[${i}]`);
        else {
          store();
          lines.push(this.loop(part.item, part.length, path, bases, depth));
        }
      } else {
        const { group, index } = this.layout.leaves[this.leaf++];
        const run = runs.get(group) ?? { index, values: [] };
        runs.set(group, run);
        run.values.push(this.stored(part, path));
      }
    };
    visit(type, value);
    store();
    return lines.join("\n");
  }

  private loop(item: Type, length: number, value: string, bases: readonly string[][], depth: number): string {
    const i = `i${depth}`;
    const leaves = this.layout.leaves.slice(this.leaf, this.leaf + leafCount(item));
    const inner = bases.map((terms, group) => {
      const stride = leaves.filter((leaf) => leaf.group === group).length;
      return [...terms, stride === 1 ? i : `${i} * ${stride}`];
    });
    const body = this.block(item, `${value}[${i}]`, inner, depth + 1);
    this.leaf += (length - 1) * leaves.length;
    return `for (var ${i} = 0; ${i} < ${length}; ${i}++) {\n${body}\n}`;
  }

  /** An expression for what is stored, which clears `fits` if the value is not one that the field holds. */
  private stored(type: Type, value: string): string {
    const unless = (condition: string): string => `${condition} ? v : fits = 0`;
    if (isInteger(type)) return unless(this.integerFits(type, value));
    if (type.kind === "bool") return unless(`(v = ${value}) === !!v`);
    if (type.kind === "enumeration") {
      const indexOf = this.bind("position", `[].indexOf.bind(${literal(type.values)})`);
      return `(v = ${indexOf}(${value})) < 0 ? fits = 0 : v`;
    }
    // A typed array would store null as 0. Testing each float's type instead would add a fifth to the whole write.
    const marked = `${value} ?? ${this.bind("missing", "NaN")}`;
    return type.max === undefined ? marked : `(v = ${marked}) > ${literal(type.max)} ? fits = 0 : v`;
  }

  private integerFits(type: IntegerShape, value: string): string {
    const whole = isScaled(type)
      ? `(v = ${value}) === +v && (v = ${this.bind("round", "Math.round")}(${scaled("v", type)}))`
      : `(v = ${value})`;
    return `${whole} === ${WRAPPED[type.kind]}${type.max === undefined ? "" : ` && v <= ${storedRange(type)[1]}`}`;
  }

  private bind(stem: string, value: string): string {
    if (!this.bound.has(value)) this.bound.set(value, `${stem}${this.bound.size}`);
    return this.bound.get(value) as string;
  }
}
