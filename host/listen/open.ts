/** Gives a listener what only Node has: a log on disk, zlib's checksum, and a socket for other commands. */
import { Listener, type ListenerOptions } from "../../protocol/live/listener.ts";
import { fastCrc32 } from "../log/native-crc.ts";
import { LogWriter, type Rotation } from "../log/writer.ts";
import { SharingListener } from "./share/server.ts";

export interface OpenOptions extends ListenerOptions {
  readonly log?: string;
  readonly rotation?: Rotation;
  /** Lets the same user's `get`, `set`, `call` and `flash` use the ports. */
  readonly shared?: boolean;
}

/** Opens the log. Nothing is received before the listener's `run`. */
export async function openListener(options: OpenOptions): Promise<Listener> {
  let listener: Listener | undefined;
  const onError = (error: unknown): void => listener?.fail(error);
  const log =
    options.log === undefined ? undefined : await LogWriter.open(options.log, options.rotation ?? {}, onError);
  try {
    listener = new (options.shared ? SharingListener : Listener)(options, log, fastCrc32);
    return listener;
  } catch (error) {
    await log?.close();
    throw error;
  }
}

/** Something that runs beside the listener, and is closed once the log is. */
export type Service = (listener: Listener, say: (line: string) => void) => Promise<{ close(): Promise<void> }>;
