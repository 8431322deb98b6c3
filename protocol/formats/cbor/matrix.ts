/** Rewrites a multi-dimensional array (RFC 8746, tags 40 and 1040) as the nested arrays that it stands for. */
import { MAX_DEPTH, MAX_ITEM_BYTES, type Reader, type ReadOptions } from "../../bind/format.ts";
import { BindError, type ProblemCode, tooDeep, tooLarge } from "../../bind/problems.ts";
import { skipValue } from "../../bind/read-context.ts";
import { COLUMN_MAJOR, contentOf, HOMOGENEOUS } from "../../bind/values/tags.ts";
import { CborWriter } from "./writer.ts";

/** Dimensions of 1 make arrays out of no input, so there may be only this many for each element. */
const MAX_ARRAYS_AN_ELEMENT = 4;

export interface MatrixInput extends Reader {
  readonly options: ReadOptions;
  /** The bytes that the reader is in, and its offset in them. */
  raw(): { readonly bytes: Uint8Array; readonly at: number };
}

class RowWriter extends CborWriter {
  copy(bytes: Uint8Array): void {
    this.block(bytes);
  }
}

interface Elements {
  readonly count: number;
  write(writer: RowWriter, index: number): void;
}

/**
 * Moves past the matrix that comes next, and returns the items of its outermost array, one after another. Nothing is
 * allocated until the dimensions have been checked against the elements that are there.
 */
export function rowsOfMatrix(reader: MatrixInput): Uint8Array {
  const { maxDepth = MAX_DEPTH, maxItemBytes = MAX_ITEM_BYTES } = reader.options;
  const { place } = reader;
  const start = reader.raw().at;
  const tag = reader.tag?.();
  const fail = (reason: string, code: ProblemCode = "bad-tag"): never => {
    throw new BindError(code, `tag ${tag} ${reason}`, reader.position(place));
  };
  const malformed = (): never => fail("must hold an array of dimensions and an array of elements");
  const open = (): unknown => (reader.peek() === "sequence" ? reader.open("sequence") : malformed());

  const pair = open();
  if (!reader.more(pair, 0)) malformed();
  const dimensions: number[] = [];
  for (const level = open(); reader.more(level, dimensions.length); ) {
    if (dimensions.length >= maxDepth) throw tooDeep(maxDepth, reader.position(place));
    const length = reader.peek() === "atom" ? reader.atom() : undefined;
    const whole = (typeof length === "number" && !reader.wasFloat) || typeof length === "bigint";
    dimensions.push(whole && length > 0 ? Number(length) : fail("needs dimensions that are whole numbers above 0"));
  }
  if (dimensions.length === 0) fail("needs at least one dimension");
  if (!reader.more(pair, 1)) malformed();
  const checkSize = (): void => {
    if (reader.raw().at - start > maxItemBytes) throw tooLarge("a matrix", maxItemBytes, reader.position(place));
  };
  const elements = elementsOf(reader, maxDepth, checkSize) ?? malformed();
  if ("tag" in elements)
    return fail(`has its elements under tag ${elements.tag}, which is no typed array that can be read`);
  if (reader.more(pair, 2)) malformed();

  let [count, arrays] = [1, 0];
  for (const length of dimensions) [count, arrays] = [count * length, arrays + count];
  const shape = `${dimensions.slice(0, 8).join(" × ")}${dimensions.length > 8 ? " × …" : ""}`;
  if (count !== elements.count) fail(`has the dimensions ${shape}, but ${elements.count} elements`);
  if (arrays > Math.min(MAX_ARRAYS_AN_ELEMENT * count + dimensions.length, maxItemBytes)) {
    fail(`has the dimensions ${shape}, which make ${arrays} arrays of ${count} elements`, "too-large");
  }
  return nest(dimensions, elements, tag === COLUMN_MAJOR);
}

interface UnknownElements {
  readonly tag: number | bigint;
}

function elementsOf(
  reader: MatrixInput,
  maxDepth: number,
  checkSize: () => void,
): Elements | UnknownElements | undefined {
  reader.acceptTag?.(HOMOGENEOUS);
  const { place } = reader;
  const kind = reader.peek();
  if (kind === "sequence") {
    const level = reader.open(kind);
    const ends = [reader.raw().at];
    for (; reader.more(level, ends.length - 1); checkSize()) {
      skipValue(reader, 0, maxDepth);
      ends.push(reader.raw().at);
    }
    const { bytes } = reader.raw();
    return { count: ends.length - 1, write: (writer, at) => writer.copy(bytes.subarray(ends[at], ends[at + 1])) };
  }
  if (kind === "record") return undefined;
  const tag = kind === "tag" ? reader.tag?.() : undefined;
  if (tag !== undefined && !contentOf(tag)) return { tag };
  reader.place = place;
  // Some encoders write an array of bytes without its tag.
  const block = reader.atom() as Float64Array;
  if (!ArrayBuffer.isView(block)) return undefined;
  const floats = [Float32Array, Float64Array].some((Class) => block instanceof Class);
  return { count: block.length, write: (writer, at) => (floats ? writer.double(block[at]) : writer.other(block[at])) };
}

function nest(dimensions: readonly number[], elements: Elements, columnMajor: boolean): Uint8Array {
  const writer = new RowWriter();
  // `before` is the product of the outer dimensions.
  const write = (depth: number, first: number, before: number): void => {
    const length = dimensions[depth];
    const stride = columnMajor ? before : elements.count / (before * length);
    if (depth > 0) writer.enter("sequence", length);
    for (let index = 0; index < length; index++) {
      if (depth === dimensions.length - 1) elements.write(writer, first + index * stride);
      else write(depth + 1, first + index * stride, before * length);
    }
  };
  write(0, 0, 1);
  return writer.take();
}
