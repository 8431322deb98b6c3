/** Reads back the Parquet files that an export wrote, a row group at a time. */
import { open } from "node:fs/promises";
import { type AsyncBuffer, type FileMetaData, parquetMetadataAsync, parquetRead } from "hyparquet";
import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { fileError } from "../../io/errors.ts";
import type { Output } from "../../io/output-file.ts";

/** The library's own would make a Date of each time, and drop a byte-order mark from the start of a text. */
const parsers = {
  timestampFromMilliseconds: Number,
  stringFromBytes: (bytes: Uint8Array): string => bytes && Buffer.from(bytes).toString(),
};
const FOOTER_GUESS_BYTES = 1 << 14;

async function withFile<T>(path: string, use: (file: AsyncBuffer) => Promise<T>): Promise<T> {
  try {
    const handle = await open(path);
    const { size } = await handle.stat();
    const slice = async (start: number, end = size): Promise<ArrayBuffer> =>
      (await handle.read(new Uint8Array(end - start), 0, end - start, start)).buffer.buffer;
    return await use({ byteLength: size, slice }).finally(() => handle.close());
  } catch (error) {
    throw new Error(`${fileError("read", path, error).message}. Move it out of the folder to go on.`, { cause: error });
  }
}

export function readFooter(path: string): Promise<FileMetaData> {
  return withFile(path, (file) => parquetMetadataAsync(file, { parsers, initialFetchSize: FOOTER_GUESS_BYTES }));
}

/** The rows of a row group, each as an array of the cells in `columns`, or else of all. */
export async function readGroup(path: string, group: number, columns?: string[]): Promise<unknown[][]> {
  const footer = await readFooter(path);
  const row_groups = [footer.row_groups[group]];
  const metadata = { ...footer, row_groups, num_rows: row_groups[0].num_rows };
  let rows: unknown[][] = [];
  const onComplete = (all: unknown[][]): void => {
    rows = all;
  };
  await withFile(path, (file) => parquetRead({ file, metadata, columns, parsers, utf8: false, onComplete }));
  return rows;
}

/** Writes a copy of a file, in which `change` may alter the rows of each row group. */
export async function copyChanged(
  path: string,
  output: Output,
  change: (rows: unknown[][], group: number) => void,
): Promise<void> {
  const { schema, key_value_metadata: kvMetadata, row_groups: groups } = await readFooter(path);
  const bytes = new ByteWriter();
  const writer = new ParquetWriter({ writer: bytes, schema, kvMetadata });
  for (const group of groups.keys()) {
    const rows = await readGroup(path, group);
    change(rows, group);
    const columnData = schema
      .slice(1)
      .map(({ name }, i) => ({ name, offsetIndex: false, data: rows.map((row) => row[i]) }));
    await writer.write({ columnData, rowGroupSize: rows.length });
    await output.write(new Uint8Array(bytes.buffer, 0, bytes.index));
    bytes.index = 0;
  }
  await writer.finish();
  await output.write(new Uint8Array(bytes.buffer, 0, bytes.index));
}
