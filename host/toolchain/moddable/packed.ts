/**
 * Generates the code that stores a fixed-size record on XS: one native, range-checked store for each typed array of
 * the frame, with the fields as its arguments. device/moddable/c/wirebind_store.c has the reason.
 *
 * A store takes only numbers, so `undefined` is how an expression here refuses a value. The record is copied into the
 * batch afterwards, so one that is refused halfway leaves nothing behind. Naming the part at fault is left to the
 * branch that refuses, where a good write never goes.
 */

import { isFloat } from "../../../protocol/schema/kinds.ts";
import { type Element, elementOf, type Layout, layoutOf, takesSamples } from "../../../protocol/schema/layout.ts";
import { isInteger, isRanged, isScaled } from "../../../protocol/schema/numbers.ts";
import type { ArrayShape, RecordShape, Type } from "../../../protocol/schema/types.ts";
import { leavesOf, walk } from "../../../protocol/schema/walk.ts";
import { fingerprintOf } from "../../../protocol/wire/schema-codec.ts";
import { literal, member, outOfRange } from "../compile/expressions.ts";

/** Arguments sit on the XS stack, which is a few hundred slots deep. Arrays with more leaves than this get a loop. */
const MAX_ARGUMENTS = 16;

/** The byte offset, in the stream's record, of the next element of each typed array. */
type Offsets = Map<Element, number>;

/** An argument of a store, and the call that blames its part. */
interface Argument {
  readonly number: string;
  readonly blame: string;
}

/** `part` is a position in `walk(type)`. A store remembers a value that it was given as the app gave it. */
function blame(part: number, value?: string): string {
  return `stream.blame(${value === undefined ? part : `${part}, ${value}`})`;
}

/** The body of the function, or of a loop in it. */
class Block {
  private readonly statements: string[] = [];
  /** The values that wait to be stored side by side. */
  private readonly pending = new Map<Element, { offset: number; values: Argument[] }>();

  constructor(
    readonly constants: string[],
    readonly offsets: Offsets,
    /** For each loop around the block: its counter, and the bytes that one turn moves in each typed array. */
    readonly loops: readonly { counter: string; strides: Offsets }[],
  ) {}

  require(condition: string, otherwise: string): void {
    this.statements.push(`if (!(${condition})) return ${otherwise};`);
  }

  add(statement: string): void {
    this.statements.push(statement);
  }

  put(element: Element, value: Argument): void {
    const offset = this.take(element, element.bytes);
    const adjacent = this.pending.get(element) ?? { offset, values: [] };
    this.pending.set(element, adjacent);
    if (adjacent.values.push(value) === MAX_ARGUMENTS) this.storePending(element);
  }

  /** Passes over bytes of a typed array, and returns the offset of the first. */
  take(element: Element, bytes: number): number {
    const offset = this.offsets.get(element) as number;
    this.offsets.set(element, offset + bytes);
    return offset;
  }

  place(element: Element, offset: number): string {
    return [offset, ...this.loops.map(({ counter, strides }) => `${counter} * ${strides.get(element)}`)].join(" + ");
  }

  storePending(element: Element): void {
    const adjacent = this.pending.get(element);
    if (!adjacent) return;
    const { offset, values } = adjacent;
    const choices = values.map(({ blame }, i) => (i < values.length - 1 ? `v === ${i} ? ${blame} : ` : blame));
    this.require(
      `stream.${element.kind}(${this.place(element, offset)}, ${values.map(({ number }) => number).join(", ")})`,
      `${values.length > 1 ? "v = stream.failedAt(), " : ""}${choices.join("")}`,
    );
    this.pending.delete(element);
  }

  end(): string {
    for (const element of [...this.pending.keys()]) this.storePending(element);
    return this.statements.join("\n");
  }
}

