/** A key's bytes as 32-bit words, to compare four at a time. The first two are masked if the key is shorter. */
export class Pattern {
  readonly length: number;
  readonly low: number;
  readonly high: number;
  readonly lowMask: number;
  readonly highMask: number;
  /** The words after the first eight bytes, from the end backwards. */
  readonly rest: number[] = [];

  constructor(readonly bytes: Uint8Array) {
    const word = (from: number, of: Uint8Array): number =>
      of.subarray(from, from + 4).reduce((sum, byte, i) => sum | (byte << (8 * i)), 0);
    const ones = new Uint8Array(8).fill(0xff, 0, bytes.length);
    this.length = bytes.length;
    this.low = word(0, bytes);
    this.high = word(4, bytes);
    this.lowMask = word(0, ones);
    this.highMask = word(4, ones);
    for (let end = bytes.length; end > 8; end -= 4) this.rest.push(word(end - 4, bytes));
  }
}
