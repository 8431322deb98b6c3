/** Listens to several ports into one log: the live side of both `wirebind listen` and `connect`. */
import { basename } from "node:path";
import type { LinkEvent, PortEvent, Report } from "../../protocol/receiver/events.ts";
import { Recorder } from "../log/recorder.ts";
import { LogWriter, type Rotation } from "../log/writer.ts";
import { type ConnectionSink, type PortConnection, SerialConnection } from "../transport/serial/connection.ts";
import { DEFAULT_BAUD, type PortOptions } from "../transport/serial/options.ts";
import { choosePort, listPorts, type PortLister } from "../transport/serial/ports.ts";
import { StdinConnection } from "../transport/stdin.ts";
import { HostClock } from "./host-clock.ts";
import { Watchdog } from "./watchdog.ts";

const IDLE_MS = 250;

export interface ListenerOptions extends PortOptions {
  /** With none, the only plausible one. "-" is stdin. */
  readonly ports: readonly string[];
  readonly log?: string;
  readonly rotation?: Rotation;
  readonly list?: PortLister;
}

/** Gets events once their bytes are in the log. It must not block: the ports wait while it runs. */
export type Subscriber = (events: readonly (LinkEvent | PortEvent)[]) => void;

export interface PortStatus {
  readonly path: string;
  readonly open: boolean;
  readonly everOpened: boolean;
  /** The name of the device last heard there. */
  readonly device: string;
  /** All that has arrived, frames or not. */
  readonly bytes: number;
}

interface Port {
  readonly id: number;
  readonly connection: PortConnection;
  readonly watchdog: Watchdog;
  heard: number;
}

export class Listener {
  readonly baud: number;
  private readonly clock = new HostClock();
  private readonly recorder: Recorder;
  private readonly log: LogWriter | undefined;
  private readonly ports: Port[];
  private readonly subscribers = new Set<Subscriber>();
  private readonly stopping = new AbortController();
  private failure: unknown;

  private constructor(paths: readonly string[], options: ListenerOptions, log: LogWriter | undefined) {
    this.baud = options.baud ?? DEFAULT_BAUD;
    this.log = log;
    this.recorder = new Recorder(this.clock.now(), log);
    this.ports = paths.map((path, id) => this.addPort(id, path, options));
  }

  /** Chooses the ports and opens the log. Nothing is received before `run`. */
  static async open(options: ListenerOptions): Promise<Listener> {
    const paths = options.ports.length > 0 ? [...new Set(options.ports)] : [await choosePort(options.list)];
    let listener: Listener | undefined;
    const onError = (error: unknown): void => listener?.fail(error);
    const log =
      options.log === undefined ? undefined : await LogWriter.open(options.log, options.rotation ?? {}, onError);
    try {
      listener = new Listener(paths, options, log);
      return listener;
    } catch (error) {
      await log?.close();
      throw error;
    }
  }

  /** The log file being written. */
  get logPath(): string | undefined {
    return this.log?.path;
  }

  /** Returns the function that unsubscribes. */
  subscribe(subscriber: Subscriber): () => void {
    this.subscribers.add(subscriber);
    return () => this.subscribers.delete(subscriber);
  }

  report(): Report {
    return this.recorder.receiver.report();
  }

  status(): PortStatus[] {
    return this.ports.map(({ id, connection }) => {
      const source = this.recorder.receiver.sourceIfOpen(id);
      const { path, isOpen: open, everOpened } = connection;
      return { path, open, everOpened, device: source?.device ?? basename(path), bytes: source?.seen.bytes ?? 0 };
    });
  }

  /** Resolves after `stop` or the end of stdin, with the log synced and closed. Rejects if a port never opens or the log fails. */
  async run(): Promise<void> {
    const timer = setInterval(() => this.check(false), IDLE_MS / 2);
    const { signal } = this.stopping;
    await Promise.all(this.ports.map(({ connection }) => connection.run(signal).catch((error) => this.fail(error))));
    clearInterval(timer);
    this.check(true);
    this.record((time) => this.recorder.end(time));
    await this.log?.close().catch((error) => this.fail(error));
    const failure = this.failure ?? this.ports.find(({ connection }) => !connection.everOpened)?.connection.fault;
    if (failure) throw failure;
  }

  stop(): void {
    this.stopping.abort();
  }

  /** Stops, and makes `run` reject with this. */
  fail(error: unknown): void {
    this.failure ??= error;
    this.stop();
  }

  private addPort(id: number, path: string, options: ListenerOptions): Port {
    const { recorder } = this;
    const sink: ConnectionSink = {
      opened: (at) => {
        this.record((time) => recorder.open(time, id, basename(at)));
        port.watchdog.reset(performance.now(), recorder.receiver.source(id).seen);
        this.tell(port, `listening on ${at}${path === "-" ? "" : ` at ${this.baud} baud`}`);
      },
      data: (chunk) => {
        port.heard = performance.now();
        this.record((time) => recorder.push(time, id, chunk));
      },
      closed: (at) => this.tell(port, `${at} is disconnected; waiting for the board to come back`),
      ended: () => this.record((time) => recorder.finish(time, id)),
      notice: (message) => this.tell(port, message),
    };
    const connection =
      path === "-" ? new StdinConnection(sink) : new SerialConnection(path, options, options.list ?? listPorts, sink);
    const port: Port = { id, connection, watchdog: new Watchdog(this.baud), heard: Number.POSITIVE_INFINITY };
    return port;
  }

  private check(final: boolean): void {
    const now = performance.now();
    for (const port of this.ports) {
      const { id, connection, watchdog } = port;
      if (now - port.heard >= IDLE_MS) {
        port.heard = Number.POSITIVE_INFINITY;
        this.record((time) => this.recorder.idle(time, id));
      }
      const source = connection.isOpen || final ? this.recorder.receiver.sourceIfOpen(id) : undefined;
      const diagnosis = source && !this.failure && watchdog.check(now, connection.path, source.seen, final);
      if (diagnosis) this.tell(port, diagnosis);
    }
  }

  private record(action: (time: number) => LinkEvent[]): void {
    if (this.failure) return;
    try {
      const step = this.clock.takeStep();
      if (step) this.publish(this.recorder.step(this.clock.now(), step));
      this.publish(action(this.clock.now()));
    } catch (error) {
      this.fail(error);
    }
  }

  private tell({ connection }: Port, message: string): void {
    try {
      this.publish([{ kind: "port", path: connection.path, state: connection.isOpen ? "open" : "closed", message }]);
    } catch (error) {
      this.fail(error);
    }
  }

  private publish(events: readonly (LinkEvent | PortEvent)[]): void {
    if (events.length > 0) for (const subscriber of this.subscribers) subscriber(events);
  }
}

/** Something that runs beside the listener, and is closed once the log is. */
export type Service = (listener: Listener, say: (line: string) => void) => Promise<{ close(): Promise<void> }>;
