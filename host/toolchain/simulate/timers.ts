interface Timer {
  due: number;
  /** Zero for a timeout. */
  period: number;
  readonly run: () => void;
}

/** Espruino's shortest interval. Even a timeout of 0 takes as long, or a chain of them would hold the clock still. */
export const MIN_INTERVAL_MS = 0.1;

/** Timers in virtual time. An app has a handful, so a search is all the ordering that they need. */
export class Timers {
  private readonly timers = new Map<number, Timer>();
  private lastId = 0;

  get ids(): Iterable<number> {
    return this.timers.keys();
  }

  get byId(): Record<number, object> {
    return Object.fromEntries(this.timers);
  }

  /** When the next one fires; Infinity if none is left. */
  get due(): number {
    return this.earliest()?.[1].due ?? Number.POSITIVE_INFINITY;
  }

  add(due: number, run: () => void, period = 0): number {
    this.timers.set(++this.lastId, { due, period, run });
    return this.lastId;
  }

  /** Makes a timer an interval with this period, from now. False if there is no such timer. */
  change(id: number, now: number, period: number): boolean {
    const timer = this.timers.get(id);
    if (timer) Object.assign(timer, { due: now + period, period });
    return timer !== undefined;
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
