/** One record type of one device, over all its runs and all its schemas. */
import type { FieldInfo, StreamName } from "../api.ts";
import { leafText, MAX_LEAVES } from "./leaves.ts";
import { type Batch, columnOf, FIRST_LEAF, TIMES } from "./packer.ts";
import { Recent } from "./recent.ts";
import { type Shape, shapeOf } from "./shapes.ts";
import { Track } from "./track.ts";

/** What the log held when listening began, and all since. The two are filled at the same time, so they are kept apart. */
export type Era = 0 | 1;
export const [EARLIER, PRESENT]: readonly Era[] = [0, 1];

export interface Row {
  readonly time: number;
  readonly shape: Shape;
  readonly value: unknown;
}

/** Where a schema's leaf goes: its field (-1 for none), and the field's number for each of the leaf's states. */
interface Slot {
  readonly field: number;
  readonly states: readonly number[] | undefined;
}

const ROW_BYTES = 200;
const ROWS_SHARE = 1 / 4;
const MAX_ROWS_BYTES = 2 << 20;

export class Series implements StreamName {
  readonly device: string;
  readonly type: string;
  /** Of every schema so far. None is ever removed or moved. */
  readonly fields: FieldInfo[] = [];
  omitted = 0;
  latest: Row | undefined;
  /** For the average rate: the records that came in `ms` of unbroken running. */
  readonly totals = { records: 0, ms: 0 };
  readonly tracks: readonly Track[];
  /** Whole records, of types that hold text. */
  readonly rows: readonly Recent<Row>[];
  private latestEra = EARLIER;
  private readonly slots = new WeakMap<Shape, Slot[]>();

  constructor({ device, type }: StreamName, budget: () => number) {
    this.device = device;
    this.type = type;
    this.tracks = [new Track(budget), new Track(budget)];
    this.rows = this.tracks.map(() => new Recent(() => Math.min(MAX_ROWS_BYTES, budget() * ROWS_SHARE)));
  }

  add(batch: Batch, era: Era): void {
    const shape = shapeOf(batch.fingerprint, () => batch.schema);
    const times = columnOf(batch, TIMES);
    const time = times[batch.count - 1];
    this.tracks[era].append(times, this.columnsOf(batch), batch.broken, batch.lost);
    // An object takes several times the bytes of its CBOR.
    const bytes = ROW_BYTES + (8 * batch.bytes) / batch.count;
    if (shape.hasText) for (const row of rowsOf(batch)) this.rows[era].push(row, row.time, bytes);
    if (era < this.latestEra) return;
    const continues = this.latest !== undefined && (!batch.broken || batch.lost > 0);
    const records = continues ? batch.count : batch.count - 1;
    this.totals.records += records;
    this.totals.ms += Math.max(0, time - (continues ? (this.latest as Row).time : times[0]));
    this.latest = { time, shape, value: batch.latest };
    this.latestEra = era;
  }

  /** A batch's values, by field. */
  columnsOf(batch: Batch): (Float64Array | undefined)[] {
    const slots = this.slotsOf(shapeOf(batch.fingerprint, () => batch.schema));
    const columns = this.fields.map((): Float64Array | undefined => undefined);
    for (const [leaf, { field, states }] of slots.entries()) {
      const column = columnOf(batch, FIRST_LEAF + leaf);
      if (field >= 0) columns[field] = states ? column.map((state) => states[state] ?? Number.NaN) : column;
    }
    return columns;
  }

  /** A record's values as text, by field. */
  textsOf({ shape, value }: Row): (string | null)[] {
    const slots = this.slotsOf(shape);
    const texts = this.fields.map((): string | null => null);
    for (const [leaf, { field }] of slots.entries()) if (field >= 0) texts[field] = leafText(shape.leaves[leaf], value);
    return texts;
  }

  /** Fields are matched by name and unit, and states by name, so a new schema never redraws old values as others. */
  private slotsOf(shape: Shape): Slot[] {
    const known = this.slots.get(shape);
    if (known) return known;
    const { fields } = this;
    const taken = new Set<number>();
    const slots = shape.leaves.map(({ name, label, unit, display, single, states: own }): Slot => {
      const same = (old: FieldInfo, index: number): boolean =>
        old.name === name && old.unit === unit && old.display === display && !taken.has(index);
      const found = fields.findIndex(same);
      if (found < 0 && fields.length === MAX_LEAVES) return { field: -1, states: undefined };
      const field = found < 0 ? fields.length : found;
      const old = fields.at(field);
      const states = own && [...new Set([...(old?.states ?? []), ...own])];
      fields[field] = { name, label, unit, display, states, single: single && (old?.single ?? true) };
      taken.add(field);
      const numbers = own?.map((state) => (states as string[]).indexOf(state));
      return { field, states: numbers?.some((number, position) => number !== position) ? numbers : undefined };
    });
    this.omitted = Math.max(this.omitted, shape.omitted + slots.length - taken.size);
    this.slots.set(shape, slots);
    return slots;
  }
}

export function rowsOf(batch: Batch): Row[] {
  const shape = shapeOf(batch.fingerprint, () => batch.schema);
  const times = columnOf(batch, TIMES);
  return (batch.values ?? []).map((value, i) => ({ time: times[i], shape, value }));
}