/** An expression for the type's `open`. It needs `openPacked` of device/moddable/packed.ts in scope. */
export function packedOpen(type: RecordShape, layout: Layout): string {
  const groups = [...bytesOf(type)];
  const start = (index: number): number => groups.slice(0, index).reduce((sum, [, bytes]) => sum + bytes, 0);
  const block = new Block([], new Map(groups.map(([element], index) => [element, start(index)])), []);
  store(type, 0, "value", block);
  return `function (port, batch, maxDelayMs) {
    ${block.constants.join("\n")}
    return openPacked(port, batch, maxDelayMs, {
      fingerprint: ${fingerprintOf(type)},
      groups: ${literal(groups.flatMap(([element, bytes]) => [element.tag, bytes]))},
      elements: ${layout.leaves.length},
      ${takesSamples(layout) ? `samples: ${groups[0][0].name}Array,` : ""}
      store: (stream, value) => {
        let v;
        ${block.end()}
        return true;
      },
    });
  }`;
}

function store(type: Type, part: number, value: string, block: Block): void {
  if (type.kind === "array") storeArray(type, part, value, block);
  else if (type.kind === "record") {
    // Reading through a missing part would be refused too, but the exception would allocate.
    block.require(value, blame(part, value));
    let next = part + 1;
    for (const field of type.fields) {
      store(field.type, next, member(value, field.name), block);
      next += [...walk(field.type)].length;
    }
  } else {
    const number = leafValue(type, value, block.constants);
    block.put(elementOf(type) as Element, { number, blame: blame(part, number === value ? undefined : value) });
  }
}

function storeArray({ item, length }: ArrayShape, part: number, array: string, block: Block): void {
  block.require(`${array}?.length === ${length}`, blame(part, array));
  // A string has a length and items too, and its letters could pass for the names of an enumeration.
  if (item.kind === "enumeration") block.require(`Array.isArray(${array})`, blame(part, array));
  if (length * leavesOf(item).length <= MAX_ARGUMENTS) {
    for (let i = 0; i < length; i++) store(item, part + 1, member(array, i), block);
    return;
  }

  const strides = bytesOf(item);
  for (const element of strides.keys()) block.storePending(element);
  const starts: Offsets = new Map(
    [...strides].map(([element, bytes]) => [element, block.take(element, length * bytes)]),
  );
  if (isPlainNumber(item)) {
    const [[element, offset]] = starts;
    block.require(
      `stream.items(${block.place(element, offset)}, ${element.tag}, ${array}, ${length})`,
      blame(part + 1),
    );
    return;
  }
  const counter = `i${block.loops.length}`;
  const body = new Block(block.constants, starts, [...block.loops, { counter, strides }]);
  store(item, part + 1, `${array}[${counter}]`, body);
  block.add(`for (let ${counter} = 0; ${counter} < ${length}; ${counter}++) {\n${body.end()}\n}`);
}

/** An expression for the number that a leaf stores. */
function leafValue(type: Type, value: string, constants: string[]): string {
  if (type.kind === "bool") return `(v = ${value}) === true ? 1 : v === false ? 0 : void 0`;
  if (type.kind === "enumeration") {
    const names = `names${constants.length}`;
    constants.push(`const ${names} = ${literal(type.values)};`);
    return `${names}.indexOf(${value})`;
  }
  const scaled = isInteger(type) && isScaled(type);
  const number = scaled ? `stream.scale(${value}, ${literal(type.offset ?? 0)}, ${literal(type.scale ?? 1)})` : value;
  return isRanged(type) ? `${outOfRange(type, "v", `(v = ${number})`)} ? void 0 : v` : number;
}

function isPlainNumber(type: Type): boolean {
  return (isInteger(type) ? !isScaled(type) : isFloat(type)) && !isRanged(type);
}

/** The bytes that a value takes in each typed array, in the order of the frame. */
function bytesOf(type: Type): Offsets {
  return new Map((layoutOf(type) as Layout).groups.map(({ element, count }) => [element, count * element.bytes]));
}
