/** What `decode` writes to, whatever the format. */
import type { RecordsEvent } from "../../protocol/receiver/events.ts";
import type { RecordWriter } from "./record-writer.ts";
import type { Sink } from "./sink.ts";

export interface Exporter {
  /** `caughtUp` says that a log being followed has no more for now. */
  write(events: readonly RecordsEvent[], caughtUp: boolean): Promise<void> | void;
  /** Writes the rest. Of several outputs, none is committed until all have ended. */
  end(): Promise<void> | void;
  /** Makes the output appear. */
  commit(): Promise<void> | void;
  /** Leaves nothing behind of what was not committed. */
  discard(): void;
}

export type OnNote = (message: string) => void;

export function streamExporter(writer: RecordWriter, sink: Sink): Exporter {
  return {
    async write(events) {
      const chunks = events.map((event) => writer.write(event));
      if (chunks.length === 0) return;
      await sink.write(typeof chunks[0] === "string" ? chunks.join("") : Buffer.concat(chunks as Uint8Array[]));
    },
    end: () => sink.write(writer.close()),
    commit: () => sink.commit(),
    discard: () => sink.discard(),
  };
}
