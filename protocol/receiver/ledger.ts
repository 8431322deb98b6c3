/** Keeps the counts of a whole input, by device and record type, as its runs come and go. */
import type { Report, StreamReport } from "./events.ts";

export type Counts = Omit<StreamReport, "device" | "type" | "lost" | "refusal" | "fromText">;

export interface Counted {
  readonly device: string;
  readonly name: string;
  readonly counts: Counts;
  readonly refusal: StreamReport["refusal"];
  readonly fromText?: true;
}

/** Noise must not grow the report without end, so what comes after these many is lumped or left out. */
const MAX_ROWS = 4096;
const MAX_PROBLEMS = 32;

export function noCounts(): Counts {
  return { records: 0, dropped: 0, refused: 0, lostOnWire: 0, unreadable: 0, earlier: 0, repeats: 0, bytes: 0 };
}

export class Ledger {
  frames = 0;
  consoleLines = 0;
  resent = 0;
  reboots = 0;
  doubtfulRuns = 0;
  private damagedBytes = 0;
  private readonly problems = new Set<string>();
  private readonly ended = new Set<Counted>();
  private readonly open = new Set<Counted>();
  private readonly closed = new Map<string, StreamReport>();

  damage(bytes: number, message: string): void {
    this.damagedBytes += bytes;
    if (this.problems.size < MAX_PROBLEMS) this.problems.add(message);
  }

  /** Includes a stream in reports. Its names may still change, so it is only added up when asked for or closed. */
  add(stream: Counted): void {
    this.open.add(stream);
  }

  /** Rows come in the order in which their streams first ended. The stream may yet go on in another session. */
  end(stream: Counted): void {
    if (this.open.delete(stream)) this.ended.add(stream);
  }

  close(stream: Counted): void {
    if (this.open.delete(stream) || this.ended.delete(stream)) addTo(this.closed, stream);
  }

  report(): Report {
    const rows = new Map([...this.closed].map(([key, row]) => [key, { ...row }]));
    for (const stream of [...this.ended, ...this.open]) addTo(rows, stream);
    const streams = [...rows.values()];
    const problems = [...this.problems];
    return {
      ...totalsOf(streams, problems),
      frames: this.frames,
      damagedBytes: this.damagedBytes,
      consoleLines: this.consoleLines,
      reboots: this.reboots,
      doubtfulRuns: this.doubtfulRuns,
      ...(streams.some(({ fromText }) => fromText) && { fromText: true }),
      ...(this.resent > 0 && { resent: this.resent }),
      streams,
      problems,
    };
  }
}

export function totalsOf(
  streams: StreamReport[],
  problems: string[],
): Pick<Report, "complete" | "records" | "lost" | "repeats"> {
  const lost = streams.reduce((sum, row) => sum + row.lost, 0);
  return {
    complete: lost === 0 && problems.length === 0,
    records: streams.reduce((sum, row) => sum + row.records, 0),
    lost,
    repeats: streams.reduce((sum, row) => sum + row.repeats, 0),
  };
}

function addTo(rows: Map<string, StreamReport>, { device, name, counts, refusal, fromText }: Counted): void {
  const fits = rows.size < MAX_ROWS || rows.has(streamKey({ device, type: name }));
  const names = fits ? { device, type: name } : { device: "(others)", type: "(others)" };
  const key = streamKey(names);
  const row: StreamReport = rows.get(key) ?? Object.assign({ ...names, records: 0, lost: 0 }, noCounts());
  for (const count of Object.keys(counts) as (keyof Counts)[]) row[count] += counts[count];
  row.lost = row.dropped + row.refused + row.lostOnWire + row.unreadable;
  if (refusal) row.refusal = refusal;
  if (fromText) row.fromText = true;
  rows.set(key, row);
}

/** Tells a device's stream of a type from every other, whatever characters the names hold. */
export function streamKey({ device, type }: { readonly device: string; readonly type: string }): string {
  return `${device.length} ${device}${type}`;
}
