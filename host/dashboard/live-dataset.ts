/** The dataset of `listen --web`: what the listener sends, after what its log already held. */
import { createReadStream, statSync } from "node:fs";
import { messageOf } from "../io/errors.ts";
import { LogReader } from "../log/reader.ts";
import { firstInSeries, seriesFrom } from "../log/series.ts";
import { type Archive, type ArchivedFile, LogArchive, MemoryArchive } from "./data/archive.ts";
import { Model } from "./data/model.ts";
import { EARLIER } from "./data/series.ts";
import { type Dataset, fill, type Status } from "./dataset.ts";
import type { Health, Start, Update } from "./live-messages.ts";

export class LiveDataset implements Dataset {
  readonly model = new Model("wall");
  readonly archive: Archive;
  readonly log: string | undefined;
  private readonly baud: number;
  private health: Health;
  private loading: number | null = null;
  private failure: string | undefined;

  constructor({ baud, log, health }: Start) {
    this.baud = baud;
    this.health = health;
    this.log = log && firstInSeries(log.path);
    this.archive = log ? new LogArchive("wall", [log.path]) : new MemoryArchive("wall");
    if (log) void this.readEarlier(log);
  }

  update({ feed, health, logFile }: Update): void {
    this.model.add(feed);
    this.archive.add(feed, logFile);
    this.health = health ?? this.health;
  }

  /** Records that an earlier session dated in the future must not pull the live edge there. */
  end(): number {
    return Date.now();
  }

  status(): Status {
    const { health, failure, loading, baud } = this;
    const title = health.ports.map(({ path }) => path).join(", ");
    const problems = failure ? [...health.problems, failure] : health.problems;
    return { ...health, mode: "listen", title, growing: true, loading, baud, problems };
  }

  private async readEarlier({ path, id, size }: ArchivedFile & { size: number }): Promise<void> {
    this.loading = 0;
    try {
      const series = seriesFrom(firstInSeries(path));
      const older = series.slice(0, -seriesFrom(path).length);
      const bytes = older.reduce((sum, each) => sum + statSync(each).size, size);
      const start = async function* (): AsyncGenerator<Uint8Array> {
        if (size > 0) yield* createReadStream(path, { end: size - 1 });
      };
      const reader = new LogReader([...older, start()]);
      await fill(this, reader, EARLIER, (feed) => {
        if (!reader.position) this.archive.add(feed, { path, id });
        this.loading = reader.bytesRead / Math.max(1, bytes);
      });
    } catch (error) {
      this.failure = `the log's earlier records are not shown: ${messageOf(error)}`;
    }
    this.loading = null;
  }
}
