/** A column's values in Parquet's encodings, with the least and greatest of them. */

import { ByteWriter } from "hyparquet-writer";
import type { ChunkStatistics as Statistics } from "hyparquet-writer/src/types.js";
import type { ColumnBuffer } from "./column-buffer.ts";

export interface ColumnValues {
  /** In the plain encoding: every value or, if there are `indexes`, each distinct one. */
  readonly plain: Uint8Array;
  readonly dictionary?: { readonly size: number; readonly indexes: Int32Array };
  readonly statistics: Statistics;
}

/** Good until the next call. */
export function valuesOf(column: ColumnBuffer): ColumnValues {
  const { kind } = column;
  if (kind === "bool") return boolValues(column.cells.subarray(0, column.count) as Int32Array);
  return kind === "text" || kind === "json" || kind === "bytes" ? stringValues(column) : numberValues(column);
}

export function bitsFor(dictionarySize: number): number {
  return 32 - Math.clz32(dictionarySize - 1);
}

/** A dictionary must at least halve the size, since a plain page is quicker to read. */
function dictionaryPays(size: number, dictionaryBytes: number, count: number, plainBytes: number): boolean {
  return count > 0 && 2 * (dictionaryBytes + (count * bitsFor(size)) / 8) <= plainBytes;
}

function boolValues(cells: Int32Array): ColumnValues {
  const plain = new Uint8Array(Math.ceil(cells.length / 8));
  for (let i = 0; i < cells.length; i++) plain[i >> 3] |= cells[i] << (i & 7);
  return { plain, statistics: cells.length > 0 ? { min_value: !cells.includes(0), max_value: cells.includes(1) } : {} };
}

function stringValues({ kind, strings, cells, count }: ColumnBuffer): ColumnValues {
  const indexes = cells.subarray(0, count) as Int32Array;
  const entries = Array.from(strings.keys(), (key) => Buffer.from(key, kind === "bytes" ? "latin1" : "utf8"));
  let dictionaryBytes = 0;
  let [least, greatest] = [entries[0], entries[0]];
  for (const entry of entries) {
    dictionaryBytes += 4 + entry.length;
    if (entry.compare(least) < 0) least = entry;
    if (entry.compare(greatest) > 0) greatest = entry;
  }
  const plainBytes = entries.length === 1 ? count * dictionaryBytes : sizeOfAll(entries, indexes);
  const pays = dictionaryPays(entries.length, dictionaryBytes, count, plainBytes);
  const plain = new ByteWriter(pays ? dictionaryBytes : plainBytes);
  for (const entry of pays ? entries : Array.from(indexes, (index) => entries[index])) {
    plain.appendUint32(entry.length);
    plain.appendBytes(entry);
  }
  return {
    plain: plain.getBytes(),
    dictionary: pays ? { size: entries.length, indexes } : undefined,
    statistics: { min_value: least, max_value: greatest },
  };
}

function sizeOfAll(entries: readonly Uint8Array[], indexes: Int32Array): number {
  let bytes = 0;
  for (let i = 0; i < indexes.length; i++) bytes += 4 + entries[indexes[i]].length;
  return bytes;
}

function numberValues({ kind, cells, count }: ColumnBuffer): ColumnValues {
  const all = cells.subarray(0, count);
  const found = distinctOf(all);
  const values = found?.distinct ?? all;
  const isLong = kind === "long" || kind === "datetime";
  const { buffer, byteOffset, byteLength } = isLong ? toInt64(values as Float64Array) : values;
  const [least, greatest, nans] = rangeOf(wide(values));
  const statistics: Statistics = {};
  if (least <= greatest) {
    // Parquet's rule for a zero is that it may have either sign.
    statistics.min_value = isLong ? BigInt(least) : least === 0 ? -0 : least;
    statistics.max_value = isLong ? BigInt(greatest) : greatest + 0;
  }
  if (kind === "f32" || kind === "f64") statistics.nan_count = BigInt(nans && found ? rangeOf(wide(all))[2] : nans);
  return {
    plain: new Uint8Array(buffer, byteOffset, byteLength),
    dictionary: found && { size: values.length, indexes: found.indexes },
    statistics,
  };
}

/** Arrays that are used again for every column, since fresh memory costs more than the work that is done in it. */
function reused<T extends Int32Array | Float64Array>(Kind: new (length: number) => T): (length: number) => T {
  let array = new Kind(0);
  return (length) => {
    if (array.length < length) array = new Kind(2 * length);
    return array.subarray(0, length) as T;
  };
}
const spare = {
  doubles: reused(Float64Array),
  longs: reused(Int32Array),
  slots: reused(Int32Array),
  indexes: reused(Int32Array),
  distinct: reused(Int32Array),
};

