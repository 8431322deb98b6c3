/** Keeps one board's port open: notices when it goes, finds it again, and waits while it is busy. */
import { statSync } from "node:fs";
import { isatty } from "node:tty";
import type { SerialPort } from "serialport";
import { DEFAULT_BAUD, type PortOptions } from "../../../protocol/live/serial-options.ts";
import { pause, type Transport, type TransportSink } from "../../../protocol/live/transport.ts";
import { fileError } from "../../io/errors.ts";
import { readPort, unixBinding, writePort } from "./bytes.ts";
import { closePort, openPort, PortError } from "./open.ts";
import { choosePort, listPorts, type PortInfo, type PortLister, portAt } from "./ports.ts";

const CHECK_EVERY_MS = 250;

/** In the place of a path: the only plausible port, once there is one. */
export const ANY_PORT = "a USB port";

export interface SerialOptions extends PortOptions {
  /** Waits for a port that is missing or forbidden at the start, which is otherwise an error. */
  readonly wait?: boolean;
}

export class SerialTransport implements Transport {
  path: string;
  readonly baud: number;
  readonly canWrite = true;
  private readonly options: SerialOptions;
  private readonly list: PortLister;
  private identity: PortInfo | undefined;
  private port: SerialPort | undefined;
  private lastWrite: Promise<unknown> = Promise.resolve();

  constructor(path: string, options: SerialOptions = {}, list: PortLister = listPorts) {
    this.path = path;
    this.baud = options.baud ?? DEFAULT_BAUD;
    this.options = options;
    this.list = list;
  }

  async receive(sink: TransportSink, signal: AbortSignal): Promise<void> {
    const { wait } = this.options;
    let failure: PortError | undefined;
    if (this.path === ANY_PORT) sink.notice("waiting for a board to be plugged in");
    for (; !signal.aborted; await pause(CHECK_EVERY_MS, signal)) {
      const path = await this.find();
      if (path === undefined) continue;
      try {
        this.port = await openPort(path, this.options, this.list, (message) => sink.notice(message));
      } catch (error) {
        // A port that has opened before is always retried: after a replug, it exists before its permissions are set.
        if (!(error instanceof PortError)) throw error;
        const { fault, message } = error;
        if (!this.port && (wait ? fault === "other" : fault !== "busy")) throw error;
        if (fault !== failure?.fault && fault !== "missing") sink.notice(`${message} Retrying.`);
        else if (fault !== failure?.fault && !this.port) sink.notice(`waiting for ${path} to be plugged in`);
        failure = error;
        continue;
      }
      [this.path, failure] = [path, undefined];
      await this.read(this.port, sink, signal);
    }
    if (!this.port && wait) sink.notice(`${this.path} was never opened`);
    else if (!this.port && failure) throw failure;
  }

  write(bytes: Uint8Array): Promise<void> {
    const [port, copy] = [this.port, Buffer.from(bytes)];
    const written = this.lastWrite.then(() => writePort(port, copy));
    this.lastWrite = written.catch(() => {}); // its caller hears of the failure
    return written.catch((cause) => Promise.reject(fileError("write to", this.path, cause)));
  }

  /** Where the board is now. One with a serial number is never confused with another that has taken its path. */
  private async find(): Promise<string | undefined> {
    if (this.path === ANY_PORT)
      return (await this.list()).some((port) => port.usbId) ? choosePort(this.list) : undefined;
    const { identity } = this;
    if (!identity?.serialNumber) return this.path;
    const same = (await this.list()).filter((port) => isSameBoard(port, identity));
    if (portAt(this.path, same)) return this.path;
    return same.length === 1 ? same[0].path : undefined;
  }

  private async identify(): Promise<void> {
    const ports = await this.list();
    const found = portAt(this.path, ports);
    // Cheap bridges all have one serial number, which then identifies nothing.
    if (found && ports.filter((port) => isSameBoard(port, found)).length === 1) this.identity = found;
  }

  private async read(port: SerialPort, sink: TransportSink, signal: AbortSignal): Promise<void> {
    const { path } = this;
    const device = deviceAt(path);
    sink.opened();
    const reading = readPort(port, (chunk) => sink.data(chunk));
    try {
      if (!this.identity) await this.identify();
      // Unplugging often raises no event at all, so the port is polled.
      while (!signal.aborted && !reading.failed && isAlive(port) && deviceAt(path) === device)
        await pause(CHECK_EVERY_MS, signal);
    } finally {
      await closePort(port);
    }
    sink.closed(signal.aborted ? "stopped" : "lost");
  }
}

function isSameBoard(a: PortInfo, b: PortInfo): boolean {
  return a.serialNumber === b.serialNumber && a.usbId === b.usbId && a.usbInterface === b.usbInterface;
}

/** `isatty` turns false once the device behind a terminal is unplugged. */
function isAlive(port: SerialPort): boolean {
  const fd = unixBinding(port)?.fd;
  return port.isOpen && (typeof fd !== "number" || isatty(fd));
}

function deviceAt(path: string): number | undefined {
  return process.platform === "win32" ? undefined : statSync(path, { throwIfNoEntry: false })?.rdev;
}
