import { readSync } from "node:fs";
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

const buffer = Buffer.allocUnsafeSlow(1 << 16);

/**
 * Gives each chunk to `onData`, whose bytes are good only until it returns, and calls `onEnd` if the port fails.
 *
 * serialport's stream reads on the thread pool and throws an error each time it finds the port empty. Reading where its
 * poller says that bytes wait takes a fraction of the processor time, and times arrivals better.
 */
export function readPort(port: SerialPort, onData: (chunk: Buffer) => void, onEnd: () => void): void {
  port.on("error", onEnd);
  const binding = unixBinding(port);
  if (!binding) {
    port.on("data", onData);
    return;
  }
  const read = (failure: Error | null): void => {
    const chunk = failure || binding.fd === null ? undefined : waitingBytes(binding.fd);
    if (!chunk) onEnd();
    else {
      binding.poller.once("readable", read);
      if (chunk.length > 0) onData(chunk);
    }
  };
  binding.poller.once("readable", read);
}

/** Undefined if the far end has gone, which shows as an error or as a readable port with nothing to read. */
function waitingBytes(fd: number): Buffer | undefined {
  try {
    const count = readSync(fd, buffer);
    return count > 0 ? buffer.subarray(0, count) : undefined;
  } catch (error) {
    return codeOf(error) === "EAGAIN" || codeOf(error) === "EINTR" ? buffer.subarray(0, 0) : undefined;
  }
}
