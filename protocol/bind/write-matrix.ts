/** Writes nested lists as CBOR's tag 40 (RFC 8746): the dimensions, and then the elements row by row. */
import type { AtomShape } from "../schema/kinds.ts";
import { isInteger, isScaled } from "../schema/numbers.ts";
import type { Type } from "../schema/types.ts";
import { accept, Refusal, wrongType } from "./atoms.ts";
import type { Atom } from "./format.ts";
import { listRefusal } from "./lists.ts";
import { describe } from "./problems.ts";
import { ELEMENT_KINDS } from "./ready-made.ts";
import { BYTE_BLOCK, ROW_MAJOR } from "./values/tags.ts";
import type { WriteContext } from "./write.ts";

type List = ArrayLike<unknown>;

/** The type of the list that a row is stored as. */
function rowOf(type: Type): (Type & { item: Type }) | undefined {
  if (type.kind === "adapter" && type.block) return rowOf(type.item);
  return type.kind === "array" || type.kind === "sequence" ? type : undefined;
}

/** Returns false, with nothing written, if a dimension is 0, which the tag cannot hold. */
export function writeMatrix(context: WriteContext, type: Type, value: unknown): boolean {
  const levels = [type];
  let element = (rowOf(type) as { item: Type }).item;
  for (let row = rowOf(element); row && element.cbor?.tag === undefined; row = rowOf(element)) {
    levels.push(element);
    element = row.item;
  }
  const dimensions: number[] = [];
  const eachRow = (list: unknown, depth: number, use?: (row: List) => void): void => {
    const refusal = rowRefusal(levels[depth], list, dimensions[depth]);
    if (refusal) {
      context.refuse(refusal);
      return;
    }
    const { length } = list as List;
    dimensions[depth] = length;
    const innermost = depth === levels.length - 1;
    if (innermost) use?.(list as List);
    for (let index = 0; !innermost && index < length; index++) {
      context.path.push(index);
      eachRow((list as List)[index], depth + 1, use);
      context.path.pop();
    }
  };
  eachRow(value, 0);
  if (dimensions.includes(0)) return false;

  context.writer.tag?.(ROW_MAJOR);
  const depth = context.levels.length;
  context.open("sequence");
  context.open("sequence");
  for (const length of dimensions) context.atom(length);
  context.closeTo(depth + 1);
  const block = blockFor(element, dimensions);
  let count = 0;
  if (!block) context.open("sequence");
  eachRow(value, 0, (row) => {
    for (let index = 0; index < row.length; index++) {
      const stored = block && accept(element as AtomShape, row[index]);
      // A number that does not fit is written the usual way, which refuses it with its path.
      if (block && !(stored instanceof Refusal)) block[count++] = stored;
      else context.item(index, element, row[index]);
    }
  });
  if (block instanceof Uint8Array) context.writer.tag?.(BYTE_BLOCK);
  if (block) context.atom(block as unknown as Atom);
  context.closeTo(depth);
  return true;
}

function rowRefusal(type: Type, list: unknown, expected: number | undefined): Refusal | undefined {
  const Class = (type.kind === "adapter" && type.block) || Array;
  if (!(Class === Array ? Array.isArray(list) : list instanceof Class)) {
    return wrongType(Class === Array ? "an array" : `a ${Class.name}`, describe(list));
  }
  const { length } = list as List;
  const refusal = listRefusal(rowOf(type) as Type, length);
  if (refusal || (expected ?? length) === length) return refusal;
  return new Refusal(
    "wrong-length",
    `the rows of a matrix are equally long: expected ${expected} items, found ${length}`,
  );
}

/** A typed array for the elements, if they are numbers that one holds as they are. */
function blockFor(element: Type, dimensions: readonly number[]): Record<number, unknown> | undefined {
  if (element.cbor?.tag !== undefined || (isInteger(element) && isScaled(element))) return undefined;
  const [Block] = [...ELEMENT_KINDS].find(([, kind]) => kind === element.kind) ?? [];
  return Block && (new Block(dimensions.reduce((product, length) => product * length)) as Float64Array);
}
