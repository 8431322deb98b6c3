/** The arguments that the commands which read logs have in common, and the reading itself. */

import { type Command, InvalidArgumentError } from "commander";
import type { LinkEvent, Report } from "../../protocol/receiver/events.ts";
import type { Packing } from "../../protocol/receiver/packed-event.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { UsageError } from "../io/errors.ts";
import { statOf } from "../io/files.ts";
import { Progress } from "../io/progress.ts";
import { counted } from "../io/quantities.ts";
import { laterFiles } from "../log/folder.ts";
import { type LogInput, LogReader } from "../log/reader.ts";
import { EXIT_COMPLETE, EXIT_INCOMPLETE } from "./exit.ts";
import { durationMs, repeatable } from "./flags/values.ts";
import { onStopSignal } from "./signals.ts";
import { describeEvent, faultKey } from "./terminal/summary.ts";

export interface InputFlags {
  readonly type?: string[];
  readonly device?: string[];
  readonly since?: Date;
  readonly until?: Date;
  readonly follow?: boolean;
}

export const FILES_HELP = "logs or raw captures, gzipped or not; - for stdin";

export function addFilterFlags(command: Command): Command {
  return command
    .option("--type <name>", "only this record type (repeatable)", repeatable)
    .option("--device <name>", "only this device (repeatable)", repeatable)
    .option("--since <time>", "from this time: ISO 8601, UTC unless it has a zone, or an age such as 90m", parseTime)
    .option("--until <time>", "up to and including this time", parseTime)
    .option("--follow", "wait for more at the end of the log, until Ctrl-C");
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;

function parseTime(text: string): Date {
  if (/^\d[\d.]*[a-z]+$/.test(text)) return new Date(Date.now() - durationMs(text));
  const [, day, clock = "00:00", zone = "Z"] = ISO_TIME.exec(text) ?? [];
  const time = new Date(`${day}T${clock}${zone}`);
  // Date would take 30 February for a day in March.
  if (!Number.isNaN(time.getTime()) && new Date(day).toISOString().startsWith(day)) return time;
  throw new InvalidArgumentError("Write it as 2026-01-05T10:00:00Z, as 2026-01-05, or as an age such as 90m.");
}

export interface ReadHooks {
  /** Whether console text, gaps and damage go to stderr as they are found. */
  readonly notices: boolean;
  /** Whether `onEvents` prints to a terminal, where the progress bar must make way. */
  readonly terminal?: boolean;
  /** For an `onEvents` that keeps no event: what it does with the records. */
  readonly packed?: Packing;
  /** Gets the events, some at a time. `caughtUp` says that a log being followed has no more for now. */
  onEvents?(events: LinkEvent[], caughtUp: boolean): Promise<void> | void;
  /** Gets a line for each --type or --device that matched nothing, and one if the log has later parts. */
  onUnmatched?(line: string): void;
}

/** A badly damaged file has a notice for every frame. The summary has the totals. */
const MAX_FAULT_NOTICES = 20;

/** Reads the files with a progress bar, and sets the exit status by what it finds. */
export async function readInputs(files: readonly LogInput[], flags: InputFlags, hooks: ReadHooks): Promise<Report> {
  const { type: types, device: devices, since, until, follow } = flags;
  if (since && until && since > until) throw new UsageError("--since is later than --until");
  const stopping = new AbortController();
  const onNote = (note: string): void => console.error(printable(note));
  const { packed } = hooks;
  const reader = new LogReader(files, {
    types,
    devices,
    since,
    until,
    follow,
    signal: stopping.signal,
    onNote,
    packed,
  });
  const progress = new Progress(totalBytes(files));
  const undo = follow ? onStopSignal(() => stopping.abort()) : undefined;
  let faults = 0;
  try {
    for await (const events of reader.events()) {
      for (const event of hooks.notices ? events : []) {
        const line = describeEvent(event);
        if (!line || (!follow && faultKey(event) && ++faults > MAX_FAULT_NOTICES)) continue;
        progress.clear();
        process.stderr.write(`${line}\n`);
      }
      if (hooks.terminal) progress.clear();
      await hooks.onEvents?.(events, reader.caughtUp);
      if (!follow) progress.update(reader.bytesRead);
    }
  } finally {
    undo?.();
    progress.clear();
  }
  for (const line of unmatched(flags, reader.unfilteredReport())) hooks.onUnmatched?.(line);
  if (!follow) for (const line of unread(files)) hooks.onUnmatched?.(line);
  const report = reader.report();
  process.exitCode = report.complete ? EXIT_COMPLETE : EXIT_INCOMPLETE;
  return report;
}

/** Says so if the log goes on in files that were not named, and how to name them all. */
function unread(files: readonly LogInput[]): string[] {
  const paths = files.filter((file) => typeof file === "string");
  const later = laterFiles(paths);
  if (later.length === 0) return [];
  const some = later.length > 2 ? `${later[0]} to ${later.at(-1)}` : later.join(" and ");
  const all = patternsFor([...paths, ...later]).join(" ");
  return [
    printable(
      `the log has ${counted(later.length, "later part")}, not read here: ${some}. To read it all, name them too: ${all}`,
    ),
  ];
}

/** Arguments for a shell that name these files, with a wildcard for the parts of a series if there are many. */
function patternsFor(paths: readonly string[]): string[] {
  const quoted = (text: string): string => (/^[\w./@:+,=-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
  const pattern = (path: string): string => {
    const [, before, after] = /^(.+_part)\d{4,}([^/\\]*)$/.exec(path) ?? [];
    return before && paths.length > 4 ? `${quoted(before)}*${quoted(after)}` : quoted(path);
  };
  return [...new Set(paths.map(pattern))];
}

function unmatched(flags: InputFlags, { streams }: Report): string[] {
  return (["type", "device"] as const).flatMap((flag) => {
    const found = [...new Set(streams.map((stream) => stream[flag]))];
    const there = `${flags.since || flags.until ? "that part of the input" : "the input"} has ${found.join(", ") || "no records"}`;
    const missing = (flags[flag] ?? []).filter((name) => !found.includes(name));
    return missing.map((name) => printable(`--${flag} ${name} matches nothing: ${there}`));
  });
}

/** Undefined if the size of any is unknown. A file that cannot be read is for the reader to report. */
function totalBytes(files: readonly LogInput[]): number | undefined {
  const stats = files.map((file) => (typeof file === "string" ? statOf(file) : undefined));
  return stats.every((file) => file?.isFile()) ? stats.reduce((sum, file) => sum + (file?.size ?? 0), 0) : undefined;
}
