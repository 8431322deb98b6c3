import { once } from "node:events";

/** A transport in memory. The test plays the board through `sink`, and finds what the host wrote in `written`. */
export function memoryTransport(path = "memory") {
  return {
    path,
    canWrite: true,
    written: [],
    async receive(sink, signal) {
      if (signal.aborted) return;
      this.sink = sink;
      sink.opened();
      await once(signal, "abort");
      sink.closed("stopped");
    },
    async write(bytes) {
      this.written.push(Buffer.from(bytes));
    },
  };
}
