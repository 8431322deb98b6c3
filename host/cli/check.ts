import { isDeepStrictEqual } from "node:util";
import type { Command } from "commander";
import type { SettingsEvent } from "../../protocol/receiver/events.ts";
import { streamKey } from "../../protocol/receiver/ledger.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { counted } from "../io/quantities.ts";
import { printableJson } from "../io/terminal.ts";
import { inlineLess } from "../io/v8-flags.ts";
import { addFilterFlags, FILES_HELP, type InputFlags, readInputs } from "./log-input.ts";
import { describeSettings, jsonValue } from "./terminal/settings.ts";
import { summarize } from "./terminal/summary.ts";

export function define(command: Command): void {
  command
    .description("count the records, losses and damage in logs or captures")
    .argument("<file...>", FILES_HELP)
    .option("--json", "print the report as JSON");
  addFilterFlags(command).action(async (files: string[], flags: InputFlags & { json?: boolean }) => {
    inlineLess();
    const settings = new Map<string, SettingsRow>();
    const report = await readInputs(files, flags, {
      onEvents: (events) => {
        for (const event of events) if (event.kind === "settings") count(settings, event);
      },
      packed: "columns",
      notices: flags.follow === true,
      onUnmatched: (line) => console.error(line),
    });
    const rows = [...settings.values()];
    if (flags.json)
      process.stdout.write(printableJson(rows.length > 0 ? { ...report, settings: rows.map(rowJson) } : report));
    else process.stdout.write(summarize(report) + rows.map(rowText).join(""));
  });
}

interface SettingsRow {
  readonly last: SettingsEvent;
  readonly changes: number;
}

function count(rows: Map<string, SettingsRow>, event: SettingsEvent): void {
  const before = rows.get(streamKey(event));
  // A reboot may bring other values too.
  const differs = before && !isDeepStrictEqual(before.last.value, event.value);
  const changes = (before?.changes ?? 0) + event.missed + (differs || event.changed.length > 0 ? 1 : 0);
  rows.set(streamKey(event), { last: event, changes });
}

function rowJson({ last: { device, type, schema, value, time }, changes }: SettingsRow): object {
  return { device, type, changes, since: time, value: jsonValue(schema, value) };
}

function rowText({ last, changes }: SettingsRow): string {
  return `  ${printable(last.device)}: ${counted(changes, "change")}; ${describeSettings({ ...last, changed: [], missed: 0 })}\n`;
}
