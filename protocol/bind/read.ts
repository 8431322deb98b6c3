/** Builds a value from a reader, by its type. Each function returns FAILED for a value that had a problem. */

import type {
  AdapterShape,
  ArrayShape,
  MapShape,
  RecordShape,
  SequenceShape,
  Type,
  VariantShape,
} from "../schema/types.ts";
import { defaultValue, initialValue, propertyOf, setOwn } from "../schema/values.ts";
import { accept, expectedOf, overMax, Refusal } from "./atoms.ts";
import { DUPLICATE, FieldLookup } from "./field-lookup.ts";
import { BY_NAME, caseNames, fieldIndex, isNameable, isRecordLike, resolved, withMetadata } from "./fields.ts";
import { listRefusal } from "./lists.ts";
import { innerOf } from "./meta.ts";
import { FAILED, ReadContext, readKey } from "./read-context.ts";
import { readBinding } from "./read-cursor.ts";
import { Transcoder } from "./transcode.ts";
import { atomFromText } from "./values/atom-text.ts";
import { ValueReader, ValueWriter } from "./values/plain.ts";
import { adapt, WriteContext } from "./write.ts";

export const MISSING = new Refusal("missing-field", "the field is missing");
const UNSEEN = Symbol("unseen");

/** `existing` is an object to read into. */
export function readValue(context: ReadContext, type: Type, existing?: unknown): unknown {
  const { reader } = context;
  if (type.cbor?.tag !== undefined) reader.acceptTag?.(type.cbor.tag);
  switch (type.kind) {
    case "record":
      return readRecord(context, type, existing);
    case "variant":
      return readVariant(context, type);
    case "array":
    case "sequence":
      return readList(context, type);
    case "map":
      return readMap(context, type);
    case "binding":
      return readBinding(context, type, existing);
    case "adapter":
      return readAdapted(context, type);
    case "recursive":
      return readValue(context, innerOf(type), existing);
    case "optional":
      if (reader.optional ? reader.optional() : reader.peek("null", innerOf(type)) !== "null") {
        return readValue(context, innerOf(type), existing);
      }
      if (!reader.optional) reader.atom();
      return undefined;
    case "any": {
      const writer = new ValueWriter();
      reader.peek("any", type);
      new Transcoder(reader, writer, context.options, context.depth).runWithin(context.path);
      return writer.take();
    }
    default: {
      const found = reader.peek("atom", type);
      if (found !== "atom") return context.reject(context.unwanted(found, expectedOf(type)));
      const { place } = reader;
      const value = accept(type, reader.atom(type));
      return value instanceof Refusal ? context.report(value, place) : value;
    }
  }
}

/** A copy that shares nothing with the value, and keeps its classes. */
export function copyValue(type: Type, value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const writer = new ValueWriter();
  new WriteContext(writer, {}).value(type, value);
  return readValue(new ReadContext(new ValueReader(writer.take()), {}), type);
}

/** The value of a field that the input lacks: the one that is there already, or else its default. */
export function absentValue(type: Type, existing?: unknown): unknown {
  if (existing !== undefined) return existing;
  if (type.default !== undefined) return copyValue(type, type.default);
  return resolved(type).kind === "optional" ? undefined : MISSING;
}

/** What stands in for a value that had a problem. */
export function substitute(type: Type, existing?: unknown): unknown {
  return existing ?? defaultValue(type) ?? initialValue(type);
}

function readRecord(context: ReadContext, type: RecordShape, existing: unknown): unknown {
  const { reader, path } = context;
  const refusal = context.mismatch("record", "a record", type);
  if (refusal) return context.reject(refusal);
  const { fields } = type;
  const target = isRecordLike(existing) ? existing : undefined;
  const start = reader.place;
  const indexOf = fieldIndex(reader.naming ?? BY_NAME)(fields);
  const values: unknown[] = new Array(fields.length).fill(UNSEEN);
  const blanks: unknown[] = [];

  const level = context.open("record", type);
  for (let index = 0; reader.more(level, index); index++) {
    const key = readKey(reader, level, index, context.depth, context.maxDepth);
    const at = indexOf(key);
    if (at < 0) {
      context.skipUnknown(key);
      continue;
    }
    const { name, type: fieldType } = fields[at];
    path.push(name);
    if (reader.hasField?.(withMetadata(fieldType), true) === false) blanks[at] = reader.place;
    else if (values[at] !== UNSEEN) context.reject(DUPLICATE);
    else values[at] = readValue(context, fieldType, target && propertyOf(target, name));
    path.pop();
  }

  const result = target ?? {};
  for (let at = 0; at < fields.length; at++) {
    const { name, type: fieldType } = fields[at];
    const old = target && propertyOf(target, name);
    let value = values[at];
    if (value === UNSEEN) {
      path.push(name);
      const implied = reader.hasField?.(withMetadata(fieldType), false);
      value = implied ? readValue(context, fieldType) : absentValue(fieldType, old);
      if (value === MISSING) value = context.report(MISSING, blanks[at] ?? start);
      path.pop();
    }
    if (value === FAILED) value = substitute(fieldType, old);
    if (value !== undefined || fieldType.kind === "any") setOwn(result, name, value);
    else if (old !== undefined) delete result[name];
  }
  context.depth--;
  return result;
}

