/** Selects the records of one type from events, as chunks of columns. */
import { ON_HOST } from "../schema/on-host.ts";
import type { RecordShape } from "../schema/types.ts";
import { columnOfValues, type PackedColumn, packedColumns } from "./column-plan.ts";
import type { Chunk } from "./column-types.ts";
import type { LiveEvent, Reading, RecordsEvent } from "./events.ts";
import { copyStamps } from "./packed-columns.ts";
import { isPacked, type PackedRecords } from "./packed-event.ts";
import { projection } from "./projection.ts";

/** How to read one version of a type. */
interface Plan {
  readonly sent: RecordShape;
  readonly wanted: RecordShape;
  readonly convert: ReturnType<typeof projection>;
  readonly packed: PackedColumn | undefined;
}

/** What goes into one chunk: frames if `fromFrames`, or else objects. */
interface Part {
  readonly device: string;
  readonly plan: Plan;
  readonly timed: boolean;
  readonly fromFrames: boolean;
  readonly frames: PackedRecords[];
  readonly records: Reading<unknown>[];
  length: number;
}

export class ColumnSelector {
  /** Why the last chunks stop early: the record after them does not fit the type. */
  misfit: unknown;
  private readonly plans = new WeakMap<RecordShape, Plan>();

  constructor(private readonly wanted: RecordShape | undefined) {}

  select(events: readonly LiveEvent[]): Chunk<unknown>[] {
    const parts: Part[] = [];
    // Boards and types take turns frame by frame, so each has a chunk of its own under way.
    const latest = new Map<string, Map<string, Part>>();
    let stream: RecordsEvent["stream"] | undefined;
    let part: Part | undefined;
    try {
      for (const event of events) {
        if (event.kind !== "records") continue;
        const { type, device } = event.stream;
        if (this.wanted && type.name !== this.wanted.name) continue;
        if (event.stream !== stream) part = latest.get(device)?.get(type.name);
        stream = event.stream;
        const plan = part?.plan.sent === type ? part.plan : this.planFor(type);
        const packed = ON_HOST && plan.packed && isPacked(event) ? event.packed : undefined;
        const [fromFrames, timed] = [packed !== undefined, packed ? packed.timed : event.records[0].time !== null];
        if (part?.plan !== plan || part.fromFrames !== fromFrames || part.timed !== timed) {
          part = { device, plan, timed, fromFrames, frames: [], records: [], length: 0 };
          parts.push(part);
          latest.set(device, (latest.get(device) ?? new Map()).set(type.name, part));
        }
        if (ON_HOST && packed) {
          part.frames.push(packed);
          part.length += packed.length;
        } else addObjects(part, event.records);
      }
    } catch (error) {
      this.misfit = error;
    }
    return parts.filter(({ length }) => length > 0).map(chunkOf);
  }

  private planFor(sent: RecordShape): Plan {
    const { wanted = sent } = this;
    const plan = this.plans.get(sent) ?? {
      sent,
      wanted,
      convert: projection(sent, wanted),
      packed: ON_HOST ? packedColumns(sent, wanted) : undefined,
    };
    this.plans.set(sent, plan);
    return plan;
  }
}

function addObjects(part: Part, records: readonly Reading[]): void {
  const { convert } = part.plan;
  for (const record of records) {
    part.length = part.records.push(convert ? { ...record, value: convert(record.value) } : record);
  }
}

function chunkOf({ device, plan, timed, fromFrames, frames, records, length }: Part): Chunk<unknown> {
  const { sent, wanted } = plan;
  const [seq, uptimeMs] = [new Float64Array(length), new Float64Array(length)];
  const time = timed ? new Float64Array(length) : null;
  if (ON_HOST) copyStamps(frames, seq, uptimeMs, time);
  for (const [i, record] of records.entries()) {
    seq[i] = record.seq;
    uptimeMs[i] = record.uptimeMs;
    if (time) time[i] = (record.time as Date).getTime();
  }
  const value =
    ON_HOST && fromFrames
      ? plan.packed?.(frames, length)
      : columnOfValues(
          wanted,
          sent,
          records.map((record) => record.value),
        );
  return { type: sent.name, device, length, seq, time, uptimeMs, value: value as object };
}
