/** Where a simulated board's bytes go: a file, standard output or a serial port. */

import { isUtf8 } from "node:buffer";
import { existsSync, realpathSync } from "node:fs";
import { MARK_0, MARK_1, MARK_2 } from "../../../protocol/wire/constants.ts";
import { fileError, messageOf, UsageError } from "../../io/errors.ts";
import { statOf } from "../../io/files.ts";
import { ClosedPipe, headOf, openOutput as openFile } from "../../io/output-file.ts";
import { closePort, openPort } from "../../transport/serial/open.ts";

export interface Output {
  readonly isPort: boolean;
  /** Resolves once the bytes are handed over; to false if nobody reads any more. */
  write(bytes: Uint8Array): Promise<boolean>;
  /** A port gives what the host sends to this listener. */
  listen?(listener: (bytes: Uint8Array) => void): void;
  close(): Promise<void>;
}

const PORT_NAME = /^(\/dev\/(tty|cu\.|pts\/|serial\/|rfcomm)|(\\\\\.\\)?COM\d+$)/i;

/** `path` is a file, a port, or "-" for standard output. */
export async function openOutput(path: string, baud?: number): Promise<Output> {
  if (path === "-" && process.stdout.isTTY)
    throw new UsageError("the output is binary: pipe it, as in `| wirebind decode -`");
  // A link to a pty, as socat makes, has any name.
  const isPort = PORT_NAME.test(existsSync(path) ? realpathSync(path) : path);
  return isPort ? portOutput(path, baud) : fileOutput(path);
}

async function portOutput(path: string, baud?: number): Promise<Output> {
  const port = await openPort(path, { baud });
  const binding = port.port as NonNullable<typeof port.port>;
  return {
    isPort: true,
    listen(listener) {
      // A port that has gone shows in the next write.
      port.on("data", listener).on("error", () => {});
    },
    async write(bytes) {
      await binding.write(Buffer.from(bytes)).catch((cause) => {
        throw new Error(`cannot write to ${path}: ${messageOf(cause)}`, { cause });
      });
      return true;
    },
    async close() {
      await binding.drain().catch(() => {}); // a port that has gone has nothing left to send
      await closePort(port);
    },
  };
}

async function fileOutput(path: string): Promise<Output> {
  const failed = (error: unknown): Promise<never> => Promise.reject(fileError("write", path, error));
  if (path !== "-" && !(await replaceable(path).catch(failed))) {
    throw new Error(
      `cannot write ${path}: it exists and is not an earlier capture. Remove it, or choose another name.`,
    );
  }
  const file = await openFile(path, { growing: true });
  if (path.endsWith(".wblog")) {
    process.stderr.write(
      `${path} will be a raw capture, not a log: it has no host times, and listen cannot add to it\n`,
    );
  }
  return {
    isPort: false,
    write: (bytes) =>
      file.write(bytes).then(
        () => true,
        (error) => (error instanceof ClosedPipe ? false : Promise.reject(error)),
      ),
    close: file.commit,
  };
}

/** Only an earlier capture may be overwritten: a simulation can be run again, but a log or code would be lost. */
async function replaceable(path: string): Promise<boolean> {
  const stats = statOf(path);
  if (!stats?.isFile() || stats.size === 0) return true;
  const buffer = await headOf(path);
  const at = buffer.indexOf(Uint8Array.of(MARK_0, MARK_1, MARK_2));
  // Only console text may come before the first frame, and a log's header is not text.
  return at >= 0 && isUtf8(buffer.subarray(0, at));
}
