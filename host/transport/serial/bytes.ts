/** Reads and writes an open port. */
import { readSync, writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { SerialPort } from "serialport";
import { codeOf } from "../../io/errors.ts";

/** What serialport's Linux and macOS bindings have, and its Windows one lacks. */
interface UnixBinding {
  readonly fd: number | null;
  readonly poller: { once(event: "readable", listener: (error: Error | null) => void): void };
}

export function unixBinding(port: SerialPort): UnixBinding | undefined {
  return port.port && "poller" in port.port ? port.port : undefined;
}

const RETRY_WRITE_MS = 2;
const buffer = Buffer.allocUnsafeSlow(1 << 16);

/**
 * Gives each chunk to `onData`, whose bytes are good only until it returns. Sets `failed` if the port fails.
 *
 * serialport's stream reads on the thread pool and throws an error each time it finds the port empty. Reading where its
 * poller says that bytes wait takes a fraction of the processor time, and times arrivals better.
 */
export function readPort(port: SerialPort, onData: (chunk: Buffer) => void): { failed: boolean } {
  const state = { failed: false };
  const binding = unixBinding(port);
  const read = (failure: Error | null): void => {
    const chunk = failure || typeof binding?.fd !== "number" ? undefined : waitingBytes(binding.fd);
    state.failed ||= !chunk;
    if (chunk) binding?.poller.once("readable", read);
    if (chunk?.length) onData(chunk);
  };
  port.on("error", read);
  if (binding) binding.poller.once("readable", read);
  else port.on("data", onData);
  return state;
}

/** Undefined if the far end has gone, which shows as an error or as a readable port with nothing to read. */
function waitingBytes(fd: number): Buffer | undefined {
  try {
    const count = readSync(fd, buffer);
    return count > 0 ? buffer.subarray(0, count) : undefined;
  } catch (error) {
    return wouldBlock(error) ? buffer.subarray(0, 0) : undefined;
  }
}

/** A full port is retried on a timer: serialport's poller waits for one event at a time, and that must be reading. */
export async function writePort(port: SerialPort | undefined, bytes: Buffer): Promise<void> {
  for (let at = 0; at < bytes.length; ) {
    if (!port?.isOpen) throw new Error("the port is not open");
    const fd = unixBinding(port)?.fd;
    if (typeof fd !== "number") return port.port?.write(bytes);
    try {
      at += writeSync(fd, bytes, at);
    } catch (error) {
      if (!wouldBlock(error)) throw error;
      await sleep(RETRY_WRITE_MS);
    }
  }
}

function wouldBlock(error: unknown): boolean {
  return codeOf(error) === "EAGAIN" || codeOf(error) === "EINTR";
}
