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
import { BY_NAME, caseNames, fieldIndex, isNameable, isRecordLike, resolved, withMetadata } from "./fields.ts";
import { DUPLICATE, Finder } from "./finder.ts";
import { readBinding } from "./read-cursor.ts";
import { FAILED, Reading, readKey } from "./reading.ts";
import { Transcoder } from "./transcode.ts";
import { atomFromText } from "./values/atom-text.ts";
import { ValueReader, ValueWriter } from "./values/plain.ts";
import { adapt, Writing } from "./write.ts";

export const MISSING = new Refusal("missing-field", "the field is missing");
const UNSEEN = Symbol("unseen");

/** `existing` is an object to read into. */
export function readValue(reading: Reading, type: Type, existing?: unknown): unknown {
  const { reader } = reading;
  if (type.cbor?.tag !== undefined) reader.acceptTag?.(type.cbor.tag);
  switch (type.kind) {
    case "record":
      return readRecord(reading, type, existing);
    case "variant":
      return readVariant(reading, type);
    case "array":
    case "sequence":
      return readList(reading, type);
    case "map":
      return readMap(reading, type);
    case "binding":
      return readBinding(reading, type, existing);
    case "adapter":
      return readAdapted(reading, type);
    case "recursive":
      return readValue(reading, type.resolve(), existing);
    case "optional":
      if (reader.optional ? reader.optional() : reader.peek("null", type.item) !== "null") {
        return readValue(reading, type.item, existing);
      }
      if (!reader.optional) reader.atom();
      return undefined;
    case "any": {
      const writer = new ValueWriter();
      reader.peek("any", type);
      new Transcoder(reader, writer, reading.options, reading.depth).runWithin(reading.path);
      return writer.take();
    }
    default: {
      const found = reader.peek("atom", type);
      if (found !== "atom") return reading.reject(reading.unwanted(found, expectedOf(type)));
      const { place } = reader;
      const value = accept(type, reader.atom(type));
      return value instanceof Refusal ? reading.report(value, place) : value;
    }
  }
}

/** A copy that shares nothing with the value, and keeps its classes. */
export function copyValue(type: Type, value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const writer = new ValueWriter();
  new Writing(writer, {}).value(type, value);
  return readValue(new Reading(new ValueReader(writer.take()), {}), type);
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

function readRecord(reading: Reading, type: RecordShape, existing: unknown): unknown {
  const { reader, path } = reading;
  const refusal = reading.mismatch("record", "a record", type);
  if (refusal) return reading.reject(refusal);
  const { fields } = type;
  const target = isRecordLike(existing) ? existing : undefined;
  const start = reader.place;
  const indexOf = fieldIndex(reader.naming ?? BY_NAME)(fields);
  const values: unknown[] = new Array(fields.length).fill(UNSEEN);
  const blanks: unknown[] = [];

  const level = reading.open("record", type);
  for (let index = 0; reader.more(level, index); index++) {
    const key = readKey(reader, level, index, reading.depth, reading.maxDepth);
    const at = indexOf(key);
    if (at < 0) {
      reading.skipUnknown(key);
      continue;
    }
    const { name, type: fieldType } = fields[at];
    path.push(name);
    if (reader.hasField?.(withMetadata(fieldType), true) === false) blanks[at] = reader.place;
    else if (values[at] !== UNSEEN) reading.reject(DUPLICATE);
    else values[at] = readValue(reading, fieldType, target && propertyOf(target, name));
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
      value = implied ? readValue(reading, fieldType) : absentValue(fieldType, old);
      if (value === MISSING) value = reading.report(MISSING, blanks[at] ?? start);
      path.pop();
    }
    if (value === FAILED) value = substitute(fieldType, old);
    if (value !== undefined || fieldType.kind === "any") setOwn(result, name, value);
    else if (old !== undefined) delete result[name];
  }
  reading.depth--;
  return result;
}

function readVariant(reading: Reading, type: VariantShape): unknown {
  const refusal = reading.mismatch("record", "a record with a kind and a value", type);
  if (refusal) return reading.reject(refusal);
  const start = reading.reader.place;
  const finder = new Finder(reading, type);
  const part = (name: string, partType: Type): unknown => {
    const found = finder.find(name, {});
    reading.path.push(name);
    const value = found ? readValue(reading, partType) : absentValue(partType);
    const result = value === MISSING ? reading.report(MISSING, start) : value;
    reading.path.pop();
    return result;
  };
  const kind = part("kind", caseNames(type));
  const chosen = type.cases.find((field) => field.name === kind);
  const value = chosen ? part("value", chosen.type) : FAILED;
  finder.finish();
  return value === FAILED ? FAILED : { kind, value };
}

