/** The outputs of `decode`. This file loads none of them. */
import { extensionOf, type FileFormatName, formatOfPath } from "../../protocol/formats/names.ts";
import { UsageError } from "../io/errors.ts";

interface Traits {
  /** The names of its files, for a format that the binding does not have. */
  readonly names?: RegExp;
  /** It is not text. */
  readonly binary?: boolean;
  /** A file holds one record type, so the input's types must be known before any is written. */
  readonly perType?: boolean;
  /** A RecordWriter cannot give it as records come. */
  readonly filesOnly?: boolean;
}

export const OUTPUTS: Readonly<Record<string, Traits>> = {
  text: {},
  ndjson: {},
  json: {},
  csv: { perType: true },
  tsv: { perType: true },
  cbor: { binary: true },
  "cbor-seq": { binary: true },
  xml: {},
  ini: {},
  diag: {},
  senml: { names: /\.senml(\.json)?$/i },
  binary: { binary: true, perType: true, filesOnly: true },
  parquet: { names: /\.parquet$/i, binary: true, perType: true, filesOnly: true },
  mcap: { names: /\.mcap$/i, binary: true, filesOnly: true },
  sqlite: { names: /\.(sqlite3?|db)$/i, binary: true, filesOnly: true },
};

export function formatOfFile(path: string): string | undefined {
  return Object.keys(OUTPUTS).find((format) => OUTPUTS[format].names?.test(path)) ?? formatOfPath(path);
}

/** For the files that `decode` names itself. */
export function extensionFor(format: string): string {
  return `.${OUTPUTS[format].names ? format : extensionOf(format as FileFormatName)}`;
}

export function refuseBinaryOnTerminal(format: string): void {
  if (OUTPUTS[format].binary)
    throw new UsageError(`${format} is not text: send it to a file or a pipe, not a terminal`);
}
