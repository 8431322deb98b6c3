/**
 * Plans how XS stores a fixed-size record: a table with a step for each part of the type, which `write` follows in C.
 * device/moddable/c/wirebind_store.c has the reason, and wirebind_stream.h beside it the structs that these bytes fill.
 */
import { type Element, elementOf, type Layout, takesSamples } from "../../../protocol/schema/layout.ts";
import { floatRange, isInteger, isRanged, isScaled, storedRange } from "../../../protocol/schema/numbers.ts";
import type { RecordShape, Type } from "../../../protocol/schema/types.ts";
import { partsOf, walk } from "../../../protocol/schema/walk.ts";
import { fingerprintOf } from "../../../protocol/wire/schema-codec.ts";
import { literal } from "../compile/expressions.ts";
import type { Usage } from "../compile/target.ts";

/** The kinds of step. That of a number with no scale or limits is its element's tag. */
const [RANGED, SCALED, BOOL, ENUMERATION, RECORD, ARRAY] = [0, 1, 2, 3, 4, 5];

/** An expression for the type's `open`. It needs `openPacked` and `compressStream` of engine.ts's prelude in scope. */
export function packedOpen(type: RecordShape, layout: Layout, usage: Usage): string {
  const names = [...walk(type)].flatMap((place) => partsOf(place.type).flatMap(({ name }) => name ?? []));
  const keys = Object.fromEntries(names.map((name) => [name, 0]));
  const { plan, lists } = planOf(type, layout, Object.keys(keys));
  const samples = takesSamples(layout);
  const compress = `if (compress) compressStream(stream, ${samples && usage.samples});`;
  return `function (port, batch, maxDelayMs, compress) {
    const stream = openPacked(port, batch, maxDelayMs, {
      fingerprint: ${fingerprintOf(type)},
      plan: ${literal(plan)},
      keys: ${literal(keys)},
      lists: [${lists}],
      elements: ${layout.leaves.length},
      ${samples ? `samples: ${layout.groups[0].element.name}Array,` : ""}
    });
    ${usage.compress ? compress : ""}
    return stream;
  }`;
}

/** The plan in hex, and an expression for each list of names that it refers to. */
function planOf(
  record: Type,
  { groups, leaves, recordBytes }: Layout,
  names: string[],
): { plan: string; lists: string[] } {
  const limits: string[] = [];
  const lists: string[] = [];
  const steps: string[] = [];

  const stepOf = (type: Type): [kind: number, count: number] => {
    if (type.kind === "record") return [RECORD, type.fields.length];
    if (type.kind === "array") return [ARRAY, type.length];
    if (type.kind === "bool") return [BOOL, 0];
    if (type.kind === "enumeration") return [ENUMERATION, placeIn(lists, literal(type.values))];
    if (isInteger(type) && isScaled(type)) return [SCALED, placeIn(limits, limitsOf(type))];
    return isRanged(type) ? [RANGED, placeIn(limits, limitsOf(type))] : [(elementOf(type) as Element).tag, 0];
  };
  const add = (type: Type, name?: string): void => {
    const [kind, count] = stepOf(type);
    const group = groups.findIndex(({ element }) => element === elementOf(type));
    const key = name === undefined ? 0 : names.indexOf(name) + 1;
    steps.push(hexOf(Uint8Array.of(kind, group), Uint16Array.of(count), Uint32Array.of(key)));
    for (const part of partsOf(type)) add(part.type, part.name);
  };
  add(record);

  const head = hexOf(Uint16Array.of(groups.length, steps.length, limits.length, recordBytes));
  const turns = [...new Set(leaves.map(({ group }) => group))];
  const arrays = groups.map(({ element, count }, group) =>
    hexOf(Uint8Array.of(element.tag, 1 + turns.indexOf(group)), Uint16Array.of(count * element.bytes)),
  );
  return { plan: [head, ...limits, ...steps, ...arrays].join(""), lists };
}

function limitsOf(type: Type): string {
  if (!isInteger(type)) return hexOf(Float64Array.of(0, 1, 1, ...floatRange(type)));
  const { offset = 0, scale = 1 } = type;
  return hexOf(Float64Array.of(offset, scale, 1 / scale), BigInt64Array.from(storedRange(type), BigInt));
}

/** The position of an item, which is added unless it is there. */
function placeIn(table: string[], item: string): number {
  return table.includes(item) ? table.indexOf(item) : table.push(item) - 1;
}

function hexOf(...arrays: ArrayBufferView[]): string {
  return arrays.map(({ buffer }) => Buffer.from(buffer).toString("hex")).join("");
}
