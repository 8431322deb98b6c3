import type { LinkEvent, Report } from "../receiver/events.ts";
import { totalsOf } from "../receiver/ledger.ts";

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
export function filterEvents(events: LinkEvent[], { types, devices, since, until }: Filter): LinkEvent[] {
  if (!types && !devices && !since && !until) return events;
  const inRange = ({ time }: { time: Date | null }): boolean =>
    time ? !(since && time < since) && !(until && time > until) : !since && !until;
  return events.flatMap((event): LinkEvent[] => {
    if (event.kind === "damage") return [event];
    const about = event.kind === "records" ? event.records[0] : event;
    if (devices && !devices.includes(about.device)) return [];
    if (types && "type" in about && !types.includes(about.type)) return [];
    if (event.kind !== "records") return inRange(event) ? [event] : [];
    const records = since || until ? event.records.filter(inRange) : event.records;
    return records.length > 0 ? [{ ...event, records }] : [];
  });
}

/** Leaves out the streams that the filter does. Counts are not kept by time: they cover the parts that were read. */
export function filterReport(report: Report, { types, devices }: Filter): Report {
  const streams = report.streams.filter(
    ({ type, device }) => (!types || types.includes(type)) && (!devices || devices.includes(device)),
  );
  return { ...report, ...totalsOf(streams, report.problems), streams };
}
