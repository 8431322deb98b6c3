import { fileURLToPath } from "node:url";
import type { Filter } from "../../protocol/log/filter.ts";
import type { LinkEvent } from "../../protocol/receiver/events.ts";
import { noticeHandler } from "../../protocol/receiver/notices.ts";
import { type Notice, type Readings, readingsOf } from "../../protocol/receiver/select.ts";
import { processWarning } from "../io/errors.ts";
import { type LogInput, LogReader } from "./reader.ts";

export interface ReadLogOptions extends Omit<Filter, "types"> {
  /** Waits at the end of the log for more, until the loop is left or `signal` aborts. */
  readonly follow?: boolean;
  /** Ends the reading, without an error. */
  readonly signal?: AbortSignal;
  /** Hears of gaps, damage, reboots and console text. */
  readonly onNotice?: (notice: Notice) => void;
}

/** Reads logs or raw captures, gzipped or not, from paths, bytes or a stream. Each loop reads from the start. */
export function readLog(input: LogInput | URL | readonly string[], options: ReadLogOptions = {}): Readings {
  const inputs: readonly LogInput[] = Array.isArray(input)
    ? input
    : [input instanceof URL ? fileURLToPath(input) : input];
  const { devices, since, until, follow, signal } = options;
  for (const [name, time] of Object.entries({ since, until })) {
    if (time !== undefined && !(time instanceof Date && !Number.isNaN(time.getTime()))) {
      throw new TypeError(`${name} must be a valid Date, as in new Date("2026-01-05T10:00Z")`);
    }
  }
  if (devices !== undefined && !Array.isArray(devices)) throw new TypeError("devices must be a list of names");
  const open = (packed = false): LogReader => new LogReader(inputs, { devices, since, until, follow, signal, packed });
  let reader: LogReader | undefined;
  async function* events(packed: boolean): AsyncGenerator<LinkEvent[]> {
    const notify = noticeHandler(options.onNotice, processWarning);
    reader = open(packed);
    for await (const some of reader.events()) {
      notify(some);
      yield some;
    }
  }
  return readingsOf(events, () => (reader ?? open()).report());
}
