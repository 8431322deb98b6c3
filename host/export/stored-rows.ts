/** Tells whether an earlier export holds a record already. SQLite and partitioned Parquet both go by this. */
import { MIN_RATE } from "../../protocol/receiver/clock.ts";
import type { Reading, RecordsEvent } from "../../protocol/receiver/events.ts";
import { frameId, isSameFrame } from "../../protocol/receiver/identity.ts";
import { counted, grouped } from "../io/quantities.ts";

/** Ends the `frame` of a row whose device is a stand-in, so that a later export can put the real name in its place. */
const UNNAMED = "?";

export interface StoredRow {
  readonly device: string;
  /** Undefined in a row of version 1, which the caller has found to have the record's content. */
  readonly frame: string | undefined;
  readonly time: number | null;
  /** A row of version 1 that is known to come from this very recording of the frame. */
  readonly exact?: boolean;
}

/** What goes into the column `frame`. */
export function frameCell(event: RecordsEvent): string {
  return frameId(event) + (event.stream.named ? "" : UNNAMED);
}

export function isUnnamed({ frame, device }: StoredRow, { stream }: RecordsEvent): boolean {
  return frame === undefined ? device === stream.standIn : frame.endsWith(UNNAMED);
}

/** How far two recordings may differ in a record's time. A later boot takes longer than this to reach the same uptime. */
export function slackMs({ uptimeMs }: Reading): number {
  return Math.max(1, MIN_RATE * uptimeMs);
}

/** 0 for the same frame of the same recording, more for that of another recording, and Infinity for another frame. */
function distance(row: StoredRow, event: RecordsEvent, record: Reading): number {
  const { time } = record;
  const apartMs = row.time === null || time === null ? undefined : Math.abs(row.time - time.getTime());
  const id = row.frame?.replace(UNNAMED, "");
  if (row.exact || id === frameId(event)) return 0;
  const same = id === undefined ? (apartMs ?? 0) <= slackMs(record) : isSameFrame(id, event);
  return same ? 1 + (apartMs ?? slackMs(record)) : Number.POSITIVE_INFINITY;
}

/** Matches the records of one export with stored rows, and counts the outcomes. */
export class Overlap {
  added = 0;
  private found = 0;
  private renamed = 0;
  private doubtful = 0;

  /**
   * The row that holds this record, if any, and whether it is to take the record's device and frame. `rows` have the
   * record's `seq`. A row is one record, so the caller leaves out those that were matched before.
   */
  match<Row extends StoredRow>(
    rows: readonly Row[],
    event: RecordsEvent,
    record: Reading,
  ): { row: Row; rename: boolean } | undefined {
    const { named, device } = event.stream;
    // Two boards can send the same bytes, and only their names tell them apart, or else their ports.
    const isItsDevice = (row: Row): boolean =>
      row.device === device ||
      isUnnamed(row, event) === named ||
      (!named && (row.time === null || record.time === null));
    const [best] = rows
      .filter(isItsDevice)
      .map((row) => ({ row, distance: distance(row, event, record) }))
      .filter(({ distance }) => Number.isFinite(distance))
      .sort((a, b) => a.distance - b.distance || Number(b.row.device === device) - Number(a.row.device === device));
    if (!best) return undefined;
    const { row } = best;
    const rename = named && (row.device !== device || row.frame?.endsWith(UNNAMED) === true);
    this.found++;
    if (rename && row.device !== device) this.renamed++;
    if (record.time === null || row.time === null) this.doubtful++;
    return { row, rename };
  }

  /** Counts a record that turned out to be there when it was being added. */
  countFound(): void {
    this.found++;
  }

  report(place: string, onNote: (message: string) => void): void {
    const { added, found, renamed, doubtful } = this;
    onNote(`added ${counted(added, "record")} to ${place}${found ? `; ${grouped(found)} were there already` : ""}`);
    if (renamed) onNote(`${counted(renamed, "record")} from before the board said its name took that name`);
    if (doubtful) {
      onNote("a raw capture has no times: if those are other boots with the same bytes, export them in one command");
    }
  }
}

/** The `frame` of a row that is renamed. It keeps its identity, so that its own recording still finds it. */
export function namedFrame(frame: string): string {
  return frame.replace(UNNAMED, "");
}
