/** What `decode` writes to, whatever the format. */

import type { RecordsEvent } from "../../protocol/receiver/events.ts";
import { isPipe } from "../io/files.ts";
import type { OpenOutput, Output } from "../io/output-file.ts";
import { openRecordWriter } from "./record-writer.ts";
import type { WriterOptions } from "./writer.ts";

export interface Exporter {
  /** `caughtUp` says that a log being followed has no more for now. */
  write(events: readonly RecordsEvent[], caughtUp: boolean): Promise<void> | void;
  /** Writes the rest. The caller then commits the files that were opened. */
  end(): Promise<void> | void;
  /** Undoes a transaction that is still open, and lets go of files and locks. It may be called again. */
  close?(): void;
}

export interface ExportOptions extends WriterOptions {
  readonly format: string;
  /** Undefined for stdout. */
  readonly out?: string;
  readonly open: OpenOutput;
  /** The input has no end, so the output must be readable while it grows. */
  readonly follow?: boolean;
  readonly partition?: boolean;
  onNote(message: string): void;
}

/** Stdout, a device or a pipe, beside which no other files can go. */
export function isSingleOutput({ out }: Pick<ExportOptions, "out">): boolean {
  return out === undefined || out === "/dev/stdout" || isPipe(out);
}

export async function writerExporter(options: ExportOptions, output: Output): Promise<Exporter> {
  const writer = await openRecordWriter(options.format, { ...options, terminal: output.terminal });
  return {
    async write(events) {
      const chunks = events.map((event) => writer.write(event));
      if (chunks.length === 0) return;
      await output.write(typeof chunks[0] === "string" ? chunks.join("") : Buffer.concat(chunks as Uint8Array[]));
    },
    end: () => output.write(writer.close()),
  };
}
