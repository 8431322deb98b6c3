/** The newest items that fit a budget. */
export class Recent<T> {
  /** The latest time of any item that has been let go. */
  forgotten = Number.NEGATIVE_INFINITY;
  private entries: { item: T; time: number; bytes: number }[] = [];
  private bytes = 0;

  constructor(private readonly budget: () => number) {}

  push(item: T, time: number, bytes: number): void {
    this.entries.push({ item, time, bytes });
    this.bytes += bytes;
    this.shrink();
  }

  /** Lets a quarter go at once, so that the list is seldom copied. */
  shrink(): void {
    const budget = this.budget();
    if (this.bytes <= budget) return;
    let gone = 0;
    for (; this.bytes > 0.75 * budget && gone < this.entries.length - 1; gone++) {
      this.bytes -= this.entries[gone].bytes;
      this.forgotten = Math.max(this.forgotten, this.entries[gone].time);
    }
    this.entries = this.entries.slice(gone);
  }

  /** Oldest first. */
  items(): T[] {
    return this.entries.map(({ item }) => item);
  }
}
