/** Reads a recording once to its end before anything is sent: for its type, its pace, and all that is wrong with it. */
import { fieldIndex } from "../../../protocol/bind/fields.ts";
import type { ReadOptions } from "../../../protocol/bind/format.ts";
import { recordOf } from "../../../protocol/declare/constructors.ts";
import { decodeItems } from "../../../protocol/documents/streams.ts";
import { NAMING, pathsByType } from "../../../protocol/formats/table/field-paths.ts";
import type { Row } from "../../../protocol/formats/table/layout.ts";
import { fieldNames, splitUnit } from "../../../protocol/formats/table/names.ts";
import { Nesting } from "../../../protocol/formats/table/nesting.ts";
import type { Column } from "../../../protocol/formats/table/scanner.ts";
import type { RecordType, Type } from "../../../protocol/schema/types.ts";
import { setOwn } from "../../../protocol/schema/values.ts";
import { partsOf, unitsOf } from "../../../protocol/schema/walk.ts";
import { ColumnProfile } from "./infer.ts";
import { type Recording, type Rows, readRows } from "./table.ts";
import { findTimeColumn, type TimeOptions } from "./time-column.ts";
import { Timeline } from "./timeline.ts";

export interface PlanOptions extends ReadOptions, TimeOptions {
  /** The rows' type, or the name for the one that is inferred. */
  readonly type: RecordType | string;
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
  const { type: given, onNote, onBadLine, verbatim } = options;
  const quiet = { ...options, onNote: undefined, onBadLine: onBadLine && (() => {}) };
  let sample: Rows | undefined;
  let timeline: Timeline | undefined;
  let profiles: ColumnProfile[] = [];
  let count = 0;
  const check = typeof given === "string" ? undefined : valuesByType(given, recording, quiet);
  for await (const { columns, rows } of readRows(recording, options)) {
    if (rows.length === 0) continue;
    if (!sample && !check) profiles = columns.map((column, index) => new ColumnProfile(column, index, verbatim));
    sample ??= { columns, rows };
    timeline ??= new Timeline(findTimeColumn(sample, options));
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
  const inferred: Values = (row) => {
    const value = {};
    for (const { name, read } of fields) setOwn(value, name, read(row));
    return value;
  };
  const type =
    typeof given === "string"
      ? recordOf(
          given,
          fields.map(({ name, type }) => ({ name, type })),
        )
      : given;
  for (const { column, note } of profiles) if (note) onNote(`the column ${column.name} ${note}`);
  if (check) for (const note of misfits(type, first, verbatim)) onNote(note);
  for (const note of timeline.notes()) onNote(note);

  async function* rows(): AsyncGenerator<TimedRow> {
    const times = new Timeline(findTimeColumn(first, options));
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

const indexOf = fieldIndex(NAMING);

function misfits(record: RecordType, { columns, rows }: Rows, verbatim = false): string[] {
  const headings = columns.map(({ name }) => name);
  const nesting = new Nesting(headings);
  for (const { cells, literal } of rows) nesting.learn(cells, literal);
  const paths = verbatim ? headings.map((heading) => [heading]) : pathsByType(headings, nesting, record);
  return columns.flatMap((column, index) => misfit(record, column, paths[index]) ?? []);
}

/** Describes what decoding would ignore: a column that is no field, and a unit that is not the field's. */
function misfit(record: RecordType, column: Column, steps: readonly string[]): string | undefined {
  const units = unitsAt(record, steps);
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
