/** The work of `wirebind listen`: joins the listener to the screen, the dashboard and MQTT. */

import type { Listener } from "../../../protocol/live/listener.ts";
import { openRecordWriter } from "../../export/record-writer.ts";
import { codeOf, fileError } from "../../io/errors.ts";
import { counted } from "../../io/quantities.ts";
import { type OpenOptions, openListener, type Service } from "../../listen/open.ts";
import { Rates } from "../../listen/rates.ts";
import { EXIT_COMPLETE, EXIT_INCOMPLETE } from "../exit.ts";
import { Display, type Selection } from "./display.ts";
import { Screen } from "./screen.ts";
import { summarize } from "./summary.ts";

export interface TerminalOptions extends OpenOptions, Selection {
  /** Undefined to print no records. */
  readonly format: string | undefined;
  readonly units?: boolean;
  readonly durationMs?: number;
  readonly services: readonly Service[];
  readonly signal: AbortSignal;
}

const STATUS_EVERY_MS = 500;
const DRAIN_PATIENCE_MS = 2000;

/** Sets the exit status, and ends the process if a stuck stdout or stderr would keep it alive. */
export async function listenInTerminal(options: TerminalOptions): Promise<void> {
  const writing = { units: options.units, terminal: process.stdout.isTTY, onNote: (note: string) => screen.say(note) };
  const writer = options.format === undefined ? undefined : await openRecordWriter(options.format, writing);
  const listener = await openListener({ ...options, shared: true });
  const logged = options.log !== undefined;
  const screen = new Screen(() => {
    if (logged) screen.say("stdout is closed; logging goes on");
    else if (options.services.length === 0) listener.stop();
  });
  const display = new Display(screen, writer, options);
  let logLoss = "";
  listener.subscribe((events) => {
    for (const event of events) if (event.kind === "log" && event.lossy) logLoss = `  warning: ${event.message}\n`;
    display.show(events);
    if (display.left === 0) listener.stop();
  });
  if (logged) screen.say(`logging to ${listener.logFile?.path}`);

  try {
    await listenWithServices(listener, screen, options);
  } finally {
    display.close();
    screen.finish(listener.everOpened ? summarize(listener.report()) + logLoss : "");
  }

  // Without a log, stdout is the only copy, so its reader is waited for.
  const printed = await screen.data.drain(DRAIN_PATIENCE_MS, logged ? undefined : options.signal);
  const unprinted = !printed
    ? "the last records were"
    : display.skipped > 0 && `${counted(display.skipped, "record")} were`;
  if (unprinted)
    screen.finish(`${unprinted} not printed, because stdout was too slow.${logged ? " The log has them." : ""}\n`);
  const drained = (await screen.messages.drain(DRAIN_PATIENCE_MS)) && printed;
  const { error } = screen.data;
  if (error && codeOf(error) !== "EPIPE" && !process.stdout.isTTY) throw fileError("write to", "stdout", error);
  const report = listener.report();
  const onlyText = report.frames + report.records === 0 && report.consoleLines > 0;
  process.exitCode = report.complete && !onlyText && (logged || !unprinted) ? EXIT_COMPLETE : EXIT_INCOMPLETE;
  if (!drained) process.exit();
}

async function listenWithServices(listener: Listener, screen: Screen, options: TerminalOptions): Promise<void> {
  const { signal, durationMs = Number.POSITIVE_INFINITY } = options;
  const running: Awaited<ReturnType<Service>>[] = [];
  let timer: NodeJS.Timeout | undefined;
  try {
    for (const start of options.services) running.push(await start(listener, (line) => screen.say(line)));
    const began = performance.now();
    const rates = new Rates(listener.baud, began);
    const tick = (): void => {
      const left = began + durationMs - performance.now();
      if (left <= 0) listener.stop();
      else timer = setTimeout(tick, Math.min(left, STATUS_EVERY_MS));
      screen.status(rates.update(listener.report(), performance.now()));
    };
    tick();
  } catch (error) {
    listener.fail(error);
  }
  try {
    await listener.run(signal);
  } finally {
    clearTimeout(timer);
    await Promise.all(running.map((service) => service.close()));
  }
}
