import { type Command, Option } from "commander";
import { type FileFormatName, FORMAT_NAMES, formatOfPath } from "../../protocol/formats/names.ts";
import type { Conversion } from "../convert/convert.ts";
import { UsageError } from "../io/errors.ts";
import { EXIT_INCOMPLETE } from "./exit.ts";
import { addReadFlags, wholeNumber } from "./flags/reading.ts";
import { loadType } from "./flags/schema.ts";
import { byteCount, misplaced, positiveInteger } from "./flags/values.ts";

interface Flags extends Omit<Conversion, "to" | "type"> {
  readonly to?: FileFormatName;
  readonly schema?: string;
  readonly type?: string;
}

const READABLE = FORMAT_NAMES.filter((name) => name !== "text" && name !== "diag");

export function define(command: Command): void {
  command
    .description("convert any document from one format to another")
    .argument("<file>", "a document; - for stdin")
    .addOption(new Option("--from <format>", "the input's format, if its name does not tell").choices(READABLE))
    .addOption(new Option("--to <format>", "the output's format, if --out does not tell").choices(FORMAT_NAMES))
    .addOption(misplaced("--format <format>", "convert has two formats: name them with --from and --to."))
    .option("--out <file>", "write to this file in place of stdout")
    .option("--schema <file>", "a module that exports types, to check the document on the way")
    .option("--type <name>", "the type of the document, or of each of its items")
    .option(
      "--keep-going",
      "report and leave out the lines that cannot be read, and the items that do not fit --schema",
    )
    .option("--path <a.b>", "convert only the value at this path", (text) => text.split("."))
    .option("--indent <n>", "indent JSON or XML by this many spaces", wholeNumber)
    .addOption(new Option("--byte-order <order>", "for binary; little by default").choices(["little", "big"]));
  addReadFlags(command)
    .option("--max-depth <n>", "how deep values may nest; 1000 by default", positiveInteger)
    .option("--max-item-bytes <size>", "the largest text, row or item; 64MiB by default", byteCount)
    .action(run);
}

async function run(file: string, flags: Flags): Promise<void> {
  const { schema } = flags;
  const to = flags.to ?? formatOfPath(flags.out ?? "");
  if (!to) throw new UsageError(`name the output's format with --to: ${FORMAT_NAMES.join(", ")}`);
  const needsSchema = flags.type ? "--type" : to === "binary" && "binary";
  if (!schema && needsSchema)
    throw new UsageError(`${needsSchema} needs --schema FILE, a module that exports the type.`);
  const type = schema ? await loadType(schema, flags.type) : undefined;
  const { convert } = await import("../convert/convert.ts");
  if ((await convert(file, { ...flags, to, type })) > 0) process.exitCode = EXIT_INCOMPLETE;
}