/** `readItem` lets the items of a whole document take the specialised path one by one. */
export function readList(reading: Reading, type: ArrayShape | SequenceShape, readItem = readValue): unknown {
  const { reader, path } = reading;
  const start = reader.place;
  const found = reader.peek("sequence", type);
  if (found !== "sequence") {
    const block = found === "atom" ? reader.atom() : undefined;
    reader.place = start;
    if (!ArrayBuffer.isView(block) || !reader.acceptTag) return reading.reject(reading.unwanted(found, "a sequence"));
    reader.atom();
    return readInner(reading, type, Array.from(block as Float64Array), start);
  }
  const items: unknown[] = [];
  const level = reading.open("sequence", type);
  let count = 0;
  for (; reader.more(level, count); count++) {
    path.push(count);
    const item = readItem(reading, type.item);
    if (item !== FAILED) items.push(item);
    else if (type.kind === "array") items.push(substitute(type.item));
    path.pop();
  }
  reading.depth--;
  if (type.kind === "array" && count !== type.length) {
    return reading.report(new Refusal("wrong-length", `expected ${type.length} items, found ${count}`), start);
  }
  const refusal = overMax(type, count, "items");
  return refusal ? reading.report(refusal, start) : items;
}

/** Reads a plain value that the reader gave whole, such as a typed array or a key. Problems point at `place`. */
function readInner(reading: Reading, type: Type, value: unknown, place: unknown): unknown {
  const inner = new Reading(new ValueReader(value), {});
  let result: unknown;
  const mismatch = inner.trial(() => {
    result = readValue(inner, type);
  }, true);
  return mismatch ? reading.report(mismatch.refusal, place) : result;
}

/** Takes the key of a map's entry. */
export function readMapKey(reading: Reading, type: Type, level: unknown, index: number): unknown {
  const { reader } = reading;
  if (reader.inlineKeys) return readValue(reading, type);
  const { place } = reader;
  const key = reader.key(level, index);
  if (typeof key !== "string") return readInner(reading, type, key, place);
  if (type.kind !== "text") return readInner(reading, type, atomFromText(key, type), place);
  const value = accept(type, key);
  return value instanceof Refusal ? reading.report(value, place) : value;
}

function readMap(reading: Reading, type: MapShape): unknown {
  const { reader, path } = reading;
  const kind = reader.inlineKeys || isNameable(type.key) ? "record" : "sequence";
  const refusal = reading.mismatch(kind, kind === "record" ? "a map" : "a sequence of pairs", type);
  if (refusal) return reading.reject(refusal);
  const start = reader.place;
  const entries = new Map<unknown, unknown>();
  const level = reading.open(kind, type);
  let count = 0;
  for (; reader.more(level, count); count++) {
    path.push(count);
    const { place } = reader;
    const [key, value] = kind === "record" ? readEntry(reading, type, level, count) : readPair(reading, type);
    if (entries.has(key)) reading.report(DUPLICATE, place);
    else if (key !== FAILED && value !== FAILED) entries.set(key, value);
    path.pop();
  }
  reading.depth--;
  const excess = overMax(type, count, "entries");
  return excess ? reading.report(excess, start) : entries;
}

function readEntry(reading: Reading, type: MapShape, level: unknown, index: number): [unknown, unknown] {
  const key = readMapKey(reading, type.key, level, index);
  if (typeof key === "string") reading.path[reading.path.length - 1] = key;
  return [key, readValue(reading, type.item)];
}

function readPair(reading: Reading, type: MapShape): unknown[] {
  const { reader } = reading;
  const refusal = reading.mismatch("sequence", "a pair of key and value");
  if (refusal) return [reading.reject(refusal)];
  const start = reader.place;
  const pair: unknown[] = [];
  const level = reading.open("sequence");
  while (reader.more(level, pair.length)) {
    pair.push(pair.length < 2 ? readValue(reading, pair.length ? type.item : type.key) : reading.skip());
  }
  reading.depth--;
  if (pair.length === 2) return pair;
  return [reading.report(new Refusal("wrong-length", `expected a key and a value, found ${pair.length} items`), start)];
}

function readAdapted(reading: Reading, type: AdapterShape): unknown {
  const { reader } = reading;
  const { place } = reader;
  if (type.block && reader.acceptTag && reader.peek("sequence") === "atom") {
    const block = reader.atom();
    if (block instanceof type.block && !overMax(type.item, (block as Float64Array).length, "items")) return block;
    reader.place = place;
  }
  const stored = readValue(reading, type.item);
  const value = stored === FAILED ? stored : adapt(type.read, stored);
  return value instanceof Refusal ? reading.report(value, place) : value;
}
