/**
 * Generates the code that checks a record's fields and stores them into one typed array for each element type.
 *
 * A `try` catches a missing nested object at almost no cost. One `set` of an array literal costs two thirds of a store
 * for each field, and binding it saves the search for a built-in method. A write learns only that a record does not fit:
 * `refuse` then reads it again to find out where, so that a good write pays nothing for the reason.
 */

import { isFloat } from "../../../protocol/schema/kinds.ts";
import type { Layout } from "../../../protocol/schema/layout.ts";
import { isInteger, isRanged, isScaled, storedRange } from "../../../protocol/schema/numbers.ts";
import type { IntegerShape, RecordShape, Type } from "../../../protocol/schema/types.ts";
import { leavesOf } from "../../../protocol/schema/walk.ts";
import { FOUND_ERROR } from "../../../protocol/wire/constants.ts";
import { member, outOfRange, scaled } from "../compile/expressions.ts";
import { positionIn } from "./recipe.ts";

/** Past these, a record is stored piece by piece and by loops, which keeps the code and its variables few. */
const MAX_LEAVES = 32;
const MAX_VARIABLES = 12;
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
  /** Sets that variable, if the native packer may have moved on, and gives its value. */
  readonly sync?: string;
  /** Gives the result of the write. */
  readonly after: string;
}

export interface Write {
  /** Variables that it needs in its scope, as `name = value`. */
  readonly variables: string[];
  readonly code: string;
}

interface Inspection {
  readonly inspect: string;
  /** The name of each variable, by its value. */
  readonly bound: ReadonlyMap<string, string>;
}

/**
 * A stream's `write`, whose scope has the arrays `group0`, `group1` and so on, and `refuse`. `inspect` is the start of
 * `refuse`: statements that set `part`, `value` and `found` for the record `r`, as `noteRefusal` takes them.
 */
