/** What `readLog` returns, on the host and in a page. */
import type { LinkEvent } from "../receiver/events.ts";
import { noticeHandler, type Warn } from "../receiver/notices.ts";
import type { Packing } from "../receiver/packed-event.ts";
import { type Notice, type Readings, readingsOf } from "../receiver/select.ts";
import type { Filter } from "./filter.ts";
import type { ChunkOptions, ChunkReader } from "./reader.ts";

export interface LogOptions extends Omit<Filter, "types"> {
  /** Ends the reading, without an error. */
  readonly signal?: AbortSignal;
  /** Hears of gaps, damage, reboots and console text. */
  readonly onNotice?: (notice: Notice) => void;
}

/** Each loop gets a new reader. */
export function logReadings(
  newReader: (options: ChunkOptions) => ChunkReader,
  options: LogOptions,
  warn: Warn,
): Readings {
  const { devices, since, until, signal } = options;
  for (const [name, time] of Object.entries({ since, until })) {
    if (time !== undefined && !(time instanceof Date && !Number.isNaN(time.getTime()))) {
      throw new TypeError(`${name} must be a valid Date, as in new Date("2026-01-05T10:00Z")`);
    }
  }
  if (devices !== undefined && !Array.isArray(devices)) throw new TypeError("devices must be a list of names");
  const open = (packed?: Packing): ChunkReader => newReader({ devices, since, until, signal, packed });
  let reader: ChunkReader | undefined;
  async function* events(packed: Packing): AsyncGenerator<LinkEvent[]> {
    const notify = noticeHandler(options.onNotice, warn);
    reader = open(packed);
    for await (const some of reader.events()) {
      notify(some);
      yield some;
    }
  }
  return readingsOf(events, () => (reader ?? open()).report());
}
