import type { Command } from "commander";
import { printableJson } from "../io/terminal.ts";
import { addFilterFlags, FILES_HELP, type InputFlags, readInputs } from "./log-input.ts";
import { summarize } from "./terminal/summary.ts";

export function define(command: Command): void {
  command
    .description("count the records, losses and damage in logs or captures")
    .argument("<file...>", FILES_HELP)
    .option("--json", "print the report as JSON");
  addFilterFlags(command).action(async (files: string[], flags: InputFlags & { json?: boolean }) => {
    const report = await readInputs(files, flags, {
      notices: flags.follow === true,
      onUnmatched: (line) => console.error(line),
    });
    process.stdout.write(flags.json ? printableJson(report) : summarize(report));
  });
}
