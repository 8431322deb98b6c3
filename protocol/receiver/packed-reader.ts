/**
 * Reads the packed records of one schema: by generated code, or by closures where generating code is forbidden.
 *
 * A schema off the wire is untrusted, so none of its text enters the code. The code is made of this file's own
 * words and of offsets counted here; names, enumeration values and scales reach it as data.
 */

import { constructorOf, FunctionBuilder } from "../bind/function-builder.ts";
import type { ElementKind, Layout, Leaf } from "../schema/layout.ts";
import { isInteger, isRanged, isScaled, scalingOf, storedRange } from "../schema/numbers.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { RecordShape, Type } from "../schema/types.ts";
import { setOwn } from "../schema/values.ts";
import { MalformedFrame } from "../wire/item-reader.ts";
import type { Reading } from "./events.ts";
import { NewReading } from "./new-reading.ts";

/** `starts` holds where each group's array begins in `view`, and `uptimes` a time for each record from `first` on. */
export type PackedReader = (
  view: DataView,
  starts: ArrayLike<number>,
  count: number,
  uptimes: Float64Array,
  type: string,
  device: string,
  seq: number,
  first?: number,
) => Reading[];

export function outOfRange(): never {
  throw new MalformedFrame("a value is outside the range that its schema states");
}

export function packedReader(record: RecordShape, layout: Layout): PackedReader {
  // A browser reports even a refused attempt as a breach of the page's security policy.
  if (!ON_HOST) return interpretPackedReader(record, layout);
  try {
    return compilePackedReader(record, layout);
  } catch (error) {
    // As under `node --disallow-code-generation-from-strings`.
    if ((error as Error).name !== "EvalError") throw error;
    return interpretPackedReader(record, layout);
  }
}

export function interpretPackedReader(record: RecordShape, layout: Layout): PackedReader {
  const loads = layout.leaves.map((leaf) => leafLoader(layout, leaf));
  return (view, starts, count, uptimes, type, device, seq, first = 0) =>
    Array.from({ length: count }, (_, i) => {
      let leaves = 0;
      const read = (type: Type): unknown => {
        if (type.kind === "array") return Array.from({ length: type.length }, () => read(type.item));
        if (type.kind !== "record") return loads[leaves++](view, starts, i);
        const value: Record<string, unknown> = {};
        for (const field of type.fields) setOwn(value, field.name, read(field.type));
        return value;
      };
      return new NewReading(type, device, seq + i, uptimes[first + i], read(record));
    });
}

/** Throws as a reader would for these records, and makes no objects. */
export type PackedCheck = (view: DataView, starts: ArrayLike<number>, count: number) => void;

/** Null if every stored value is a good one. */
export function packedCheck(layout: Layout): PackedCheck | null {
  const limited = layout.leaves.filter(
    ({ type }) => type.kind === "bool" || type.kind === "enumeration" || (isInteger(type) && isRanged(type)),
  );
  if (limited.length === 0) return null;
  const checks = limited.map(({ type, group, index }) => {
    const { element, count } = layout.groups[group];
    const [low, high] = isInteger(type) ? storedRange(type) : [0, "values" in type ? type.values.length - 1 : 1];
    return { group, low, high, kind: element.kind, offset: index * element.bytes, step: count * element.bytes };
  });
  return (view, starts, count) => {
    for (const { group, low, high, kind, offset, step } of checks) {
      for (let i = 0, at = starts[group] + offset; i < count; i++, at += step) {
        const stored = kind === "u8" ? view.getUint8(at) : storedAt(view, at, kind);
        if (stored < low || stored > high) outOfRange();
      }
    }
  };
}

function storedAt(view: DataView, at: number, kind: ElementKind): number {
  switch (kind) {
    case "u8":
      return view.getUint8(at);
    case "i16":
      return view.getInt16(at, true);
    case "u16":
      return view.getUint16(at, true);
    case "i8":
      return view.getInt8(at);
    case "i32":
      return view.getInt32(at, true);
    case "u32":
      return view.getUint32(at, true);
    case "f32":
      return view.getFloat32(at, true);
    case "f64":
      return view.getFloat64(at, true);
  }
}

type Load = (view: DataView, starts: ArrayLike<number>, record: number) => unknown;

function leafLoader(layout: Layout, { type, group, index }: Leaf): Load {
  const { element, count } = layout.groups[group];
  let convert = (stored: number): unknown => stored;
  if (type.kind === "bool" || type.kind === "enumeration") {
    const values = type.kind === "bool" ? [false, true] : type.values;
    convert = (stored) => values[stored] ?? outOfRange();
  } else if (isInteger(type)) {
    const [[low, high], { times, plus, over }] = [storedRange(type), scalingOf(type)];
    convert = (stored) => (stored < low || stored > high ? outOfRange() : (stored * times + plus) / over);
  }
  return (view, starts, record) =>
    convert(storedAt(view, starts[group] + (record * count + index) * element.bytes, element.kind));
}

export function compilePackedReader(record: RecordShape, layout: Layout): PackedReader {
  const code = new FunctionBuilder();
  let leaves = 0;
  const expression = (type: Type): string => {
    if (type.kind === "array") return `[${Array.from({ length: type.length }, () => expression(type.item)).join()}]`;
    if (type.kind !== "record") return leafExpression(layout, layout.leaves[leaves++], code);
    return `new ${code.ref(constructorOf(type.fields))}(${type.fields.map((field) => expression(field.type)).join()})`;
  };
  const body = `const records = new Array(count);
    ${layout.groups.map((_, i) => `let at${i} = starts[${i}], stored${i};`).join("\n")}
    for (let i = 0; i < count; i++) {
      records[i] = new ${code.ref(NewReading)}(type, device, seq + i, uptimes[first + i], ${expression(record)});
      ${layout.groups.map((group, i) => `at${i} += ${group.count * group.element.bytes};`).join("\n")}
    }
    return records;`;
  return code.build("view, starts, count, uptimes, type, device, seq, first = 0", body);
}

function leafExpression(layout: Layout, { type, group, index }: Leaf, code: FunctionBuilder): string {
  const fail = `${code.ref(outOfRange)}()`;
  const { element } = layout.groups[group];
  let load = `view.get${element.name}(at${group} + ${index * element.bytes}, true)`;
  if (type.kind === "bool") return `(${code.ref([false, true])}[${load}] ?? ${fail})`;
  if (type.kind === "enumeration") return `(${code.ref([...type.values])}[${load}] ?? ${fail})`;
  if (!isInteger(type)) return load;
  if (isRanged(type)) {
    const [low, high] = storedRange(type).map((limit) => code.ref(limit));
    load = `((stored${group} = ${load}) < ${low} || stored${group} > ${high} ? ${fail} : stored${group})`;
  }
  if (!isScaled(type)) return load;
  const { times, plus, over } = scalingOf(type);
  return `(${load} * ${code.ref(times)} + ${code.ref(plus)}) / ${code.ref(over)}`;
}
