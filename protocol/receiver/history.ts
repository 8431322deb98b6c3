/** The checksums of a series of numbered frames, in bounded memory: all of the latest, and an even sample of the rest. */

/** How a frame compares with what its run has sent so far. `missing`: its numbers were passed over. */
export type Recall = "new" | "same" | "different" | "missing" | "unknown";

const MAX_FRAMES = 1024;

export class History {
  /** Every frame from this number on is here. */
  completeFrom = Number.POSITIVE_INFINITY;
  private numbers: number[] = [];
  private checksums: number[] = [];

  add(number: number, crc: number): void {
    const { numbers, checksums } = this;
    if (numbers.length === 0) this.completeFrom = number;
    if (numbers.length === 0 || number > numbers[numbers.length - 1]) {
      numbers.push(number);
      checksums.push(crc | 0);
    } else {
      const at = this.indexOf(number);
      if (numbers[at] === number) return;
      numbers.splice(at, 0, number);
      checksums.splice(at, 0, crc | 0);
    }
    if (numbers.length >= MAX_FRAMES) this.thin(MAX_FRAMES / 4);
  }

  compare(number: number, crc: number): "same" | "different" | "unknown" {
    const at = this.indexOf(number);
    return this.numbers[at] !== number ? "unknown" : this.checksums[at] === (crc | 0) ? "same" : "different";
  }

  /** Keeps the latest `count` frames, and at most as many of the others. */
  thin(count: number): void {
    const { numbers, checksums } = this;
    const latest = numbers.length - count;
    if (latest <= count) return;
    const spacing = (numbers[latest] - numbers[0]) / count;
    this.completeFrom = Math.max(this.completeFrom, numbers[latest]);
    this.numbers = [];
    this.checksums = [];
    for (let i = 0, due = numbers[0]; i < numbers.length; i++) {
      if (i < latest && numbers[i] < due) continue;
      due = numbers[i] + spacing;
      this.numbers.push(numbers[i]);
      this.checksums.push(checksums[i]);
    }
  }

  /** Where the number is, or would go. */
  private indexOf(number: number): number {
    let [low, high] = [0, this.numbers.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.numbers[middle] < number) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
