/** What the folder of one record type holds already, as the footers of its files tell. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { FileMetaData, RowGroup } from "hyparquet";
import { printable } from "../../../protocol/receiver/printable.ts";
import { fileStem, type Names } from "../../io/names.ts";
import { type Column, UNKNOWN_PATH } from "../columns.ts";
import { ABOUT_KEY, kindOfElement, OWN_COLUMNS, PARTITION_KEY, PARTITION_VERSION, type PartitionInfo } from "./file.ts";
import { readFooter } from "./reader.ts";

export type Range = readonly [low: number, high: number];

export interface StoredFile {
  readonly path: string;
  /** Absent in a file of version 1. */
  readonly info: PartitionInfo | undefined;
  readonly columns: readonly Column[];
  /** The ranges of each row group. That of `time` is absent if no row has one. */
  readonly groups: readonly { seq: Range; time: Range | undefined }[];
}

export interface TypeFolder {
  readonly path: string;
  readonly files: readonly StoredFile[];
  /** The columns of all its files. */
  readonly columns: readonly Column[];
}

type OnNote = (message: string) => void;

/** `taken` has the names in `out`. A type whose name differs from another's only by case gets a numbered folder. */
export async function openTypeFolder(out: string, type: string, taken: Names, onNote: OnNote): Promise<TypeFolder> {
  const stem = `type=${fileStem(type)}`;
  for (let number = 1; ; number++) {
    const name = number > 1 ? `${stem}_${number}` : stem;
    const path = join(out, name);
    if (!taken.has(name)) return { path: join(out, taken.claim(name)), files: [], columns: [] };
    if (!taken.hasExactly(name) || !existsSync(path)) continue;
    const files = await filesIn(path, onNote);
    if (files.every(({ info }) => !info || info.type === type)) return { path, files, columns: merged(files, onNote) };
  }
}

async function filesIn(folder: string, onNote: OnNote): Promise<StoredFile[]> {
  const files: StoredFile[] = [];
  const names = readdirSync(folder, { recursive: true }) as string[];
  for (const name of names.filter((each) => /[\\/][^._\\/][^\\/]*\.parquet$/.test(each)).sort()) {
    const path = join(folder, name);
    const file = describe(path, await readFooter(path));
    if (file) files.push(file);
    else onNote(`another program wrote ${path}, so its records and units are not compared with the new ones`);
  }
  return files;
}

function describe(path: string, { schema, row_groups, key_value_metadata }: FileMetaData): StoredFile | undefined {
  const jsonAt = <T>(wanted: string): T | undefined =>
    JSON.parse(key_value_metadata?.find(({ key }) => key === wanted)?.value ?? "null") ?? undefined;
  const about = jsonAt<Record<string, Pick<Column, "unit" | "label">>>(ABOUT_KEY);
  const info = jsonAt<PartitionInfo>(PARTITION_KEY);
  if (!about) return undefined;
  if (info && info.version > PARTITION_VERSION) throw new Error(`a newer Wirebind wrote ${path}. Upgrade Wirebind.`);
  const columns =
    info?.columns ??
    schema.slice(1).map((element, i) => ({
      name: element.name,
      path: Object.keys(OWN_COLUMNS)[i] ?? UNKNOWN_PATH,
      kind: kindOfElement(element),
      unit: about[element.name]?.unit,
      label: about[element.name]?.label,
    }));
  const groups = row_groups.map((group) => ({
    seq: rangeOf(group, 1) as Range,
    time: rangeOf(group, 2),
  }));
  return { path, info, columns, groups };
}

function rangeOf(group: RowGroup, column: number): Range | undefined {
  const { min_value: low, max_value: high } = group.columns[column].meta_data?.statistics ?? {};
  return low === undefined ? undefined : [Number(low), Number(high)];
}

/** Files of version 1 did not look at each other, and may disagree about a column. */
function merged(files: readonly StoredFile[], onNote: OnNote): Column[] {
  const first = new Map<string, { column: Column; path: string }>();
  const mixed = new Set<string>();
  // Those that say which field a column holds come first.
  for (const { columns, path } of [...files].sort((a, b) => Number(!a.info) - Number(!b.info))) {
    for (const column of columns) {
      const known = first.get(column.name);
      if (!known || (known.column.path === UNKNOWN_PATH && column.path.startsWith("["))) {
        first.set(column.name, { column: { ...column }, path });
      } else if (known.column.unit === column.unit)
        known.column.units = column.units ? { ...known.column.units, ...column.units } : known.column.units;
      else if (!mixed.has(column.name)) {
        mixed.add(column.name);
        const [a, b] = [known.column.unit, column.unit].map((unit) => unit ?? "no unit");
        const fault = `the column ${column.name} has ${a} in ${known.path} and ${b} in ${path}`;
        onNote(printable(`${fault}. To part them, export the logs again into a new folder.`));
      }
    }
  }
  return [...first.values()].map(({ column }) => column);
}
