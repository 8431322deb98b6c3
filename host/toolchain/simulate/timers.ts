interface Timer {
  due: number;
  /** Zero for a timeout. */
  readonly period: number;
  readonly run: () => void;
}

/** Espruino's shortest interval. */
const MIN_INTERVAL_MS = 0.1;

/** Timers in virtual time. An app has a handful, so a search is all the ordering that they need. */
export class Timers {
  private readonly timers = new Map<number, Timer>();
  private lastId = 0;

  get ids(): Iterable<number> {
    return this.timers.keys();
  }

  /** When the next one fires; Infinity if none is left. */
  get due(): number {
    return this.earliest()?.[1].due ?? Number.POSITIVE_INFINITY;
  }

  add(now: number, delay: number, repeats: boolean, run: () => void): number {
    // Even a timeout of 0 takes some time, or a chain of them would hold the clock still for ever.
    const wait = Math.max(delay || 0, MIN_INTERVAL_MS);
    this.timers.set(++this.lastId, { due: now + wait, period: repeats ? wait : 0, run });
    return this.lastId;
  }

  /** Without an id, as on Espruino, this clears them all. */
  clear(...id: number[]): void {
    if (id.length === 0) this.timers.clear();
    else this.timers.delete(id[0]);
  }

  postpone(ms: number): void {
    for (const timer of this.timers.values()) timer.due += ms;
  }

  /** Takes the next timer's callback. An interval that a busy app delayed fires once, not once for each missed period. */
  take(now: number): () => void {
    const [id, timer] = this.earliest() as [number, Timer];
    if (timer.period) timer.due = Math.max(timer.due + timer.period, now);
    else this.timers.delete(id);
    return timer.run;
  }

  private earliest(): [number, Timer] | undefined {
    let first: [number, Timer] | undefined;
    for (const entry of this.timers) if (!first || entry[1].due < first[1].due) first = entry;
    return first;
  }
}
