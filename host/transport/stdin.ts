import { addAbortSignal } from "node:stream";
import type { ConnectionSink, PortConnection } from "./serial/connection.ts";

/** Standard input in the place of a port, for a board that is simulated or at the far end of ssh. It ends at EOF. */
export class StdinConnection implements PortConnection {
  readonly path = "stdin";
  isOpen = false;
  everOpened = false;
  private readonly sink: ConnectionSink;

  constructor(sink: ConnectionSink) {
    this.sink = sink;
  }

  async run(signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    this.isOpen = this.everOpened = true;
    this.sink.opened(this.path);
    try {
      for await (const chunk of addAbortSignal(signal, process.stdin)) this.sink.data(chunk);
      this.sink.ended();
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      this.isOpen = false;
    }
  }
}