/** So that `rangeOf` sees one kind of array, which is several times faster. */
function wide(values: ColumnBuffer["cells"]): Float64Array {
  if (values instanceof Float64Array) return values;
  const doubles = spare.doubles(values.length);
  doubles.set(values);
  return doubles;
}

/** The least, the greatest, and how many are NaN. */
function rangeOf(values: Float64Array): Float64Array {
  const range = Float64Array.of(Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0);
  // V8 compiles a long loop while it runs, and must throw that away at any later statement that has not run yet.
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value < range[0]) range[0] = value;
    if (value > range[1]) range[1] = value;
    if (Number.isNaN(value)) range[2]++;
  }
  return range;
}

function toInt64(values: Float64Array): Int32Array {
  const words = spare.longs(2 * values.length);
  for (let i = 0; i < values.length; i++) {
    const high = Math.floor(values[i] / 2 ** 32);
    words[2 * i] = values[i] - high * 2 ** 32;
    words[2 * i + 1] = high;
  }
  return words;
}

/** Wide numbers that seem all to differ after this many are not looked at further. */
const TRIAL = 4096;

/** Compares bits, so that -0 stays apart from 0. Undefined if too many are distinct for a dictionary to pay. */
function distinctOf(
  values: ColumnBuffer["cells"],
): { distinct: ColumnBuffer["cells"]; indexes: Int32Array } | undefined {
  const count = values.length;
  const width = values.BYTES_PER_ELEMENT;
  const most = largestDictionary(count, width);
  if (most === 0) return undefined;
  const words = new Int32Array(values.buffer, values.byteOffset, values.byteLength / 4);
  const slots = spare.slots(4 << bitsFor(most)).fill(-1);
  const [indexes, distinct] = [spare.indexes(count), spare.distinct((most * width) / 4)];
  const size = (width === 8 ? indexPairs : indexWords)(words, slots, distinct, indexes);
  if (size < 0) return undefined;
  const Kind = values.constructor as new (buffer: ArrayBufferLike, at: number, length: number) => ColumnBuffer["cells"];
  return { distinct: new Kind(distinct.buffer, 0, size), indexes };
}

function largestDictionary(count: number, width: number): number {
  let most = 0;
  for (let step = 1 << 23; step > 0; step >>= 1) {
    if (dictionaryPays(most + step, (most + step) * width, count, count * width)) most += step;
  }
  return most;
}

/** Returns how many values are distinct, or -1 on giving up. `slots` is a hash table of their indexes. */
type Indexer = (words: Int32Array, slots: Int32Array, distinct: Int32Array, indexes: Int32Array) => number;

const indexWords: Indexer = (words, slots, distinct, indexes) => {
  const mask = slots.length - 1;
  const shift = Math.clz32(mask);
  let size = 0;
  for (let i = 0; i < words.length; i++) {
    const word = words[i];
    let slot = (Math.imul(word, 0x9e3779b1) >>> shift) & mask;
    let index = slots[slot];
    while (index >= 0 && distinct[index] !== word) {
      slot = (slot + 1) & mask;
      index = slots[slot];
    }
    if (index < 0) {
      if (size === distinct.length) return -1;
      index = slots[slot] = size++;
      distinct[index] = word;
    }
    indexes[i] = index;
  }
  return size;
};

/** For values of two words. One loop for both widths takes twice as long. */
const indexPairs: Indexer = (words, slots, distinct, indexes) => {
  const mask = slots.length - 1;
  const shift = Math.clz32(mask);
  let size = 0;
  for (let i = 0; i < indexes.length; i++) {
    const low = words[2 * i];
    const high = words[2 * i + 1];
    let slot = (Math.imul(low ^ Math.imul(high, 0x85ebca6b) ^ (high >>> 15), 0x9e3779b1) >>> shift) & mask;
    let index = slots[slot];
    while (index >= 0 && (distinct[2 * index] !== low || distinct[2 * index + 1] !== high)) {
      slot = (slot + 1) & mask;
      index = slots[slot];
    }
    if (index < 0) {
      if (2 * size === distinct.length || (size === i && i === TRIAL)) return -1;
      index = slots[slot] = size++;
      distinct[2 * index] = low;
      distinct[2 * index + 1] = high;
    }
    indexes[i] = index;
  }
  return size;
};
