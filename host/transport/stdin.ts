import { addAbortSignal } from "node:stream";
import type { Transport } from "../../protocol/live/transport.ts";

/** Standard input in the place of a port, for a board that is simulated or at the far end of ssh. */
export const stdinTransport: Transport = {
  path: "stdin",
  canWrite: false,
  async receive(sink, signal): Promise<void> {
    if (signal.aborted) return;
    sink.opened();
    try {
      for await (const chunk of addAbortSignal(signal, process.stdin)) sink.data(chunk);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
    sink.closed(signal.aborted ? "stopped" : "ended");
  },
  write: () => Promise.reject(new Error("stdin only receives, so nothing can be sent to the board. Name its port.")),
};
