/** The process that `serveLive` starts. It lasts as long as its channel to the listener does. */
import { constants, getPriority, setPriority } from "node:os";
import { messageOf } from "../io/errors.ts";
import type { Form, Outcome, Submission } from "./api.ts";
import { LiveDataset } from "./live-dataset.ts";
import type { Answer, Question, Start, Started, Update } from "./live-messages.ts";
import { type Dashboard, serve } from "./server/server.ts";

// Where the two compete for a core, logging comes first.
setPriority(Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL / 2));

// Ctrl-C reaches every process of the terminal, and the listener decides what it means.
for (const signal of ["SIGINT", "SIGHUP"]) process.on(signal, () => {});

let dataset: LiveDataset | undefined;
let dashboard: Dashboard | undefined;

let questions = 0;
const waiting = new Map<number, (outcome: Outcome) => void>();

const boards = {
  forms: [] as readonly Form[],
  submit(submission: Submission): Promise<Outcome> {
    const number = questions++;
    process.send?.({ number, submission } satisfies Question, () => {});
    return new Promise((resolve) => waiting.set(number, resolve));
  },
};

process.on("message", (message: Start | Update | Answer) => {
  if ("flags" in message) void start(message).then((started) => process.send?.(started, () => {}));
  else if ("feed" in message) {
    dataset?.update(message);
    boards.forms = message.forms ?? boards.forms;
  } else {
    waiting.get(message.number)?.(message.outcome);
    waiting.delete(message.number);
  }
});

process.on("disconnect", async () => {
  await dashboard?.close();
  process.exit();
});

async function start(message: Start): Promise<Started> {
  try {
    dataset = new LiveDataset(message);
    dashboard = await serve(dataset, message.flags, message.allowControl ? boards : undefined);
    const { url, warning, secret } = dashboard;
    return { url, warning, secret };
  } catch (error) {
    return { error: messageOf(error) };
  }
}
