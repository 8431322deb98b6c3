/** The built-in formats by name. This file imports nothing, so a command can list them without loading them. */
const EXTENSIONS = {
  cbor: ["cbor"],
  "cbor-seq": ["cbors", "cborseq"],
  json: ["json", "geojson"],
  ndjson: ["ndjson", "jsonl"],
  xml: ["xml"],
  ini: ["ini", "cfg", "conf"],
  csv: ["csv"],
  tsv: ["tsv", "tab"],
  binary: ["bin"],
  text: ["txt"],
  diag: ["diag", "edn"],
} as const;

export type FileFormatName = keyof typeof EXTENSIONS;

/** Every format that can be a file. */
export const FORMAT_NAMES = Object.keys(EXTENSIONS) as readonly FileFormatName[];

export function extensionOf(name: FileFormatName): string {
  return EXTENSIONS[name][0];
}

export function formatOfPath(path: string): FileFormatName | undefined {
  const extension = /\.([^./\\]+)$/.exec(path)?.[1].toLowerCase() ?? "";
  return FORMAT_NAMES.find((name) => (EXTENSIONS[name] as readonly string[]).includes(extension));
}
