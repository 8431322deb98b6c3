/** Selects the records of one type from events, for `readLog` and `connect`. */
import { ON_HOST } from "../schema/on-host.ts";
import type { RecordShape, RecordType } from "../schema/types.ts";
import type { Chunk } from "./column-types.ts";
import type { LiveEvent, Reading, RecordsEvent, Report } from "./events.ts";
import { countOf, isPacked, type Packing } from "./packed-event.ts";
import { projection } from "./projection.ts";
import { ColumnSelector } from "./select-columns.ts";

/** Everything that happens on a link, other than records. */
export type Notice = Exclude<LiveEvent, RecordsEvent>;

export interface Readings {
  /** The records of one type, matched to the stream's own type by name; or, with no argument, of every type. */
  records<T = Record<string, unknown>>(type?: RecordType<T>): AsyncGenerator<Reading<T>, void>;
  /** The same records, many at a time, which is several times faster. */
  batches<T = Record<string, unknown>>(type?: RecordType<T>): AsyncGenerator<Reading<T>[], void>;
  /** The same records in chunks, with a typed array for each field in place of an object for each record. */
  columns<T = Record<string, unknown>>(type?: RecordType<T>): AsyncGenerator<Chunk<T>, void>;
  /** What has been delivered, lost and damaged so far. */
  report(): Report;
}

type Events = AsyncIterable<readonly LiveEvent[]>;

/** `packed` tells `open` that the events are used at once, and for what. */
export function readingsOf(open: (packed: Packing) => Events, report: () => Report): Readings {
  const batches = <T>(type?: RecordType<T>): AsyncGenerator<Reading<T>[], void> => {
    checkType(type);
    return selectBatches(open("objects"), type);
  };
  const columns = <T>(type?: RecordType<T>): AsyncGenerator<Chunk<T>, void> => {
    checkType(type);
    return selectColumns(open("columns"), type);
  };
  return { batches, records: (type) => flatten(batches(type)), columns, report };
}

/** Anything else would match no stream, and look like an input with no records. */
function checkType(type: RecordShape | undefined): void {
  if (type !== undefined && type?.kind !== "record") {
    throw new TypeError("columns(), records() and batches() take a type that record() made, or nothing for every type");
  }
}

async function* selectColumns<T>(all: Events, wanted?: RecordType<T>): AsyncGenerator<Chunk<T>, void> {
  const selector = new ColumnSelector(wanted);
  for await (const events of all) {
    for (const chunk of selector.select(events)) yield chunk as Chunk<T>;
    if (selector.misfit) throw selector.misfit;
  }
}

async function* flatten<T>(batches: AsyncIterable<T[]>): AsyncGenerator<T, void> {
  for await (const batch of batches) for (const item of batch) yield item;
}

async function* selectBatches<T>(all: Events, wanted?: RecordType<T>): AsyncGenerator<Reading<T>[], void> {
  const selector = new Selector(wanted);
  for await (const events of all) {
    const batch = selector.select(events);
    if (batch.length > 0) yield batch as Reading<T>[];
    if (selector.misfit) throw selector.misfit;
  }
}

class Selector {
  /** Why the last batch stops early: the record after it does not fit the type. */
  misfit: unknown;
  private sent: RecordShape | undefined;
  private convert: ReturnType<typeof projection>;

  constructor(private readonly wanted: RecordShape | undefined) {}

  select(events: readonly LiveEvent[]): Reading<unknown>[] {
    // Sized once: growing it record by record would cost a fifth of the time that decoding does.
    let length = 0;
    for (const event of events) if (event.kind === "records") length += countOf(event);
    let batch: Reading<unknown>[] = [];
    const most = length;
    length = 0;
    try {
      for (const event of events) {
        if (event.kind !== "records" || !this.accepts(event.stream.type)) continue;
        const { convert } = this;
        const { records } = event;
        if (ON_HOST && records.length === most && !convert && isPacked(event)) return records;
        if (length === 0) batch = new Array(most);
        for (let i = 0; i < records.length; i++, length++) {
          batch[length] = convert ? { ...records[i], value: convert(records[i].value) } : records[i];
        }
      }
    } catch (error) {
      this.misfit = error;
    }
    batch.length = length;
    return batch;
  }

  private accepts(sent: RecordShape): boolean {
    if (!this.wanted || sent === this.sent) return true;
    if (sent.name !== this.wanted.name) return false;
    this.convert = projection(sent, this.wanted);
    this.sent = sent;
    return true;
  }
}
