import { setTimeout as sleep } from "node:timers/promises";
import type { Output } from "./output.ts";

const CHUNK_BYTES = 1 << 16;

/** Carries a board's bytes to an output: in large chunks, or each at its own time. */
export class Sender {
  /** All that the board has sent, written or not. */
  total = 0;
  /** The reader has gone away. */
  closed = false;
  private readonly speed: number | undefined;
  private readonly signal: AbortSignal | undefined;
  private readonly startedAt = performance.now();
  private queue: { bytes: Uint8Array; atMs: number }[] = [];
  private written = 0;

  /** `speed` is virtual time over real time; without it nothing waits. After `signal`, nothing waits either. */
  constructor(
    private readonly output: Output,
    speed?: number,
    signal?: AbortSignal,
  ) {
    this.speed = speed;
    this.signal = signal;
  }

  get queued(): number {
    return this.total - this.written;
  }

  /** Whether it is time to `flush`. */
  get ready(): boolean {
    return this.queued >= (this.speed ? 1 : CHUNK_BYTES);
  }

  /** For the board's `output` option. */
  readonly take = (bytes: Uint8Array, atMs: number): void => {
    this.queue.push({ bytes, atMs });
    this.total += bytes.length;
  };

  /** The virtual time that goes with the real time now. */
  get nowMs(): number {
    return (performance.now() - this.startedAt) * (this.speed ?? 1);
  }

  /** Waits for the real time that goes with a virtual one, or until `signal`. */
  async reach(atMs: number, signal = this.signal): Promise<void> {
    const wait = this.untilMs(atMs);
    if (wait > 0) await sleep(wait, undefined, { signal }).catch(() => {});
  }

  async flush(): Promise<void> {
    const queue = this.queue;
    this.queue = [];
    for (let from = 0, to = 0; from < queue.length && !this.closed; from = to) {
      await this.reach(queue[to++].atMs);
      while (to < queue.length && this.untilMs(queue[to].atMs) <= 0) to++;
      const chunk = Buffer.concat(queue.slice(from, to).map(({ bytes }) => bytes));
      this.closed = !(await this.output.write(chunk));
      this.written += chunk.length;
    }
  }

  private untilMs(atMs: number): number {
    return this.speed && !this.signal?.aborted ? this.startedAt + atMs / this.speed - performance.now() : 0;
  }
}
