import type { LinkEvent, RecordsEvent, Report, SettingsEvent } from "../receiver/events.ts";
import { streamKey, totalsOf } from "../receiver/ledger.ts";
import { countOf, timeSpanOf } from "../receiver/packed-event.ts";
import { ON_HOST } from "../schema/on-host.ts";

export interface Filter {
  /** Only records of these types, by name. */
  readonly types?: readonly string[];
  /** Only records from these devices. */
  readonly devices?: readonly string[];
  /** Only records from this time on. */
  readonly since?: Date;
  /** Only records up to and including this time. */
  readonly until?: Date;
}

/** Damage is never filtered out, since there is no telling what it hit. */
function filterEvents(events: LinkEvent[], { types, devices, since, until }: Filter): LinkEvent[] {
  if (!types && !devices && !since && !until) return events;
  const inRange = ({ time }: { time: Date | null }): boolean =>
    time ? !(since && time < since) && !(until && time > until) : !since && !until;
  const [from, to] = [since?.getTime() ?? Number.NEGATIVE_INFINITY, until?.getTime() ?? Number.POSITIVE_INFINITY];
  return events.flatMap((event): LinkEvent[] => {
    if (event.kind === "damage") return [event];
    const about = event.kind === "records" ? namesOf(event) : event;
    if (devices && !devices.includes(about.device)) return [];
    // Records of any type are read against the settings, and those from before the range are for Filtered to thin out.
    if (event.kind === "settings") return until && event.time && event.time > until ? [] : [event];
    if (ON_HOST && types && "type" in about && !types.includes(about.type)) return [];
    if (event.kind !== "records") return inRange(event) ? [event] : [];
    if (!since && !until) return [event];
    const [first, last] = timeSpanOf(event);
    if (last < from || first > to) return [];
    if (first >= from && last <= to) return [event];
    const records = event.records.filter(inRange);
    return records.length > 0 ? [{ ...event, records }] : [];
  });
}

function namesOf({ stream }: RecordsEvent): { device: string; type: string } {
  return { device: stream.device, type: stream.type.name };
}

/** Applies a filter to the events of one input, and to its report. */
export class Filtered {
  /** The records let through a time range, by device and type. */
  private readonly inRange: Map<string, number> | undefined;

  /** The last settings from before the range, which are given out as it begins. */
  private readonly earlier = new Map<string, SettingsEvent>();

  constructor(private readonly filter: Filter) {
    this.inRange = filter.since || filter.until ? new Map() : undefined;
  }

  events(all: LinkEvent[]): LinkEvent[] {
    const events = filterEvents(all, this.filter);
    if (!this.inRange) return events;
    const kept: LinkEvent[] = [];
    for (const event of events) {
      if (event.kind === "settings" && event.time && event.time < (this.filter.since ?? event.time)) {
        this.earlier.set(streamKey(event), { ...event, changed: [], missed: 0 });
        continue;
      }
      if (this.earlier.size > 0 && (event.kind === "records" || event.kind === "settings")) {
        kept.push(...this.earlier.values());
        this.earlier.clear();
      }
      kept.push(event);
      if (event.kind !== "records") continue;
      const key = streamKey(namesOf(event));
      this.inRange.set(key, (this.inRange.get(key) ?? 0) + countOf(event));
    }
    return kept;
  }

  /** A lost record has no time, so losses and damage cover all the parts that were read. */
  report(report: Report): Report {
    const { types, devices } = this.filter;
    const streams = report.streams
      .filter(({ type, device }) => (!types || types.includes(type)) && (!devices || devices.includes(device)))
      .map((row) => (this.inRange ? { ...row, records: this.inRange.get(streamKey(row)) ?? 0 } : row));
    return { ...report, ...totalsOf(streams, report.problems), streams };
  }
}
