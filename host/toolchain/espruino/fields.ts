/**
 * Generates the code that checks a record's fields and stores them into one typed array for each element type.
 *
 * Fields are read by interpreted code on purpose. "jit" builds a string for every name that it looks up, which makes it
 * slower there, and it has no `try`, which catches a missing nested object at almost no cost. One `set` of an array
 * literal costs two thirds of a store for each field, and binding it saves the search for a built-in method.
 */

import { isFloat } from "../../../protocol/schema/kinds.ts";
import type { Layout } from "../../../protocol/schema/layout.ts";
import { isInteger, isScaled, storedRange } from "../../../protocol/schema/numbers.ts";
import type { IntegerShape, RecordShape, Type } from "../../../protocol/schema/types.ts";
import { leavesOf } from "../../../protocol/schema/walk.ts";
import { literal, member, scaled } from "../compile/expressions.ts";

/** Past these, a record is stored by loops in interpreted code: compiled code would take too much RAM. */
const MAX_LEAVES = 32;
const MAX_ARGUMENTS = 12;
const MAX_UNROLLED = 16;

/** Expressions that equal `v` only if it is a whole number that the element type holds. */
const WRAPPED: Readonly<Record<IntegerShape["kind"], (v: string) => string>> = {
  u8: (v) => `(${v} & 255)`,
  u16: (v) => `(${v} & 65535)`,
  u32: (v) => `${v} >>> 0`,
  i8: (v) => `${v} << 24 >> 24`,
  i16: (v) => `${v} << 16 >> 16`,
  i32: (v) => `(${v} | 0)`,
};

/** The code around the stores, as expressions. */
export interface Steps {
  /** The variable with the record's place in its batch. */
  readonly slot?: string;
  /**
   * Gives the result of the write. A store throws for a string that is too long to read as a number, and compiled code
   * then goes on, skipping only its calls. So this must take no record unless its call of the clock has answered.
   */
  readonly after: string;
}

export interface Write {
  /** Variables that it needs in its scope, as `name = value`. */
  readonly variables: string[];
  /** The variable that every write uses. It is declared first, since Espruino searches a scope in order. */
  readonly first?: string;
  readonly code: string;
}

/** A stream's `write`. Its scope has the arrays `group0`, `group1` and so on, `origin` and `refuse`. */
export function writeOf(type: RecordShape, layout: Layout, steps: Steps): Write {
  const generator = new Generator(layout, steps);
  const code = generator.compiled(type) ?? generator.interpreted(type);
  return {
    variables: [...generator.bound].map(([value, name]) => `${name} = ${value}`),
    code,
    first: generator.commit,
  };
}

/** Conditions under which every array in a value has its length. */
function lengthsOf(type: Type, value: string): string[] {
  if (type.kind === "record") return type.fields.flatMap((field) => lengthsOf(field.type, member(value, field.name)));
  if (type.kind !== "array") return [];
  const items = Array.from({ length: type.length }, (_, i) => lengthsOf(type.item, `${value}[${i}]`));
  return [`${value}.length === ${type.length}`, ...items.flat()];
}

class Generator {
  readonly bound = new Map<string, string>();
  commit?: string;
  private readonly layout: Layout;
  private readonly steps: Steps;
  /** For each group, the terms that add to a leaf's own index. */
  private readonly bases: string[][];
  /** The position in `layout.leaves`, which lists them in the order of the walk in `block`. */
  private leaf = 0;

  constructor(layout: Layout, steps: Steps) {
    const { slot } = steps;
    this.layout = layout;
    this.steps = steps;
    this.bases = layout.groups.map(({ count }) => (slot ? [count === 1 ? slot : `${slot} * ${count}`] : []));
  }

  /**
   * The usual write. It reads the fields and hands them as arguments to `commit`, which does the arithmetic: an operator
   * takes half the time where the board has "jit". Elsewhere that directive is a string that does nothing. "ram" saves
   * a fiftieth of a batched write for a dozen cells; beside the cost of a whole frame it is not worth them.
   */
  compiled(type: RecordShape): string | undefined {
    const { leaves, groups } = this.layout;
    const checked = leaves.filter((leaf) => !isFloat(leaf.type) || leaf.type.max !== undefined);
    const listed = (group: number): boolean => groups[group].count > 1 && !checked.some((leaf) => leaf.group === group);
    if (leaves.length > MAX_LEAVES || leaves.filter((leaf) => !listed(leaf.group)).length > MAX_ARGUMENTS) return;

    const values: string[] = [];
    const checks: string[] = [];
    const stores = groups.map((_, group) => {
      const own = leaves.filter((leaf) => leaf.group === group);
      const reads = own.map((leaf) => this.read(leaf.type, leaf.path.reduce(member, "r")));
      if (listed(group)) return this.set(group, `v${values.push(`[${reads}]`)}`, this.bases[group]);
      const names = reads.map((read) => `v${values.push(read)}`);
      checks.push(...own.flatMap((leaf, i) => this.fits(leaf.type, names[i]) ?? []));
      return this.store(group, names, this.bases[group]);
    });
    const stored = `(${stores.join(", ")}, ${this.steps.after})`;
    // Compiled code has no `throw`, and would look `refuse` up on every write. Calling a number throws too.
    const body = checks.length ? `${checks.join(" && ")} ? ${stored} : origin()` : stored;
    // Compiled code would read a whole number from 2^31 to 2^32 as negative.
    const jit = /\b[2-4]\d{9}\b/.test(body) ? "" : '"jit";';
    this.commit = `commit = function (${values.map((_, i) => `v${i + 1}`)}) { ${jit} return ${body}; }`;
    const lengths = lengthsOf(type, "r");
    const call = `commit(${values.join(", ")})`;
    return `function (r) {
      ${this.steps.slot ? '"ram";' : ""}
      try { return ${lengths.length ? `${lengths.join(" && ")} ? ${call} : refuse()` : call}; }
      catch (error) { return refuse(); }
    }`;
  }

