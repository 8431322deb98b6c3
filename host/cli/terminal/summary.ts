/** Reports and notices, in words. */

import type { LinkEvent, Report, StreamReport } from "../../../protocol/receiver/events.ts";
import { printable } from "../../../protocol/receiver/printable.ts";
import { describeRefusal } from "../../../protocol/receiver/refusals.ts";
import { counted, grouped } from "../../io/quantities.ts";
import { describeSettings } from "./settings.ts";

const DOUBT = "cannot be told from a repeat of earlier frames; the records are kept, and may be there twice";

export function summarize(report: Report): string {
  const facts = [
    counted(report.records, "record"),
    report.lost > 0 ? `${grouped(report.lost)} lost` : !report.fromText && "none lost",
    report.resent && `${grouped(report.resent)} sent again`,
    report.repeats > 0 && `${counted(report.repeats, "repeat")} left out`,
    report.damagedBytes > 0 && counted(report.damagedBytes, "damaged byte"),
    report.reboots > 0 && counted(report.reboots, "reboot"),
    report.consoleLines > 0 && counted(report.consoleLines, "console line"),
  ];
  const lines = [
    facts.filter(Boolean).join(", "),
    ...report.streams.map((stream) => `  ${describeStream(stream)}`),
    ...report.problems.map((problem) => `  damage: ${problem}`),
  ];
  if (report.fromText)
    lines.push("  note: losses and damage cannot be known for text, which has no counter or checksum");
  if (report.doubtfulRuns > 0) lines.push(`  note: ${counted(report.doubtfulRuns, "run")} ${DOUBT}`);
  return `${lines.join("\n")}\n`;
}

function describeStream(stream: StreamReport): string {
  const counts: [number, string][] = [
    [stream.dropped, "dropped on the device (its queue was full)"],
    [stream.refused, describeRefusal(stream.refusal)],
    [stream.lostOnWire, "lost on the wire"],
    [stream.unreadable, "unreadable"],
    [stream.earlier, "written before the recording began"],
    [stream.repeats, "that arrived again and were left out"],
  ];
  const notes = counts.filter(([count]) => count > 0).map(([count, what]) => `, ${grouped(count)} ${what}`);
  if (stream.refusal && stream.refused === 0) notes.push(`; before that, ${describeRefusal(stream.refusal)}`);
  return `${printable(`${stream.device}/${stream.type}`)}: ${counted(stream.records, "record")}${notes.join("")}`;
}

/** For a fault that may come again and again, what tells it from others. */
export function faultKey(event: LinkEvent): string | undefined {
  if (event.kind === "gap") return `${event.device} ${event.type}`;
  if (event.kind === "refused") return `${event.device} refused ${event.field}`;
  return event.kind === "damage" ? `${event.device} ${event.message}` : undefined;
}

/** A line for stderr, or undefined for an event that needs none. */
export function describeEvent(event: LinkEvent): string | undefined {
  if (event.kind === "records") return undefined;
  const device = `[${printable(event.device)}]`;
  switch (event.kind) {
    case "console":
      return `${device} ${event.text}`;
    case "run":
      if (event.doubtful) return `${device} -- a new run begins, which ${DOUBT}`;
      return event.reboot ? `${device} -- rebooted: a new run begins` : undefined;
    case "gap":
      return `${device} -- ${counted(event.count, `${printable(event.type)} record`)} missing from seq ${event.seq}`;
    case "refused":
      return `${device} -- ${describeRefusal(event)}, at seq ${event.seq}`;
    case "settings":
      return `${device} -- ${describeSettings(event)}`;
    case "damage":
      return `${device} -- damage: ${event.message}`;
  }
}
