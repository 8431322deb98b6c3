/** Where exact records come from, for a deep zoom or a download: the log, or the little that memory can hold. */
import { existsSync } from "node:fs";
import type { LinkEvent } from "../../../protocol/receiver/events.ts";
import { findFile, infoOf } from "../../log/folder.ts";
import { LogReader, type ReaderOptions } from "../../log/reader.ts";
import { type Clock, type Range, type StreamName, sameStream, within } from "../api.ts";
import { type Batch, columnOf, emptyFeed, type Feed, Packer, TIMES } from "./packer.ts";
import { Recent } from "./recent.ts";
import { Unpacker } from "./unpack.ts";

/** With an id, a file is found even after it is renamed or compressed, and is not mistaken for its replacement. */
export interface ArchivedFile {
  readonly path: string;
  readonly id?: string;
}

export interface Archive {
  /** It holds every record after this time. */
  readonly forgotten: number;
  /** Whether it holds the console's lines too. */
  readonly keepsLines: boolean;
  /** Takes note of new records, and of the file that they are in. */
  add(feed: Feed, file: ArchivedFile | undefined): void;
  /** Gives a stream's records and the console's lines in a range, and may give more. It ends early on the signal. */
  read(stream: StreamName | undefined, range: Range, signal: AbortSignal): AsyncIterable<Feed>;
  /** Gives exactly a stream's records in a range, as they were decoded, among other events. */
  records(stream: StreamName, range: Range, signal: AbortSignal): AsyncIterable<LinkEvent[]>;
}

/** The newest entries of one file can hold records that are due in the next. */
const FILE_SLACK_MS = 60_000;
const MAX_DATE_MS = 8.64e15;

export class LogArchive implements Archive {
  readonly forgotten = Number.NEGATIVE_INFINITY;
  readonly keepsLines = true;
  /** Each file with its times, where they are known, so that a query opens few files of a long series. */
  private readonly files = new Map<string, ArchivedFile & { range?: Range }>();

  constructor(
    private readonly clock: Clock,
    paths: readonly string[],
  ) {
    for (const path of paths) this.add(emptyFeed(), { path, id: infoOf(path)?.id });
  }

  add(feed: Feed, file: ArchivedFile | undefined): void {
    if (!file) return;
    const { path, id } = file;
    const key = `${id} ${path}`;
    this.files.set(key, { path, id, range: rangeOf(feed, this.files.get(key)?.range) });
  }

  async *read(stream: StreamName | undefined, range: Range, signal: AbortSignal): AsyncGenerator<Feed> {
    const packer = new Packer(this.clock, (each) => sameStream(each, stream));
    for await (const events of this.events(range, { signal })) {
      for (const event of events) packer.add(event);
      yield packer.take();
      if (this.clock === "uptime" && (packer.reached ?? 0) > range.to + LATEST_BATCH_MS) return;
    }
  }

  async *records({ device, type }: StreamName, range: Range, signal: AbortSignal): AsyncGenerator<LinkEvent[]> {
    if (this.clock === "wall") return yield* this.events(range, { signal, devices: [device], types: [type] });
    // A capture's runs are laid end to end, by the records of all its streams.
    const timeline = new Packer(this.clock, () => false);
    for await (const events of this.events(range, { signal })) {
      yield events.flatMap((event) => {
        timeline.add(event);
        if (event.kind !== "records" || !sameStream(event.records[0], { device, type })) return [];
        const records = event.records.filter(({ uptimeMs }) => within(range, timeline.origin + uptimeMs));
        return records.length > 0 ? [{ ...event, records }] : [];
      });
      timeline.take();
      if ((timeline.reached ?? 0) > range.to + LATEST_BATCH_MS) return;
    }
  }

  private events({ from, to }: Range, options: ReaderOptions): AsyncGenerator<LinkEvent[]> {
    const wall = this.clock === "wall";
    const mayHold = ({ range }: { range?: Range }, slackMs: number): boolean =>
      !wall || !range || (range.from <= to + slackMs && range.to >= from - slackMs);
    const paths = [...this.files.values()].flatMap((file) => {
      if (!mayHold(file, FILE_SLACK_MS)) return [];
      const path = file.id ? findFile(file.path, file.id)?.path : file.path;
      if (path && existsSync(path)) return path;
      if (mayHold(file, 0)) throw new FileGone(`${file.path} has been moved or deleted, so its records cannot be read`);
      return [];
    });
    const [since, until] = [from, to].map((time) =>
      Number.isFinite(time) ? new Date(Math.max(0, Math.min(MAX_DATE_MS, Math.floor(time)))) : undefined,
    );
    // A capture has no checkpoints, and its timeline is built up from its start.
    return new LogReader(paths, wall ? { ...options, since, until } : options).events();
  }
}

/** The longest that a board can keep a record in a batch. */
const LATEST_BATCH_MS = 65_536;

export class FileGone extends Error {}

const MEMORY_BYTES = 48 << 20;
const BATCH_BYTES = 1500;

export class MemoryArchive implements Archive {
  readonly keepsLines = false;
  private readonly batches = new Recent<Batch>(() => MEMORY_BYTES);
  private readonly clock: Clock;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  get forgotten(): number {
    return this.batches.forgotten;
  }

  add({ batches }: Feed): void {
    for (const batch of batches) {
      const bytes = BATCH_BYTES + batch.schema.length + batch.numbers.byteLength + (batch.values ? 8 * batch.bytes : 0);
      this.batches.push(batch, columnOf(batch, TIMES)[batch.count - 1], bytes);
    }
  }

  async *read(stream: StreamName | undefined, { from, to }: Range, signal: AbortSignal): AsyncGenerator<Feed> {
    for (const batch of this.batches.items()) {
      if (signal.aborted) return;
      if (!sameStream(batch, stream)) continue;
      const times = columnOf(batch, TIMES);
      if (Math.floor(times[0]) <= to && times[batch.count - 1] >= Math.floor(from)) {
        yield { ...emptyFeed(), batches: [batch] };
      }
    }
  }

  async *records(stream: StreamName, range: Range, signal: AbortSignal): AsyncGenerator<LinkEvent[]> {
    const unpacker = new Unpacker(this.clock);
    for await (const { batches } of this.read(stream, range, signal)) {
      yield batches.flatMap((batch) => unpacker.unpack(batch, range) ?? []);
    }
  }
}

function rangeOf({ batches, lines }: Feed, known: Range | undefined): Range | undefined {
  let { from, to } = known ?? { from: Number.POSITIVE_INFINITY, to: Number.NEGATIVE_INFINITY };
  const ends = batches.flatMap((batch) => [columnOf(batch, TIMES)[0], columnOf(batch, TIMES)[batch.count - 1]]);
  for (const time of [...ends, ...lines.map((line) => line.time)]) {
    from = Math.min(from, time);
    to = Math.max(to, time);
  }
  return from <= to ? { from, to } : undefined;
}