  interpreted(type: RecordShape): string {
    return `function (r) {
      var v, fits = true;
      try {\n${this.block(type, "r", this.bases, 0)}\n} catch (error) { fits = false; }
      return fits ? (${this.steps.after}) : refuse();
    }`;
  }

  /** Statements that store `value`, and clear `fits` if a field cannot hold its part. */
  private block(type: Type, value: string, bases: readonly string[][], depth: number): string {
    const lines: string[] = [];
    const pending = new Map<number, { index: number; values: string[] }>();
    const storePending = (): void => {
      for (const [group, { index, values }] of pending) {
        lines.push(`${this.store(group, values, [...bases[group], ...(index ? [String(index)] : [])])};`);
      }
      pending.clear();
    };
    const visit = (part: Type, path: string): void => {
      if (part.kind === "record") for (const field of part.fields) visit(field.type, member(path, field.name));
      else if (part.kind === "array") {
        lines.push(`if (${path}.length !== ${part.length}) fits = false;`);
        if (leavesOf(part).length <= MAX_UNROLLED)
          for (let i = 0; i < part.length; i++) visit(part.item, `${path}[${i}]`);
        else {
          storePending();
          lines.push(this.loop(part.item, part.length, path, bases, depth));
        }
      } else {
        const { group, index } = this.layout.leaves[this.leaf++];
        const adjacent = pending.get(group) ?? { index, values: [] };
        const [read, fits] = [this.read(part, path), this.fits(part, "v")];
        pending.set(group, adjacent);
        adjacent.values.push(fits ? `(v = ${read}, ${fits} ? v : fits = false)` : read);
      }
    };
    visit(type, value);
    storePending();
    return lines.join("\n");
  }

  private loop(item: Type, length: number, value: string, bases: readonly string[][], depth: number): string {
    const i = `i${depth}`;
    const leaves = this.layout.leaves.slice(this.leaf, this.leaf + leavesOf(item).length);
    const inner = bases.map((terms, group) => {
      const stride = leaves.filter((leaf) => leaf.group === group).length;
      return [...terms, stride === 1 ? i : `${i} * ${stride}`];
    });
    const body = this.block(item, `${value}[${i}]`, inner, depth + 1);
    this.leaf += (length - 1) * leaves.length;
    return `for (var ${i} = 0; ${i} < ${length}; ${i}++) {\n${body}\n}`;
  }

  private store(group: number, values: readonly string[], at: readonly string[]): string {
    if (values.length > 1) return this.set(group, `[${values.join(", ")}]`, at);
    return `group${group}[${at.join(" + ") || 0}] = ${values[0]}`;
  }

  private set(group: number, list: string, at: readonly string[]): string {
    const set = this.bind("set", `group${group}.set.bind(group${group})`);
    return `${set}(${list}${at.length ? `, ${at.join(" + ")}` : ""})`;
  }

  /** An expression for what a field holds, as a number if it is one of the field's own values. */
  private read(type: Type, value: string): string {
    if (type.kind === "enumeration")
      return `${this.bind("position", `[].indexOf.bind(${literal(type.values)})`)}(${value})`;
    // A typed array would store null as 0. Testing the type of each float instead would add a fifth to the whole write.
    return isFloat(type) ? `${value} ?? ${this.bind("missing", "NaN")}` : value;
  }

  /** A condition on the variable `v`, which it leaves holding what is to be stored. Undefined if anything fits. */
  private fits(type: Type, v: string): string | undefined {
    if (type.kind === "bool") return `${v} === !!${v}`;
    if (type.kind === "enumeration") return `${v} >= 0`;
    if (!isInteger(type)) return type.max === undefined ? undefined : `!(${v} > ${literal(type.max)})`;
    const floor = (): string => this.bind("floor", "Math.floor");
    const whole = isScaled(type) ? `${v} === +${v} && (${v} = ${floor()}(${scaled(v, type)}))` : v;
    const max = type.max === undefined ? "" : ` && ${v} <= ${storedRange(type)[1]}`;
    return `${whole} === ${WRAPPED[type.kind](v)}${max}`;
  }

  private bind(stem: string, value: string): string {
    if (!this.bound.has(value)) this.bound.set(value, `${stem}${this.bound.size}`);
    return this.bound.get(value) as string;
  }
}
