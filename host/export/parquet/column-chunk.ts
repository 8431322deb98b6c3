/**
 * Writes one column of a row group. The library would take each cell as a JavaScript value, at ten times the cost, so
 * only its page headers, compression and footer are used here.
 */
import type { ColumnChunk, SchemaElement } from "hyparquet";
import { ByteWriter } from "hyparquet-writer";
import { writePageHeader } from "hyparquet-writer/src/datapage.js";
import { writeRleBitPackedHybrid } from "hyparquet-writer/src/encoding.js";
import type { ColumnBuffer } from "./column-buffer.ts";
import { bitsFor, valuesOf } from "./column-values.ts";
import { compress, compressCounters } from "./snappy.ts";

type PageHeader = Parameters<typeof writePageHeader>[1];

const NO_BYTES = new Uint8Array(0);

/** `isCounter` says that its values are 8 bytes wide and grow slowly. */
export function writeColumnChunk(
  out: ByteWriter,
  { name, type }: SchemaElement,
  column: ColumnBuffer,
  isCounter: boolean,
): ColumnChunk {
  const { plain, dictionary, statistics } = valuesOf(column);
  const { rows, count } = column;
  const start = out.offset;
  let saved = 0;
  const writePage = (header: Omit<PageHeader, `${string}_page_size`>, levels: Uint8Array, values: Uint8Array): void => {
    const compressed = isCounter && !dictionary ? compressCounters(values) : compress(values);
    saved += values.length - compressed.length;
    writePageHeader(out, {
      ...header,
      uncompressed_page_size: levels.length + values.length,
      compressed_page_size: levels.length + compressed.length,
    });
    out.appendBytes(levels);
    out.appendBytes(compressed);
  };

  if (dictionary) {
    const dictionary_page_header = { num_values: dictionary.size, encoding: "PLAIN" } as const;
    writePage({ type: "DICTIONARY_PAGE", dictionary_page_header }, NO_BYTES, plain);
  }
  const dataStart = out.offset;
  const levels = levelsOf(column);
  const encoding = dictionary ? "RLE_DICTIONARY" : "PLAIN";
  const data_page_header_v2 = {
    num_values: rows,
    num_nulls: rows - count,
    num_rows: rows,
    encoding,
    definition_levels_byte_length: levels.length,
    repetition_levels_byte_length: 0,
    is_compressed: true,
  } as const;
  const values = dictionary ? packIndexes(dictionary.indexes, bitsFor(dictionary.size)) : plain;
  writePage({ type: "DATA_PAGE_V2", data_page_header_v2 }, levels, values);

  return {
    file_offset: BigInt(start),
    meta_data: {
      type: type as NonNullable<typeof type>,
      encodings: dictionary ? ["PLAIN", encoding] : [encoding],
      path_in_schema: [name],
      codec: "SNAPPY",
      num_values: BigInt(rows),
      total_compressed_size: BigInt(out.offset - start),
      total_uncompressed_size: BigInt(out.offset - start + saved),
      data_page_offset: BigInt(dataStart),
      dictionary_page_offset: dictionary && BigInt(start),
      statistics: { ...statistics, null_count: BigInt(rows - count) },
      encoding_stats: [
        ...(dictionary ? [{ page_type: "DICTIONARY_PAGE", encoding: "PLAIN", count: 1 } as const] : []),
        { page_type: "DATA_PAGE_V2", encoding, count: 1 },
      ],
    },
  };
}

/** Which rows have a value. */
function levelsOf({ present, rows, count }: ColumnBuffer): Uint8Array {
  const levels = new ByteWriter();
  if (count < rows) writeRleBitPackedHybrid(levels, present.subarray(0, rows), 1);
  else {
    levels.appendVarInt(rows << 1);
    levels.appendUint8(1);
  }
  return levels.getBytes();
}

/** Their width, and then one bit-packed run; or one repeated value, which takes no bits. Snappy shortens other repeats. */
function packIndexes(indexes: Int32Array, bits: number): Uint8Array {
  const groups = Math.ceil(indexes.length / 8);
  const page = new ByteWriter(groups * bits + 16);
  page.appendUint8(bits);
  page.appendVarInt(bits === 0 ? indexes.length << 1 : (groups << 1) | 1);
  if (bits > 0) packBits(indexes, bits, page.view, page.index);
  return new Uint8Array(page.buffer, 0, page.index + groups * bits);
}

function packBits(indexes: Int32Array, bits: number, view: DataView, start: number): void {
  let at = start | 0;
  let word = 0;
  let used = 0;
  // No branch, since the processor could not foresee it. An index has at most 24 bits, so it fits in a word with the rest.
  for (let i = 0; i < indexes.length; i++) {
    word |= indexes[i] << used;
    view.setInt32(at, word, true);
    used = (used + bits) | 0;
    at = (at + (used >> 3)) | 0;
    word >>= used & 24;
    used &= 7;
  }
}
