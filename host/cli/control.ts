/** What `get`, `set` and `call` have in common: their flags, and the way to the board. */
import type { Command } from "commander";
import { DEFAULT_BAUD } from "../../protocol/live/serial-options.ts";
import {
  type Control,
  ControlError,
  type ControlOptions,
  DEFAULT_TIMEOUT_MS,
  type Offer,
} from "../../protocol/receiver/control.ts";
import { UsageError } from "../io/errors.ts";
import { openListener } from "../listen/open.ts";
import { sharedControl } from "../listen/share/control.ts";
import { chooseTransports } from "../transport/choose.ts";
import { DURATION_HELP, durationMs, positiveInteger } from "./flags/values.ts";

export interface ControlFlags {
  readonly port?: string;
  readonly baud?: number;
  readonly device?: string;
  readonly timeout?: number;
  readonly json?: boolean;
}

export function addControlFlags(command: Command): Command {
  return command
    .option("--port <path>", "the board's serial port, if there are several, or tcp://HOST:PORT")
    .option("--device <name>", "only the board of this name")
    .option("--baud <rate>", `the speed of a board behind a UART (default: ${DEFAULT_BAUD})`, positiveInteger)
    .option(
      "--timeout <time>",
      `how long to wait for an answer: ${DURATION_HELP} (default: ${DEFAULT_TIMEOUT_MS / 1000})`,
      durationMs,
    )
    .option("--json", "print one JSON object");
}

/** A board makes its offer only once a second, so a short --timeout is for its answers alone. */
const LEAST_OFFER_WAIT_MS = 3000;

export function offerOf(control: Control, options: ControlOptions): Promise<Offer> {
  return control.offer({
    ...options,
    timeoutMs: Math.max(options.timeoutMs ?? DEFAULT_TIMEOUT_MS, LEAST_OFFER_WAIT_MS),
  });
}

type Action = (control: Control, options: ControlOptions) => Promise<void>;

export async function withControl(flags: ControlFlags, action: Action): Promise<void> {
  const options = { device: flags.device, timeoutMs: flags.timeout };
  try {
    const shared = await sharedControl(flags, console.error);
    await (shared ? action(shared, options).finally(shared.close) : onOwnPort(flags, action, options));
  } catch (error) {
    throw error instanceof ControlError && error.code === "invalid" ? new UsageError(error.message) : error;
  }
}

async function onOwnPort(
  { port, baud = DEFAULT_BAUD }: ControlFlags,
  action: Action,
  options: ControlOptions,
): Promise<void> {
  if (port === "-") throw new UsageError("stdin only receives: give --port the board's serial port");
  const listener = await openListener({ transports: await chooseTransports(port ? [port] : [], { baud }), baud });
  // If the port fails, so does the request that waits for it.
  const listening = listener.run();
  listening.catch(() => {});
  try {
    await action(listener.control, options);
  } finally {
    listener.stop();
    // A port that stayed busy is the reason why no board was heard.
    await (listener.everOpened ? listening.catch(() => {}) : listening);
  }
}