export function writeOf(type: RecordShape, layout: Layout, steps: Steps): Write & Inspection {
  const generator = new Generator(layout, steps);
  const code = generator.whole(type) ?? generator.piecewise(type);
  // If nothing is wrong at the second reading, a getter is at fault.
  const inspect = `var part, value, v, found = ${FOUND_ERROR};
    try { if (${generator.allFit(type, "r", 0)}) part = 0; else found = 0; } catch (error) {}`;
  const { bound } = generator;
  return { variables: [...bound].map(([value, name]) => `${name} = ${value}`), code, inspect, bound };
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
  private readonly layout: Layout;
  private readonly steps: Steps;
  /** For each group, the terms that add to a leaf's own index. */
  private readonly bases: string[][];
  /** The position in `layout.leaves`, which lists them in the order of the walk in `block`. */
  private leaf = 0;
  /** The number of the next part of the type in `allFit`. */
  private part = 0;

  constructor(layout: Layout, steps: Steps) {
    const { slot } = steps;
    this.layout = layout;
    this.steps = steps;
    this.bases = layout.groups.map(({ count }) => (slot ? [count === 1 ? slot : `${slot} * ${count}`] : []));
  }

  /**
   * The usual write. It reads every field before it stores any, so a getter that writes to the stream cannot mix two
   * records. Its variables are parameters, which cost least. "ram" would save a fiftieth of the write, and cost
   * up to twenty cells.
   */
  whole(type: RecordShape): string | undefined {
    const { leaves, groups } = this.layout;
    const checked = leaves.filter((leaf) => !isFloat(leaf.type) || isRanged(leaf.type));
    const plain = (group: number): boolean => !checked.some((leaf) => leaf.group === group);
    if (leaves.length > MAX_LEAVES || leaves.filter((leaf) => !plain(leaf.group)).length > MAX_VARIABLES) return;

    const { sync } = this.steps;
    const parameters = ["r"];
    const fresh = (): string => `v${parameters.push(`v${parameters.length + 1}`)}`;
    const checks = lengthsOf(type, "r");
    const stores = groups.map((_, group) => {
      const own = leaves.filter((leaf) => leaf.group === group);
      const reads = own.map((leaf) => this.read(leaf.type, leaf.path.reduce(member, "r")));
      const at = this.bases[group].map((term) => (group ? term : term.replace(/^\w+/, (slot) => sync ?? slot)));
      if (plain(group) && group === 0) return this.store(group, reads, at);
      if (plain(group)) {
        const list = fresh();
        checks.push(`(${list} = [${reads}])`);
        return this.set(group, list, at);
      }
      const names = own.map((leaf, i) => {
        const v = fresh();
        checks.push(this.fits(leaf.type, v, `(${v} = ${reads[i]})`) ?? `[${v} = ${reads[i]}]`);
        return v;
      });
      return this.store(group, names, at);
    });
    return `function (${parameters.join(", ")}) {
      try { if (${checks.join(" && ") || true}) return ${stores.join(", ")}, ${this.steps.after}; } catch (error) {}
      return refuse(r);
    }`;
  }

  /** A condition that `path` fits. It stops with `part` and `value` at the first part that does not. */
  allFit(type: Type, path: string, depth: number): string {
    const part = `part = ${this.part++}`;
    if (type.kind === "record") {
      const fields = type.fields.map((field) => this.allFit(field.type, member(path, field.name), depth));
      return [`(${part}, value = ${path})`, ...fields].join(" && ");
    }
    if (type.kind === "array") {
      const i = `i${depth}`;
      const item = this.allFit(type.item, `${path}[${i}]`, depth + 1);
      return `(${part}, value = ${path}) && value.length === ${type.length} &&
        (function (${i}) { while (${i} < ${type.length} && ${item}) ${i}++; return ${i}; })(0) === ${type.length}`;
    }
    const fits = this.fits(type, "v", `(v = ${this.read(type, `(value = ${path})`)})`);
    // A float with no range can only fail by throwing, as a string does that is too long to read as a number.
    return fits ? `(${part}, ${fits})` : `[${part}, +${path}]`;
  }

  piecewise(type: RecordShape): string {
    return `function (r) {
      var v, fits = true;
      ${this.steps.sync ?? ""};
      try {\n${this.block(type, "r", this.bases, 0)}\n} catch (error) { fits = false; }
      return fits ? (${this.steps.after}) : refuse(r);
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
        const read = this.read(part, path);
        const fits = this.fits(part, "v", `(v = ${read})`);
        pending.set(group, adjacent);
        adjacent.values.push(fits ? `(${fits} ? v : fits = false)` : read);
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
    if (type.kind === "enumeration") return `${this.bind("position", positionIn(type.values))}(${value})`;
    // A typed array would store null as 0. Testing the type of each float instead would add a fifth to the whole write.
    return isFloat(type) ? `${value} ?? NaN` : value;
  }

  /**
   * A condition on the variable `v`, which it loads by `load` and leaves holding what is to be stored. Undefined if
   * anything fits.
   */
  private fits(type: Type, v: string, load: string): string | undefined {
    if (type.kind === "bool") return `${load} === !!${v}`;
    if (type.kind === "enumeration") return `${load} >= 0`;
    if (!isInteger(type)) return isRanged(type) ? `!(${outOfRange(type, v, load)})` : undefined;
    const floor = (): string => this.bind("floor", "Math.floor");
    const whole = isScaled(type) ? `${load} === +${v} && (${v} = ${floor()}(${scaled(v, type)}))` : load;
    const min = type.min === undefined ? "" : ` && ${v} >= ${storedRange(type)[0]}`;
    const max = type.max === undefined ? "" : ` && ${v} <= ${storedRange(type)[1]}`;
    return `${whole} === ${WRAPPED[type.kind](v)}${min}${max}`;
  }

  private bind(stem: string, value: string): string {
    if (!this.bound.has(value)) this.bound.set(value, `${stem}${this.bound.size}`);
    return this.bound.get(value) as string;
  }
}
