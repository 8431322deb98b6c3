/** The formats that `decode` writes. Their code is not imported here, so that the command starts fast. */
import { extensionOf, type FileFormatName, formatOfPath } from "../../protocol/formats/names.ts";
import { notForTerminal } from "../io/terminal.ts";

interface Traits {
  /** The file names that choose it. Absent for a document format, whose names are in protocol/formats/names.ts. */
  readonly names?: RegExp;
  /** It is not text. */
  readonly binary?: boolean;
  /** A file holds one record type, so the input's types must be known before any is written. */
  readonly perType?: boolean;
  /** It cannot be printed as records come, so `listen` does not offer it. */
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
  if (OUTPUTS[format].binary) throw notForTerminal(format);
}
