import { createReadStream } from "node:fs";
import { basename, extname } from "node:path";
import { type Command, Option } from "commander";
import type { ReadOptions } from "../../protocol/bind/format.ts";
import type { Problem } from "../../protocol/bind/problems.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import type { RecordType, Type } from "../../protocol/schema/types.ts";
import { unitOf } from "../../protocol/schema/walk.ts";
import { fileError, UsageError } from "../io/errors.ts";
import { byteSize, counted, grouped } from "../io/quantities.ts";
import { rereadable } from "../io/rereadable.ts";
import { EXIT_INCOMPLETE } from "./exit.ts";
import { addReadFlags } from "./flags/reading.ts";
import { loadType } from "./flags/schema.ts";
import { positiveInteger, positiveNumber } from "./flags/values.ts";
import { onStopSignal } from "./signals.ts";

interface Flags extends ReadOptions {
  readonly out: string;
  readonly schema?: string;
  readonly type?: string;
  readonly device: string;
  readonly timeColumn?: string;
  readonly timeUnit?: string;
  readonly keepGoing?: boolean;
  readonly batch?: number;
  readonly speed?: number;
  readonly baud?: number;
}

export function define(command: Command): void {
  command
    .description("send a recording through the generated writer, as a board would")
    .argument("<file>", "a CSV or TSV table; - for stdin")
    .requiredOption("--out <file|port|->", "where the frames go")
    .option("--schema <file>", "a module with the rows' record type; without it, the type is inferred")
    .option("--type <name>", "which of the module's types; or the name of the inferred one, by default the file's")
    .option("--device <name>", "the device's name", "replay")
    .option("--time-column <name>", "the column that sets the pace")
    .addOption(
      new Option("--time-unit <unit>", "the unit of that column's numbers").choices([
        "ns",
        "us",
        "ms",
        "s",
        "min",
        "h",
        "days",
      ]),
    )
    .option("--keep-going", "report and leave out the lines that are no rows of the table")
    .option("--batch <n>", "records in a frame", positiveInteger)
    .option(
      "--speed <factor>",
      "this many times the recorded pace; by default 1 to a port, else no pace",
      positiveNumber,
    )
    .option("--baud <rate>", "the speed of the port", positiveInteger);
  addReadFlags(command).action(run);
}

const MAX_LINES_SHOWN = 100;

const say = (line: string): void => void process.stderr.write(`${printable(line)}\n`);

async function run(file: string, flags: Flags): Promise<void> {
  const { planReplay } = await import("../toolchain/replay/plan.ts");
  const type = flags.schema ? await recordType(flags.schema, flags.type) : (flags.type ?? nameOf(file));
  const again = await rereadable([file]);
  const recording = (): AsyncIterable<Uint8Array> => {
    const [input] = again();
    return typeof input === "string" ? createReadStream(input) : input;
  };
  let badLines = 0;
  const onBadLine = ({ message }: Problem): void => {
    if (++badLines <= MAX_LINES_SHOWN) say(message);
  };
  const options = { ...flags, type, onNote: say, onBadLine: flags.keepGoing ? onBadLine : undefined };
  const plan = await planReplay(recording, options).catch((error) => {
    throw error instanceof UsageError ? error : fileError("read", file === "-" ? "stdin" : file, error);
  });
  if (!flags.schema) {
    say(`inferred the record type ${plan.type.name}:`);
    for (const field of plan.type.fields) say(`  ${field.name}: ${describe(field.type)}`);
  }

  const [{ replay }, { openOutput }] = await Promise.all([
    import("../toolchain/replay/replay.ts"),
    import("../toolchain/simulate/output.ts"),
  ]);
  const stop = new AbortController();
  const undo = onStopSignal(() => stop.abort());
  const { sent, refused, bytes } = await replay(plan, {
    ...flags,
    name: flags.device,
    signal: stop.signal,
    openOutput: () => openOutput(flags.out, flags.baud),
    onPace: (ms) => say(`at this pace it takes ${duration(ms)}; --speed changes that`),
    onRefused: (line) => say(`the writer refused line ${line}: a value does not fit its field`),
  }).finally(undo);
  const share = sent < plan.count ? `${grouped(sent)} of ` : "";
  say(
    `sent ${share}${counted(plan.count, "row")} in ${byteSize(bytes)}${refused ? `; ${grouped(refused)} refused` : ""}`,
  );
  if (badLines > 0) say(`left out ${counted(badLines, "line")} that could not be read`);
  if (refused + badLines > 0) process.exitCode = EXIT_INCOMPLETE;
}

function nameOf(file: string): string {
  return file === "-" ? "row" : basename(file, extname(file));
}

async function recordType(module: string, name: string | undefined): Promise<RecordType> {
  const type = await loadType(module, name);
  if (type.kind !== "record") throw new UsageError(`the rows need a record type, and this is a ${type.kind}`);
  return type as RecordType;
}

function describe(type: Type): string {
  const unit = unitOf(type);
  return `${type.kind === "optional" ? `optional ${type.item.kind}` : type.kind}${unit ? ` (${unit})` : ""}`;
}

function duration(ms: number): string {
  const units = Object.entries({ days: 86400e3, hours: 3600e3, min: 60e3 });
  const [unit, size] = units.find(([, each]) => ms >= 2 * each) ?? ["s", 1000];
  return `${Number((ms / size).toFixed(1))} ${unit}`;
}
