/** Keeps one board's port open: notices when it goes, finds it again, and waits while it is busy. */
import { realpathSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { isatty } from "node:tty";
import type { SerialPort } from "serialport";
import { messageOf } from "../../io/errors.ts";
import { closePort, openPort, PortError, setLines } from "./open.ts";
import type { PortOptions } from "./options.ts";
import type { PortInfo, PortLister } from "./ports.ts";
import { readPort, unixBinding } from "./read.ts";

const CHECK_EVERY_MS = 250;

export interface ConnectionSink {
  opened(path: string): void;
  /** The bytes are good only until it returns. */
  data(chunk: Buffer): void;
  closed(path: string): void;
  /** No more will ever come. */
  ended(): void;
  notice(message: string): void;
}

export interface PortConnection {
  /** Where the board was last found. */
  readonly path: string;
  readonly isOpen: boolean;
  readonly everOpened: boolean;
  /** Why the last attempt to open it failed. */
  readonly fault?: PortError | undefined;
  run(signal: AbortSignal): Promise<void>;
}

export class SerialConnection implements PortConnection {
  path: string;
  isOpen = false;
  everOpened = false;
  fault: PortError | undefined;
  private readonly options: PortOptions;
  private readonly sink: ConnectionSink;
  private readonly list: PortLister;
  private identity: PortInfo | undefined;

  constructor(path: string, options: PortOptions, list: PortLister, sink: ConnectionSink) {
    this.path = path;
    this.options = options;
    this.list = list;
    this.sink = sink;
  }

  /** Runs until the signal. Rejects only if the port has never opened and waiting would not help. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const port = await this.tryOpen();
      if (port) await this.read(port, signal);
      await pause(signal);
    }
  }

  private async tryOpen(): Promise<SerialPort | undefined> {
    const path = await this.find();
    if (path === undefined) return undefined;
    try {
      const port = await openPort(path, this.options);
      this.path = path;
      this.fault = undefined;
      return port;
    } catch (error) {
      // After a replug, a port exists for a moment before its permissions are set.
      if (!(error instanceof PortError) || (!this.everOpened && error.fault !== "busy")) throw error;
      if (error.fault !== "missing" && error.fault !== this.fault?.fault)
        this.sink.notice(`${error.message} Retrying.`);
      this.fault = error;
      return undefined;
    }
  }

  /** Where the board is now. One with a serial number is never confused with another that has taken its path. */
  private async find(): Promise<string | undefined> {
    const { identity } = this;
    if (!identity?.serialNumber) return this.path;
    const same = (await this.list()).filter((port) => isSameBoard(port, identity));
    if (same.some((port) => port.path === resolved(this.path))) return this.path;
    return same.length === 1 ? same[0].path : undefined;
  }

  private async identify(): Promise<void> {
    const ports = await this.list();
    const found = ports.find((port) => port.path === resolved(this.path));
    // Cheap bridges all have one serial number, which then identifies nothing.
    if (found && ports.filter((port) => isSameBoard(port, found)).length === 1) this.identity = found;
  }

  private async read(port: SerialPort, signal: AbortSignal): Promise<void> {
    const { path, sink } = this;
    const device = deviceAt(path);
    this.isOpen = this.everOpened = true;
    sink.opened(path);
    let failed = false;
    readPort(
      port,
      (chunk) => sink.data(chunk),
      () => {
        failed = true;
      },
    );
    try {
      await setLines(port, this.options).catch((error) => {
        sink.notice(`cannot set DTR and RTS on ${path}, so they stay as they are: ${messageOf(error)}`);
      });
      if (!this.identity) await this.identify();
      // Unplugging often raises no event at all, so the port is asked instead.
      while (!signal.aborted && !failed && isAlive(port) && deviceAt(path) === device) await pause(signal);
    } finally {
      await closePort(port);
      this.isOpen = false;
    }
    if (!signal.aborted) sink.closed(path);
  }
}

function pause(signal: AbortSignal): Promise<void> {
  return sleep(CHECK_EVERY_MS, undefined, { signal }).catch(() => {});
}

function isSameBoard(a: PortInfo, b: PortInfo): boolean {
  return a.serialNumber === b.serialNumber && a.usbId === b.usbId && a.usbInterface === b.usbInterface;
}

/** A terminal that has hung up refuses every request, even the one that asks if it is a terminal. */
function isAlive(port: SerialPort): boolean {
  const fd = unixBinding(port)?.fd;
  return port.isOpen && (typeof fd !== "number" || isatty(fd));
}

function deviceAt(path: string): number | undefined {
  return process.platform === "win32" ? undefined : statSync(path, { throwIfNoEntry: false })?.rdev;
}

function resolved(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
