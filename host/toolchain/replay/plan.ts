/** Reads a recording once to its end before anything is sent: for its type, its pace, and all that is wrong with it. */
import { fieldIndex } from "../../../protocol/bind/fields.ts";
import type { ReadOptions } from "../../../protocol/bind/format.ts";
import { recordOf } from "../../../protocol/declare/constructors.ts";
import { decodeItems } from "../../../protocol/documents/streams.ts";
import { loosenName, splitUnit } from "../../../protocol/formats/cells.ts";
import { fieldNames } from "../../../protocol/formats/table/header.ts";
import { stepsOf } from "../../../protocol/formats/table/headings.ts";
import type { Row } from "../../../protocol/formats/table/layout.ts";
import type { Column } from "../../../protocol/formats/table/scanner.ts";
import type { RecordType, Type } from "../../../protocol/schema/types.ts";
import { partsOf, unitsOf } from "../../../protocol/schema/walk.ts";
import { ColumnProfile } from "./infer.ts";
import { type Recording, type Rows, readRows } from "./table.ts";
import { findTimeColumn, Timeline } from "./timeline.ts";

export interface PlanOptions extends ReadOptions {
  /** The rows' type, or the name for the one that is inferred. */
  readonly type: RecordType | string;
  readonly timeColumn?: string;
  readonly onNote: (note: string) => void;
}

export interface TimedRow {
  readonly line: number;
  readonly atMs: number;
  readonly value: Record<string, unknown>;
}

export interface Plan {
  readonly type: RecordType;
  readonly count: number;
  readonly durationMs: number;
  /** Reads the recording again. */
  rows(): AsyncGenerator<TimedRow>;
}

type Values = (row: Row) => TimedRow["value"] | Promise<TimedRow["value"]>;

export async function planReplay(recording: Recording, options: PlanOptions): Promise<Plan> {
  const { type: given, timeColumn, onNote } = options;
  const quiet = { ...options, onNote: undefined };
  let sample: Rows | undefined;
  let timeline: Timeline | undefined;
  let profiles: ColumnProfile[] = [];
  let count = 0;
  const check = typeof given === "string" ? undefined : valuesByType(given, recording, quiet);
  for await (const { columns, rows } of readRows(recording, options)) {
    if (rows.length === 0) continue;
    if (!sample && !check) profiles = columns.map((column, index) => new ColumnProfile(column, index));
    sample ??= { columns, rows };
    timeline ??= new Timeline(findTimeColumn(sample, timeColumn));
    for (const row of rows) {
      timeline.next(row);
      for (const profile of profiles) profile.add(row);
      if (check) await check(row);
    }
    count += rows.length;
  }
  if (!sample || !timeline) throw new Error("it has no rows of data");
  const first = sample;

  const names = fieldNames(first.columns.map(({ name }) => name));
  const fields = profiles.map((profile, i) => profile.field(names[i]));
  const inferred: Values = (row) => Object.fromEntries(fields.map(({ name, read }) => [name, read(row)]));
  const type =
    typeof given === "string"
      ? recordOf(
          given,
          fields.map(({ name, type }) => ({ name, type })),
        )
      : given;
  for (const { column, demotion } of profiles) if (demotion) onNote(`the column ${column.name} ${demotion}`);
  if (check) for (const note of first.columns.flatMap((column) => misfit(type, column) ?? [])) onNote(note);
  for (const note of timeline.notes()) onNote(note);

  async function* rows(): AsyncGenerator<TimedRow> {
    const times = new Timeline(findTimeColumn(first, timeColumn));
    const values = check ? valuesByType(type, recording, quiet) : inferred;
    let left = count; // rows that have been added since were not looked at
    for await (const some of readRows(recording, quiet)) {
      for (const row of some.rows) {
        if (left-- === 0) return;
        yield { line: row.line, atMs: times.next(row), value: await values(row) };
      }
    }
  }
  return { type, count, durationMs: timeline.elapsedMs, rows };
}

/** The binding reads the same rows in step, since the time column need not be a field of the type. */
function valuesByType(type: RecordType, recording: Recording, options: ReadOptions): Values {
  const items = decodeItems(type, recording(), "csv", options);
  return async () => (await items.next()).value;
}

const indexOf = fieldIndex({ keyOf: (name, field) => field.column ?? name, loosen: loosenName });

/** Describes what decoding would ignore: a column that is no field, and a unit that is not the field's. */
function misfit(record: RecordType, column: Column): string | undefined {
  const units = unitsAt(record, stepsOf(column.name)) ?? unitsAt(record, [column.name]);
  if (!units) return `the column ${column.name} is no field of ${record.name}, and is left out`;
  const stated = column.unit ?? splitUnit(column.name).unit;
  const declared = stated && units.find((unit) => unit !== stated);
  if (!declared) return undefined;
  return `the column ${column.name} is in ${stated} and its field in ${declared}; values are sent as they are`;
}

/** The units of the values that a heading's steps lead to; undefined if they lead to no field. */
function unitsAt(type: Type | undefined, steps: readonly string[], outer?: string): string[] | undefined {
  if (!type) return undefined;
  if (steps.length === 0 || type.kind === "variant") return Object.values(unitsOf(type, outer));
  const parts = partsOf(type);
  const part = type.kind === "record" ? parts[indexOf(type.fields)(steps[0])] : parts.at(-1);
  return unitsAt(part?.type, part?.step ? steps.slice(1) : steps, type.unit ?? outer);
}
