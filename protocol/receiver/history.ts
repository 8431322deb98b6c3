/** The checksums of a series of numbered frames, in bounded memory: all of the latest, and an even sample of the rest. */

/** How a frame compares with what its run has sent so far. `missing`: its numbers were passed over. */
export type Recall = "new" | "same" | "different" | "missing" | "unknown";

const MAX_FRAMES = 1024;

export class History {
  /** Every frame from this number on is here. */
  completeFrom = Number.POSITIVE_INFINITY;
  /** Each frame's number and then its checksum, in order of number, up to `end`. A fraction has V8 store doubles from the start. */
  private pairs: number[] = [0.5];
  private end = 0;

  add(number: number, crc: number): void {
    if (this.end === 2 * MAX_FRAMES) this.thin(MAX_FRAMES / 4);
    const { pairs, end } = this;
    if (end === 0) this.completeFrom = number;
    else if (number <= pairs[end - 2]) {
      const at = this.indexOf(number);
      if (pairs[at] === number) return;
      pairs.length = end;
      pairs.splice(at, 0, number, crc);
      this.end += 2;
      return;
    }
    pairs[end] = number;
    pairs[end + 1] = crc;
    this.end += 2;
  }

  compare(number: number, crc: number): "same" | "different" | "unknown" {
    const at = this.indexOf(number);
    if (at === this.end || this.pairs[at] !== number) return "unknown";
    return this.pairs[at + 1] === crc ? "same" : "different";
  }

  /** Thins it to this count, and frees the rest of its memory. */
  shrink(count: number): void {
    this.thin(count);
    this.pairs = this.pairs.slice(0, this.end);
  }

  /** Keeps the latest `count` frames, and at most as many of the others. */
  private thin(count: number): void {
    const { pairs, end } = this;
    const latest = end - 2 * count;
    if (latest <= 2 * count) return;
    const spacing = (pairs[latest] - pairs[0]) / count;
    this.completeFrom = Math.max(this.completeFrom, pairs[latest]);
    let kept = 0;
    for (let at = 0, due = pairs[0]; at < latest; at += 2) {
      if (pairs[at] < due) continue;
      due = pairs[at] + spacing;
      pairs[kept++] = pairs[at];
      pairs[kept++] = pairs[at + 1];
    }
    for (let at = latest; at < end; at++) pairs[kept++] = pairs[at];
    this.end = kept;
  }

  /** Where the number is, or would go. */
  private indexOf(number: number): number {
    let [low, high] = [0, this.end / 2];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.pairs[2 * middle] < number) low = middle + 1;
      else high = middle;
    }
    return 2 * low;
  }
}
