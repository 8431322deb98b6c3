/** What the dashboard knows of a record type. It is made from the schema's bytes, which can pass between processes. */
import { type Layout, layoutOf } from "../../../protocol/schema/layout.ts";
import type { RecordType } from "../../../protocol/schema/types.ts";
import { ItemReader } from "../../../protocol/wire/item-reader.ts";
import { decodeSchema } from "../../../protocol/wire/schema-codec.ts";
import { type Leaf, leavesOf } from "./leaves.ts";

export interface Shape {
  readonly schema: Uint8Array;
  readonly type: RecordType;
  readonly leaves: readonly Leaf[];
  readonly omitted: number;
  readonly hasText: boolean;
  /** Present if a record can be rebuilt from its plotted numbers alone. */
  readonly layout: Layout | undefined;
}

const MAX_SHAPES = 1024;
const shapes = new Map<number, Shape>();

export function shapeOf(fingerprint: number, schemaOf: () => Uint8Array): Shape {
  const known = shapes.get(fingerprint);
  if (known) return known;
  const schema = schemaOf();
  const type = decodeSchema(new ItemReader(schema));
  const { leaves, omitted } = leavesOf(type);
  const hasText = leaves.some(({ display }) => display === "text");
  const shape = { schema, type, leaves, omitted, hasText, layout: omitted ? undefined : layoutOf(type) };
  if (shapes.size === MAX_SHAPES) shapes.clear();
  shapes.set(fingerprint, shape);
  return shape;
}
