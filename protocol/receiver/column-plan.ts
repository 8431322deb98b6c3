/** How the records of a stream become the columns of a wanted type: from objects, or straight from packed frames. */
import { isFloat } from "../schema/kinds.ts";
import { type Element, type ElementKind, elementOf, type Leaf, layoutOf } from "../schema/layout.ts";
import { isInteger, isScaled } from "../schema/numbers.ts";
import type { RecordShape, Type } from "../schema/types.ts";
import { defaultValue, initialValue, propertyOf, setOwn } from "../schema/values.ts";
import type { NumberColumn } from "./column-types.ts";
import { copyLeaf, leafCopy } from "./packed-columns.ts";
import type { PackedRecords } from "./packed-event.ts";
import { alwaysFits, sentField } from "./projection.ts";

const ARRAYS: Readonly<Record<ElementKind, new (length: number) => NumberColumn>> = {
  f64: Float64Array,
  f32: Float32Array,
  u32: Uint32Array,
  i32: Int32Array,
  u16: Uint16Array,
  i16: Int16Array,
  u8: Uint8Array,
  i8: Int8Array,
};

/** Makes the column of some values of the type `wanted`. `sent` is the stream's type for them, if it has one. */
export function columnOfValues(wanted: Type, sent: Type | undefined, values: readonly unknown[]): unknown {
  const from = sent?.kind === "optional" ? sent.item : sent;
  if (isInteger(wanted) || isFloat(wanted) || wanted.kind === "bool") {
    const column = newNumbers(wanted, from, values.length);
    column.set(values as number[]);
    // An f32's default comes as it was written, and 0.1 is no float32.
    const isExact = wanted.kind === "bool" || values.every((value, i) => Object.is(value, column[i]));
    return isExact ? column : Float64Array.from(values as number[]);
  }
  if (wanted.kind === "u64") return BigUint64Array.from(values as bigint[]);
  if (wanted.kind === "i64") return BigInt64Array.from(values as bigint[]);
  if (wanted.kind === "datetime") return Float64Array.from(values as Date[], (date) => date.getTime());
  if (wanted.kind === "optional") {
    const present = Uint8Array.from(values, (value) => (value === undefined ? 0 : 1));
    const filled = values.map((value) => value ?? initialValue(wanted.item));
    return { present, values: columnOfValues(wanted.item, from, filled) };
  }
  if (wanted.kind === "array" || wanted.kind === "sequence") {
    const offsets = new Uint32Array(values.length + 1);
    const items: unknown[] = [];
    for (const [i, list] of (values as unknown[][]).entries()) {
      for (const item of list) items.push(item);
      offsets[i + 1] = items.length;
    }
    return { offsets, items: columnOfValues(wanted.item, from && "item" in from ? from.item : undefined, items) };
  }
  const part = (name: string): unknown[] => values.map((value) => propertyOf(value as object, name));
  // To TypeScript, the value of a variant with one case is a record.
  if (wanted.kind === "variant" && wanted.cases.length === 1) {
    const [{ name, type }] = wanted.cases;
    const match = from?.kind === "variant" ? from.cases.find((each) => each.name === name) : undefined;
    return { kind: part("kind"), value: columnOfValues(type, match?.type, part("value")) };
  }
  if (wanted.kind !== "record") return values;
  const columns: Record<string, unknown> = {};
  for (const field of wanted.fields) {
    const match = from?.kind === "record" ? sentField(from, field) : undefined;
    setOwn(columns, field.name, columnOfValues(field.type, match?.type, part(field.name)));
  }
  return columns;
}

function newNumbers(wanted: Type, sent: Type | undefined, length: number): NumberColumn {
  const isWide = wanted.kind === "f32" ? sent && sent.kind !== "f32" : isInteger(wanted) && isScaled(wanted);
  return new ARRAYS[isWide ? "f64" : (elementOf(wanted) as Element).kind](length);
}

/** Makes a column from frames that hold `length` records in all. */
export type PackedColumn = (frames: readonly PackedRecords[], length: number) => unknown;

/** Undefined if the records must be looked at as objects, since one may not fit or the kinds differ too much. */
export function packedColumns(sent: RecordShape, wanted: RecordShape): PackedColumn | undefined {
  const layout = layoutOf(sent);
  if (!layout) return undefined;
  const leaves = new Map(layout.leaves.map((leaf) => [JSON.stringify(leaf.path), leaf]));

  /** A record has one value for this column at each of `paths`: several, inside an array. */
  const plan = (from: Type | undefined, to: Type, paths: Leaf["path"][]): PackedColumn | undefined => {
    const each = paths.length;
    if (!from) {
      return (_, length) =>
        columnOfValues(
          to,
          undefined,
          Array.from({ length: length * each }, () => defaultValue(to)),
        );
    }
    if (to.kind === "optional") {
      const values = plan(from, to.item, paths);
      return (
        values &&
        ((frames, length) => ({ present: new Uint8Array(length * each).fill(1), values: values(frames, length) }))
      );
    }
    if (from.kind === "array" && (to.kind === "array" || to.kind === "sequence")) {
      const inner = paths.flatMap((path) => Array.from({ length: from.length }, (_, i) => [...path, i]));
      const items = plan(from.item, to.item, inner);
      return (
        items &&
        ((frames, length) => ({ offsets: evenOffsets(length * each, from.length), items: items(frames, length) }))
      );
    }
    if (from.kind === "record" && to.kind === "record") {
      const fields = to.fields.map((field) => {
        const match = sentField(from, field);
        return plan(
          match?.type,
          field.type,
          paths.map((path) => [...path, match?.name ?? ""]),
        );
      });
      if (fields.includes(undefined)) return undefined;
      return (frames, length) => {
        const columns: Record<string, unknown> = {};
        for (const [i, { name }] of to.fields.entries()) setOwn(columns, name, fields[i]?.(frames, length));
        return columns;
      };
    }
    if (to.kind === "u64" || to.kind === "i64" || !alwaysFits(from, to)) return undefined;
    const copies = paths.map((path) => leafCopy(layout, leaves.get(JSON.stringify(path)) as Leaf));
    return (frames, length) => {
      const column = from.kind === "enumeration" ? new Uint16Array(length * each) : newNumbers(to, from, length * each);
      for (let i = 0; i < each; i++) copyLeaf(copies[i], frames, column, i, each);
      return from.kind === "enumeration" ? namesOf(column as Uint16Array, from.values) : column;
    };
  };
  return plan(sent, wanted, [[]]);
}

function evenOffsets(lists: number, size: number): Uint32Array {
  const offsets = new Uint32Array(lists + 1);
  for (let i = 0; i <= lists; i++) offsets[i] = i * size;
  return offsets;
}

function namesOf(codes: Uint16Array, values: readonly string[]): string[] {
  const names = new Array<string>(codes.length);
  for (let i = 0; i < codes.length; i++) names[i] = values[codes[i]];
  return names;
}
