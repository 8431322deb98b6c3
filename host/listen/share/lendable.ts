/** A listener's transport, which `flash` may borrow. */
import type { Transport, TransportSink } from "../../../protocol/live/transport.ts";

export class Lendable implements Transport {
  /** Each hears all that arrives. */
  readonly taps = new Set<(chunk: Uint8Array) => void>();
  framesOnly = false;
  private sink: TransportSink | undefined;
  /** Resolves when the port is handed back. */
  private loan: Promise<unknown> | undefined;
  private releasing = new AbortController();
  private receiving: Promise<void> = Promise.resolve();

  /** A borrower writes to `inner`. */
  constructor(readonly inner: Transport) {}

  get path(): string {
    return this.inner.path;
  }

  get baud(): number | undefined {
    return this.inner.baud;
  }

  get canWrite(): boolean {
    return this.inner.canWrite;
  }

  get isLent(): boolean {
    return this.loan !== undefined;
  }

  async receive(sink: TransportSink, signal: AbortSignal): Promise<void> {
    this.sink = sink;
    const stopped = new Promise((resolve) => signal.addEventListener("abort", resolve));
    signal.addEventListener("abort", () => this.releasing.abort());
    const data = (chunk: Uint8Array): void => {
      sink.data(chunk);
      for (const tap of this.taps) tap(chunk);
    };
    while (!signal.aborted) {
      this.releasing = new AbortController();
      const released = (): boolean => this.releasing.signal.aborted && !signal.aborted;
      // A transport that has never opened complains as it stops, but this one is to try again.
      const notice = (message: string): void => (released() ? undefined : sink.notice(message));
      this.receiving = this.inner.receive({ ...sink, data, notice }, this.releasing.signal).catch((error) => {
        if (!released()) throw error;
      });
      await this.receiving;
      if (!released()) return;
      while (this.loan && !signal.aborted) await Promise.race([this.loan, stopped]);
    }
  }

  /** The listener's own requests would garble an upload. */
  async write(bytes: Uint8Array): Promise<void> {
    this.checkFree();
    return this.inner.write(bytes);
  }

  notice(message: string): void {
    this.sink?.notice(message);
  }

  checkFree(): void {
    if (this.isLent) throw new Error(`the board on ${this.path} is being flashed. Try again when that has ended.`);
  }

  /** The port stays open, so no frame is missed, and no change of DTR resets the board. */
  lend(until: Promise<unknown>): void {
    this.begin(until, `${this.path} is lent to flash; records are still received`);
    this.framesOnly = true;
  }

  /** Resolves once the port is closed, for a tool that must open it by itself. */
  async release(until: Promise<unknown>): Promise<void> {
    this.begin(until, `${this.path} is lent to flash; nothing is received until it is handed back`);
    this.releasing.abort();
    await this.receiving;
  }

  private begin(until: Promise<unknown>, news: string): void {
    this.checkFree();
    this.notice(news);
    this.loan = until.then(() => {
      this.loan = undefined;
      this.framesOnly = false;
      this.notice(`flash has handed ${this.path} back`);
    });
  }
}
