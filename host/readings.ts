/** The typed view of events that `readLog` and `connect` both give. */
import type { RecordType } from "../protocol/schema/types.ts";
import type { PortEvent } from "./listen/listener.ts";
import type { LinkEvent, Reading, RecordsEvent, Report } from "./receiver/events.ts";
import { projection } from "./receiver/projection.ts";

/** Everything that happens on a link, other than records. */
export type Notice = Exclude<LinkEvent, RecordsEvent> | PortEvent;

export interface Readings {
  /** The records of one type, matched to the stream's own type by name; or, with no argument, of every type. */
  records<T = Record<string, unknown>>(type?: RecordType<T>): AsyncGenerator<Reading<T>, void>;
  /** The same records, many at a time, which is several times faster. */
  batches<T = Record<string, unknown>>(type?: RecordType<T>): AsyncGenerator<Reading<T>[], void>;
  /** What has been delivered, lost and damaged so far. */
  report(): Report;
}

export type EventSource = () => AsyncIterable<readonly (LinkEvent | PortEvent)[]>;

export function readingsOf(source: EventSource, report: () => Report): Readings {
  const batches = <T>(type?: RecordType<T>): AsyncGenerator<Reading<T>[], void> => selectBatches(source(), type);
  return { batches, records: (type) => flatten(batches(type)), report };
}

async function* flatten<T>(batches: AsyncIterable<T[]>): AsyncGenerator<T, void> {
  for await (const batch of batches) for (const item of batch) yield item;
}

async function* selectBatches<T>(
  source: ReturnType<EventSource>,
  wanted?: RecordType<T>,
): AsyncGenerator<Reading<T>[], void> {
  let sent: RecordType | undefined;
  let convert: ReturnType<typeof projection>;
  for await (const events of source) {
    const batch: Reading<unknown>[] = [];
    try {
      for (const event of events) {
        if (event.kind !== "records" || (wanted && event.stream.type.name !== wanted.name)) continue;
        if (wanted && event.stream.type !== sent) {
          sent = event.stream.type;
          convert = projection(sent, wanted);
        }
        for (const record of event.records) batch.push(convert ? { ...record, value: convert(record.value) } : record);
      }
    } catch (error) {
      if (batch.length > 0) yield batch as Reading<T>[]; // the records before the one that does not fit
      throw error;
    }
    if (batch.length > 0) yield batch as Reading<T>[];
  }
}

/** Passes notices to the caller's handler. Without one, the first loss is a process warning, so that none is silent. */
export function noticeHandler(
  onNotice?: (notice: Notice) => void,
): (events: readonly (LinkEvent | PortEvent)[]) => void {
  let warned = false;
  const warn = (notice: Notice): void => {
    if (warned || (notice.kind !== "gap" && notice.kind !== "damage")) return;
    warned = true;
    const what = notice.kind === "gap" ? `records were lost, ${notice.count} at the first gap` : notice.message;
    process.emitWarning(`${what}. Call report() for the totals, or pass onNotice to handle this.`, "WirebindWarning");
  };
  return (events) => {
    for (const event of events) if (event.kind !== "records") (onNotice ?? warn)(event);
  };
}
