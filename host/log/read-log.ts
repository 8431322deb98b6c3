import { fileURLToPath } from "node:url";
import { type LogOptions, logReadings } from "../../protocol/log/readings.ts";
import type { Readings } from "../../protocol/receiver/select.ts";
import { processWarning } from "../io/errors.ts";
import { type LogInput, LogReader } from "./reader.ts";

export interface ReadLogOptions extends LogOptions {
  /** Waits at the end of the log for more, until the loop is left or `signal` aborts. */
  readonly follow?: boolean;
}

/** Reads logs or raw captures, gzipped or not, from paths, bytes or a stream. Each loop reads from the start. */
export function readLog(input: LogInput | URL | readonly string[], options: ReadLogOptions = {}): Readings {
  const inputs: readonly LogInput[] = Array.isArray(input)
    ? input
    : [input instanceof URL ? fileURLToPath(input) : input];
  return logReadings((chosen) => new LogReader(inputs, { ...chosen, follow: options.follow }), options, processWarning);
}
