/** The runs that a receiver has heard, in any session or file, so that each can be known again. */
import type { Context } from "./context.ts";
import type { Frame } from "./frame.ts";
import { setNewest } from "./lru.ts";
import { type Place, Run } from "./run.ts";
import type { SavedRun } from "./saved-state.ts";

const MAX_RUNS = 1024;
const MAX_STREAMS = 4096;

/** A run that ended with its session and has no name waits through this many heartbeats of other ports. */
const MAX_BEATS_UNNAMED = 60;

export class Runs {
  /** The files and the sessions that have ended. */
  input = 0;
  session = 0;
  /** The sources that hold frames back until they know whose they are. */
  readonly undecided = new Set<{ expire(frame: Frame): void; adopt(frame: Frame): boolean }>();
  /** Oldest first. */
  private all: Run[] = [];
  private readonly current = new Set<Run>();
  /** Each with the heartbeats that it has waited through. */
  private readonly unnamed = new Map<Run, number>();
  private readonly latest = new Map<string, Run>();
  /** How many runs of raw captures have drawn each number. */
  private readonly drawn = new Map<number, number>();

  constructor(private readonly context: Context) {}

  /** The runs with this number, the likeliest first: those last heard on a port of this name, and then the newest. */
  numbered(id: number, { label }: Place): Run[] {
    const runs = this.all.filter((run) => run.id === id).reverse();
    return [...runs.filter((run) => run.place.label === label), ...runs.filter((run) => run.place.label !== label)];
  }

  /** The present runs of all sources. */
  present(): Run[] {
    return [...this.current];
  }

  isLater(run: Run, than: Run): boolean {
    return this.all.indexOf(run) > this.all.indexOf(than);
  }

  isLatest(run: Run): boolean {
    return run.beat === null || (this.latest.get(run.device) ?? run) === run;
  }

  begin(place: Place, first: Pick<Frame, "run" | "ticks" | "arrival">): Run {
    const run = new Run(this.context, this, place, first);
    const before = this.all.findLast(({ id }) => id === run.id);
    if (first.arrival === null) {
      run.copy = this.drawn.get(run.id) ?? 0;
      this.drawn.set(run.id, run.copy + 1);
    } else {
      const sameMoment = ({ heard }: Run): boolean => Math.floor(heard.last ?? 0) === Math.floor(first.arrival ?? 0);
      const twin = this.all.findLast(
        (old) => old.id === run.id && old.place.source === place.source && sameMoment(old),
      );
      run.copy = twin ? twin.copy + 1 : 0;
    }
    run.numberReused = before !== undefined || run.copy > 0;
    this.all.push(run);
    this.forgetOldest();
    return run;
  }

  /** The run that a checkpoint describes: one that has been heard, or else a new one. */
  restore(place: Place, saved: SavedRun): Run {
    const { id, ticks, arrival, beat, device } = saved.state;
    const isBy = (time: number | null | undefined): boolean => arrival !== null && arrival <= (time ?? 0);
    const wasAlive = ({ heard }: Run): boolean => isBy(heard.last) && (arrival as number) >= (heard.first ?? 0);
    const goesOn = (run: Run): boolean =>
      !isBy(run.heard.last) &&
      (this.isLatest(run) || isBy(this.latest.get(run.device)?.heard.first)) &&
      (beat === null || beat >= (run.beat ?? 0)) &&
      saved.streams.every(([key, { next }]) => !next || (run.streams.get(key)?.ahead(next) ?? 0) >= 0);
    const free = this.numbered(id, place).filter((run) => !run.current && (beat === null || run.answersTo(device)));
    const known = free.find(wasAlive) ?? free.find(goesOn);
    const run = known ?? this.begin(place, { run: id, ticks, arrival });
    known?.resume(place, ticks);
    this.enter(run);
    run.restore(saved, known !== undefined);
    return run;
  }

  enter(run: Run): void {
    run.current = true;
    this.current.add(run);
    this.unnamed.delete(run);
  }

  /** With `mayReturn`, the session is over, and the next may bring a heartbeat for a run that has had none. */
  leave(run: Run, mayReturn = false): void {
    run.current = false;
    this.current.delete(run);
    if (!mayReturn) run.stopAsking();
    for (const stream of run.streams.values()) this.context.ledger.end(stream);
    if (mayReturn && run.beat === null && !run.settled) this.unnamed.set(run, 0);
    else run.settle();
  }

  /** A heartbeat has arrived on this port, so what has waited too long for one is given up. */
  heartbeatOn({ label }: Place): void {
    for (const [run, beats] of this.unnamed) {
      this.unnamed.set(run, beats + 1);
      if (run.place.label !== label && beats < MAX_BEATS_UNNAMED) continue;
      this.unnamed.delete(run);
      run.settle();
    }
  }

  /** Two boards with the same program have the same name, and their records must not be taken for one series. */
  uniqueName(run: Run, name: string): string {
    const taken = this.present().some((other) => other !== run && other.beat !== null && other.device === name);
    return taken ? `${name}@${run.place.label}` : name;
  }

  /** Notes the name that a run has been given, and says whether that device was heard in an earlier run. */
  followsAnother(run: Run): boolean {
    const before = this.latest.get(run.device);
    const [first, last] = [run.heard.first, before?.heard.last ?? null];
    // Files may be given in any order. Within one, the order holds even if the host's clock went back.
    if (before?.heard.input !== this.input && first !== null && last !== null && first < last) return false;
    setNewest(this.latest, run.device, run, MAX_RUNS);
    if (before && !before.current) before.retire();
    return before !== undefined;
  }

  /** No more heartbeats will come. */
  end(): void {
    for (const run of this.unnamed.keys()) run.settle();
    this.unnamed.clear();
  }

  forgetAll(): void {
    for (const run of this.all.splice(0)) this.forget(run);
  }

  private forgetOldest(): void {
    let streams = this.all.reduce((sum, run) => sum + run.streams.size, 0);
    while (this.all.length > MAX_RUNS || streams > MAX_STREAMS) {
      const index = this.all.findIndex((run) => !run.current);
      if (index === this.all.length - 1) return;
      const [run] = this.all.splice(index, 1);
      streams -= run.streams.size;
      this.forget(run);
    }
  }

  private forget(run: Run): void {
    this.unnamed.delete(run);
    if (this.latest.get(run.device) === run) this.latest.delete(run.device);
    run.settle();
    for (const stream of run.streams.values()) stream.close();
  }
}