function readVariant(context: ReadContext, type: VariantShape): unknown {
  const refusal = context.mismatch("record", "a record with a kind and a value", type);
  if (refusal) return context.reject(refusal);
  const start = context.reader.place;
  const lookup = new FieldLookup(context, type);
  const part = (name: string, partType: Type): unknown => {
    const found = lookup.find(name, {});
    context.path.push(name);
    const value = found ? readValue(context, partType) : absentValue(partType);
    const result = value === MISSING ? context.report(MISSING, start) : value;
    context.path.pop();
    return result;
  };
  const kind = part("kind", caseNames(type));
  const chosen = type.cases.find((field) => field.name === kind);
  const value = chosen ? part("value", chosen.type) : FAILED;
  lookup.finish();
  return value === FAILED ? FAILED : { kind, value };
}

/** `readItem` lets the items of a whole document take the specialised path one by one. */
export function readList(context: ReadContext, type: ArrayShape | SequenceShape, readItem = readValue): unknown {
  const { reader, path } = context;
  const start = reader.place;
  const found = reader.peek("sequence", type);
  if (found !== "sequence") {
    const block = found === "atom" ? reader.atom() : undefined;
    reader.place = start;
    if (!ArrayBuffer.isView(block) || !reader.acceptTag) return context.reject(context.unwanted(found, "a sequence"));
    reader.atom();
    return readInner(context, type, Array.from(block as Float64Array), start);
  }
  const items: unknown[] = [];
  const level = context.open("sequence", type);
  let count = 0;
  for (; reader.more(level, count); count++) {
    path.push(count);
    const item = readItem(context, type.item);
    if (item !== FAILED) items.push(item);
    else if (type.kind === "array") items.push(substitute(type.item));
    path.pop();
  }
  context.depth--;
  const refusal = listRefusal(type, count);
  return refusal ? context.report(refusal, start) : items;
}

/** Reads a plain value that the reader gave whole, such as a typed array or a key. Problems point at `place`. */
function readInner(context: ReadContext, type: Type, value: unknown, place: unknown): unknown {
  const inner = new ReadContext(new ValueReader(value), {});
  let result: unknown;
  const mismatch = inner.trial(() => {
    result = readValue(inner, type);
  }, true);
  return mismatch ? context.report(mismatch.refusal, place) : result;
}

/** Takes the key of a map's entry. */
export function readMapKey(context: ReadContext, type: Type, level: unknown, index: number): unknown {
  const { reader } = context;
  if (reader.inlineKeys) return readValue(context, type);
  const { place } = reader;
  const key = reader.key(level, index);
  if (typeof key !== "string") return readInner(context, type, key, place);
  if (type.kind !== "text") return readInner(context, type, atomFromText(key, type), place);
  const value = accept(type, key);
  return value instanceof Refusal ? context.report(value, place) : value;
}

function readMap(context: ReadContext, type: MapShape): unknown {
  const { reader, path } = context;
  const kind = reader.inlineKeys || isNameable(type.key) ? "record" : "sequence";
  const refusal = context.mismatch(kind, kind === "record" ? "a map" : "a sequence of pairs", type);
  if (refusal) return context.reject(refusal);
  const start = reader.place;
  const entries = new Map<unknown, unknown>();
  const level = context.open(kind, type);
  let count = 0;
  for (; reader.more(level, count); count++) {
    path.push(count);
    const { place } = reader;
    const [key, value] = kind === "record" ? readEntry(context, type, level, count) : readPair(context, type);
    if (entries.has(key)) context.report(DUPLICATE, place);
    else if (key !== FAILED && value !== FAILED) entries.set(key, value);
    path.pop();
  }
  context.depth--;
  const excess = overMax(type, count, "entries");
  return excess ? context.report(excess, start) : entries;
}

function readEntry(context: ReadContext, type: MapShape, level: unknown, index: number): [unknown, unknown] {
  const key = readMapKey(context, type.key, level, index);
  if (typeof key === "string") context.path[context.path.length - 1] = key;
  return [key, readValue(context, type.item)];
}

function readPair(context: ReadContext, type: MapShape): unknown[] {
  const { reader } = context;
  const refusal = context.mismatch("sequence", "a pair of key and value");
  if (refusal) return [context.reject(refusal)];
  const start = reader.place;
  const pair: unknown[] = [];
  const level = context.open("sequence");
  while (reader.more(level, pair.length)) {
    pair.push(pair.length < 2 ? readValue(context, pair.length ? type.item : type.key) : context.skip());
  }
  context.depth--;
  if (pair.length === 2) return pair;
  return [context.report(new Refusal("wrong-length", `expected a key and a value, found ${pair.length} items`), start)];
}

function readAdapted(context: ReadContext, type: AdapterShape): unknown {
  const { reader } = context;
  const { place } = reader;
  if (type.block && reader.acceptTag && reader.peek("sequence") === "atom") {
    const block = reader.atom();
    if (block instanceof type.block && !overMax(type.item, (block as Float64Array).length, "items")) return block;
    reader.place = place;
  }
  const stored = readValue(context, innerOf(type));
  const value = stored === FAILED ? stored : adapt(type.read, stored);
  return value instanceof Refusal ? context.report(value, place) : value;
}
