import { type Command, Option } from "commander";
import { type Exporter, type ExportOptions, isSingleOutput } from "../export/exporter.ts";
import { exportByGuess, findSchemas } from "../export/first-pass.ts";
import { formatOfFile, OUTPUTS, refuseBinaryOnTerminal } from "../export/formats.ts";
import { runExport } from "../export/open.ts";
import { UsageError } from "../io/errors.ts";
import { isPipe } from "../io/files.ts";
import { rereadable } from "../io/rereadable.ts";
import { EXIT_COMPLETE, EXIT_FAILED } from "./exit.ts";
import { checkUnits, unitsOption } from "./flags/units.ts";
import { misplaced } from "./flags/values.ts";
import { addFilterFlags, FILES_HELP, type InputFlags, type ReadHooks, readInputs } from "./log-input.ts";
import { onStopSignal } from "./signals.ts";
import { summarize } from "./terminal/summary.ts";

interface Flags extends InputFlags {
  readonly format?: string;
  readonly out?: string;
  readonly partition?: boolean;
  readonly units?: boolean;
}

export function define(command: Command): void {
  const formats = new Option("--format <format>", "by default that of --out's extension, or else text");
  command
    .description("write the records of logs or captures in another format")
    .argument("<file...>", FILES_HELP)
    .addOption(formats.choices(Object.keys(OUTPUTS)))
    .addOption(misplaced("--to <format>", "decode names its output with --format."))
    .option(
      "--out <file>",
      "write to this file in place of stdout; csv, tsv, parquet and binary give a file for each record type",
    )
    .addOption(unitsOption())
    .option("--partition", "write Parquet into the folder --out, by type and day");
  addFilterFlags(command).action(decode);
}

async function decode(files: string[], flags: Flags): Promise<void> {
  const notes: string[] = [];
  const onNote = (note: string): void => void (flags.follow ? process.stderr.write(`${note}\n`) : notes.push(note));
  const options = { ...outputOf(flags), onNote };
  const { format, out } = options;
  if (format === "parquet") (await import("../io/v8-flags.ts")).inlineLess();
  else if (format !== "text" && format !== "ndjson") (await import("../io/v8-flags.ts")).collectGarbageEarly();
  const needsSchemas = OUTPUTS[format].perType && !flags.follow;
  const inputs = needsSchemas ? await rereadable(files) : () => files;
  let summary = "";

  const read = (onEvents: ReadHooks["onEvents"]): Promise<unknown> =>
    readInputs(inputs(), flags, { notices: false, packed: "columns", onEvents });
  const run = (streams: ExportOptions["streams"], use: (exporter: Exporter) => Promise<void>): Promise<boolean> => {
    notes.length = 0;
    return runExport({ ...options, streams }, files, use);
  };
  const feed = async (exporter: Exporter, again = false): Promise<void> => {
    // An import that is simply killed leaves a journal, without which the database cannot be copied.
    const rollBack = (): void => {
      exporter.close?.();
      process.stderr.write(`wirebind: stopped; ${out} is as it was\n`);
      process.exit(EXIT_FAILED);
    };
    const undo = format === "sqlite" && !flags.follow ? onStopSignal(rollBack) : undefined;
    const report = await readInputs(inputs(), flags, {
      notices: !again,
      packed: format !== "parquet" ? undefined : options.partition ? "frames" : "columns",
      terminal: options.terminal,
      onUnmatched: onNote,
      onEvents: (events, caughtUp) =>
        exporter.write(
          events.filter((event) => event.kind === "records"),
          caughtUp,
        ),
    });
    undo?.();
    summary = summarize(report);
  };

  // What has gone into a pipe cannot be taken back, and in other formats a first pass is a small part of the time.
  const mayGuess = format === "parquet" && !options.partition && !isSingleOutput(options) && !files.some(isPipe);
  const finished = mayGuess
    ? await exportByGuess(read, run, feed)
    : await run(needsSchemas ? await findSchemas(read) : undefined, feed);
  if (finished) process.stderr.write(summary + notes.map((note) => `${note}\n`).join(""));
  else process.exitCode = EXIT_COMPLETE;
}

function outputOf(flags: Flags): Omit<ExportOptions, "open" | "onNote"> {
  const { partition, follow, units } = flags;
  const out = flags.out === "-" ? undefined : flags.out;
  const format = flags.format ?? (partition ? "parquet" : out === undefined ? "text" : formatOfFile(out));
  if (!format) {
    throw new UsageError(
      `the name ${out} tells no format. Add --format with one of ${Object.keys(OUTPUTS).join(", ")}.`,
    );
  }
  if (partition && format !== "parquet") throw new UsageError(`--partition writes parquet, not ${format}`);
  if (partition && out === undefined) throw new UsageError("--partition needs a folder: add --out DIR");
  if (format === "sqlite" && out === undefined) throw new UsageError("sqlite needs a file: add --out run.sqlite");
  if (follow && OUTPUTS[format].perType && OUTPUTS[format].filesOnly) {
    throw new UsageError(`${format} needs all its schemas first, so it cannot --follow. Use sqlite, ndjson or csv.`);
  }
  checkUnits(units, format);
  const terminal = out === undefined && process.stdout.isTTY;
  if (terminal) refuseBinaryOnTerminal(format);
  return { format, out, partition, follow, terminal, units };
}
