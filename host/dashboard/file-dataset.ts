/** The dataset of `wirebind view`: logs or captures, read once from start to end, and then followed if they grow. */
import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Report } from "../../protocol/receiver/events.ts";
import { messageOf, UsageError } from "../io/errors.ts";
import { inSeriesOrder } from "../log/folder.ts";
import { type LogInput, LogReader } from "../log/reader.ts";
import { nextInSeries, seriesFrom } from "../log/series.ts";
import type { Clock } from "./api.ts";
import { type Archive, LogArchive, MemoryArchive } from "./data/archive.ts";
import { Model } from "./data/model.ts";
import { PRESENT } from "./data/series.ts";
import { type Dataset, fill, type Status } from "./dataset.ts";
import { type Kind, kindOf } from "./input-kind.ts";

const WATCH_MS = 500;
/** A file that has not grown for this long is no longer shown as live. Heartbeats come every few seconds at most. */
const QUIET_MS = 10_000;

/** One reading of the files. */
interface Pass {
  readonly model: Model;
  readonly archive: Archive;
  readonly reader: LogReader;
  readonly bytes: number;
  loaded: boolean;
}

interface LastFile {
  readonly path: string;
  readonly ino: number;
  readonly size: number;
}

export class FileDataset implements Dataset {
  readonly log: string | undefined;
  private readonly named: readonly string[];
  private clock: Clock;
  private gzipped: boolean;
  /** Of a pipe, which can be read only once. */
  private readonly piped: LogInput | undefined;
  private pass: Pass;
  private grewAt = Number.NEGATIVE_INFINITY;
  private failure: string | undefined;
  private readonly stopping = new AbortController();

  private constructor(named: readonly string[], { clock, gzipped, piped }: Kind) {
    this.named = named;
    this.clock = clock;
    this.gzipped = gzipped;
    this.piped = piped;
    this.log = piped ? undefined : named[0];
    this.pass = this.newPass(false, this.stopping.signal);
  }

  static async open(paths: readonly string[]): Promise<FileDataset> {
    const named = inSeriesOrder([...new Set(paths)]);
    const kinds: Kind[] = [];
    for (const path of named) kinds.push(await kindOf(path));
    const pipe = named.length > 1 && named[kinds.findIndex((kind) => kind.piped)];
    if (pipe) throw new UsageError(`${pipe} is a pipe, which cannot be viewed together with other files`);
    const [log, capture] = ["wall", "uptime"].map((clock) => named[kinds.findIndex((kind) => kind.clock === clock)]);
    if (log && capture) {
      throw new UsageError(`${log} is a log and ${capture} is not, so they have no clock in common: view each alone`);
    }
    return new FileDataset(named, kinds[kinds.length - 1]);
  }

  get model(): Model {
    return this.pass.model;
  }

  get archive(): Archive {
    return this.pass.archive;
  }

  /** The size of the files, if it is known. */
  get bytes(): number | undefined {
    return this.piped ? undefined : this.pass.bytes;
  }

  end(): number {
    return this.model.range?.to ?? 0;
  }

  status(): Status {
    const { reader, loaded, bytes } = this.pass;
    const { streams, problems } = reader.report();
    return {
      mode: "file",
      title: this.named[0] === "-" ? "stdin" : this.named[0],
      growing: performance.now() - this.grewAt < QUIET_MS,
      loading: loaded || this.piped ? null : Math.min(1, reader.bytesRead / Math.max(1, bytes)),
      baud: null,
      ports: [],
      streams,
      problems: this.failure ? [...problems, this.failure] : problems,
    };
  }

  /** Reads the files to their present end. `onStep` gets the bytes read so far. */
  async load(onStep: (bytes: number) => void): Promise<Report> {
    const { pass } = this;
    const before = this.lastFile();
    await fill(pass, pass.reader, PRESENT, () => {
      if (this.piped) this.grewAt = performance.now();
      onStep(pass.reader.bytesRead);
    });
    pass.loaded = true;
    this.grewAt = Number.NEGATIVE_INFINITY;
    if (!this.piped) void this.watch(before);
    return pass.reader.report();
  }

  close(): void {
    this.stopping.abort();
    if (this.named[0] === "-") process.stdin.destroy();
  }

  /**
   * The first pass settles what a cut-off file ends with, which a reader that waits for more cannot do. So a file that
   * grows is read again by one that waits, and so is a file that is replaced.
   */
  private async watch(known: LastFile | undefined): Promise<void> {
    const { signal } = this.stopping;
    let following: AbortController | undefined;
    while (await sleep(WATCH_MS, true, { signal }).catch(() => false)) {
      const now = this.lastFile();
      const same = now?.path === known?.path && now?.ino === known?.ino;
      if (!now || (same && now.size === known?.size)) continue;
      const grew = known && (same ? now.size > known.size && known.size > 0 : now.path === nextInSeries(known.path));
      known = now;
      this.grewAt = performance.now();
      if (following && grew && !this.gzipped) continue;
      following?.abort();
      following = new AbortController();
      void this.follow(following.signal);
    }
    following?.abort();
  }

  /** The old pass stays on show until the new one has caught up with it. */
  private async follow(signal: AbortSignal): Promise<void> {
    try {
      // An empty or a replaced file may have become another kind.
      ({ clock: this.clock, gzipped: this.gzipped } = await kindOf(this.paths().at(-1) as string));
      const pass = this.newPass(!this.gzipped, signal);
      const show = (): void => {
        pass.loaded = true;
        if (!signal.aborted) this.pass = pass;
      };
      this.failure = undefined;
      await fill(pass, pass.reader, PRESENT, () => pass.reader.caughtUp && show());
      show();
    } catch (error) {
      this.failure = messageOf(error);
    }
  }

  private newPass(follow: boolean, signal: AbortSignal): Pass {
    const { clock, piped } = this;
    const paths = piped ? [] : this.paths();
    return {
      model: new Model(clock),
      archive: piped ? new MemoryArchive(clock) : new LogArchive(clock, paths),
      reader: new LogReader(piped ? [piped] : paths, { follow, signal }),
      bytes: paths.reduce((sum, path) => sum + statSync(path).size, 0),
      loaded: false,
    };
  }

  /** A log that is named alone goes on into the files that rotation has made of it. */
  private paths(): readonly string[] {
    const series = this.named.length === 1 && this.clock === "wall" ? seriesFrom(this.named[0]) : [];
    return series.length > 0 ? series : this.named;
  }

  private lastFile(): LastFile | undefined {
    try {
      const path = this.paths().at(-1) as string;
      const { ino, size } = statSync(path);
      return { path, ino, size };
    } catch {
      return undefined; // it has been moved or deleted, and what was read of it stays on show
    }
  }
}
