/** The process that `serveLive` starts. It lasts as long as its channel to the listener does. */
import { constants, getPriority, setPriority } from "node:os";
import { messageOf } from "../io/errors.ts";
import { LiveDataset } from "./live-dataset.ts";
import type { Start, Started, Update } from "./live-messages.ts";
import { type Dashboard, serve } from "./server/server.ts";

// Where the two compete for a core, logging comes first.
setPriority(Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL / 2));

// Ctrl-C reaches every process of the terminal, and the listener decides what it means.
for (const signal of ["SIGINT", "SIGHUP"]) process.on(signal, () => {});

let dataset: LiveDataset | undefined;
let dashboard: Dashboard | undefined;

process.on("message", (message) => {
  if (dataset) dataset.update(message as Update);
  else void start(message as Start).then((started) => process.send?.(started, () => {}));
});

process.on("disconnect", async () => {
  await dashboard?.close();
  process.exit();
});

async function start(message: Start): Promise<Started> {
  try {
    dataset = new LiveDataset(message);
    dashboard = await serve(dataset, message.flags);
    return { url: dashboard.url, warning: dashboard.warning };
  } catch (error) {
    return { error: messageOf(error) };
  }
}
