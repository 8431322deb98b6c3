import type { Command } from "commander";
import type { Address } from "../dashboard/address.ts";
import { Progress } from "../io/progress.ts";
import { addWebFlags } from "./flags/web.ts";
import { FILES_HELP } from "./log-input.ts";
import { onStopSignal } from "./signals.ts";
import { summarize } from "./terminal/summary.ts";

export function define(command: Command): void {
  command.description("show a log or capture in the browser, until Ctrl-C").argument("<file...>", FILES_HELP);
  addWebFlags(command).action(view);
}

async function view(files: string[], flags: Address): Promise<void> {
  const [{ FileDataset }, { serve }] = await Promise.all([
    import("../dashboard/file-dataset.ts"),
    import("../dashboard/server/server.ts"),
  ]);
  const dataset = await FileDataset.open(files);
  const dashboard = await serve(dataset, flags);
  const stopped = new Promise<undefined>((resolve) => onStopSignal(() => resolve(undefined)));
  if (dashboard.warning) process.stderr.write(`${dashboard.warning}\n`);
  process.stderr.write(`dashboard at ${dashboard.url} (Ctrl-C stops it)\n`);
  const progress = new Progress(dataset.bytes);
  try {
    const report = await Promise.race([dataset.load((bytes) => progress.update(bytes)), stopped]);
    progress.clear();
    if (report) process.stderr.write(summarize(report));
    await stopped;
  } finally {
    progress.clear();
    dataset.close();
    await dashboard.close();
  }
}
