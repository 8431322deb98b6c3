/** Listens to several transports into one log: the live side of both `wirebind listen` and `connect`. */
import { basename } from "node:path";
import type { ControlPort } from "../../protocol/receiver/channel.ts";
import { Client } from "../../protocol/receiver/client.ts";
import type { LinkEvent, LiveEvent, Report } from "../../protocol/receiver/events.ts";
import { Recorder } from "../log/recorder.ts";
import { LogWriter, type Rotation } from "../log/writer.ts";
import type { Transport, TransportSink } from "../transport/transport.ts";
import { Diagnosis } from "./diagnosis.ts";
import { HostClock } from "./host-clock.ts";

const IDLE_MS = 250;

export interface ListenerOptions {
  readonly transports: readonly Transport[];
  /** The speed of the boards' links, against which their use is measured. */
  readonly baud: number;
  readonly log?: string;
  readonly rotation?: Rotation;
}

/** Gets events once their bytes are in the log. It must not block: the ports wait while it runs. */
export type Subscriber = (events: readonly LiveEvent[]) => void;

export interface PortStatus {
  readonly path: string;
  readonly open: boolean;
  /** The name of the device last heard there. */
  readonly device: string;
  /** All that has arrived, frames or not. */
  readonly bytes: number;
}

/** A transport, under the number that its entries have in the log. */
interface Source {
  readonly id: number;
  readonly transport: Transport;
  readonly diagnosis: Diagnosis;
  open: boolean;
  /** When bytes last came; undefined once the quiet after them has been recorded. */
  heardAt?: number;
}

export class Listener {
  readonly baud: number;
  /** The settings and commands of the boards on these ports. */
  readonly control: Client;
  everOpened = false;
  private readonly clock = new HostClock();
  private readonly recorder: Recorder;
  private readonly log: LogWriter | undefined;
  private readonly sources: Source[];
  private readonly subscribers = new Set<Subscriber>();
  private readonly stopping = new AbortController();
  private failure: unknown;

  private constructor({ transports, baud }: ListenerOptions, log: LogWriter | undefined) {
    this.baud = baud;
    this.log = log;
    this.recorder = new Recorder(this.clock.now(), log);
    if (log) log.onChange = (message, lossy) => this.publish(() => [{ kind: "log", path: log.path, message, lossy }]);
    this.sources = transports.map((transport, id) => ({ id, transport, diagnosis: new Diagnosis(baud), open: false }));
    this.control = new Client(this.sources.map((source) => this.controlPortOf(source)));
  }

  /** Opens the log. Nothing is received before `run`. */
  static async open(options: ListenerOptions): Promise<Listener> {
    let listener: Listener | undefined;
    const onError = (error: unknown): void => listener?.fail(error);
    const log =
      options.log === undefined ? undefined : await LogWriter.open(options.log, options.rotation ?? {}, onError);
    try {
      listener = new Listener(options, log);
      return listener;
    } catch (error) {
      await log?.close();
      throw error;
    }
  }

  /** The log file being written. */
  get logFile(): { readonly path: string; readonly id: string } | undefined {
    return this.log && { path: this.log.path, id: this.log.id };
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
    return this.sources.map(({ id, transport: { path }, open }) => {
      const source = this.recorder.receiver.sourceIfOpen(id);
      return { path, open, device: source?.device ?? basename(path), bytes: source?.seen.bytes ?? 0 };
    });
  }

  /** Resolves, with the log closed, after `stop`, `until` or the end of input. Rejects if a transport or the log fails. */
  async run(until?: AbortSignal): Promise<void> {
    if (until?.aborted) this.stop();
    until?.addEventListener("abort", () => this.stop());
    const timer = setInterval(() => this.check(false), IDLE_MS / 2);
    const { signal } = this.stopping;
    const received = this.sources.map((source) => source.transport.receive(this.sinkOf(source), signal));
    // A transport that was still trying to open at the stop must not keep the others' last bytes out of the log.
    const errors = await Promise.all(received.map((done) => done.catch((e) => (signal.aborted ? e : this.fail(e)))));
    clearInterval(timer);
    this.check(true);
    this.record((time) => this.recorder.end(time));
    this.record((time) => this.recorder.verify(time));
    await this.log?.close().catch((error) => this.fail(error));
    const failure = this.failure ?? errors.find(Boolean);
    this.control.end(failure);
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

  private controlPortOf(source: Source): ControlPort {
    const { id, transport } = source;
    return {
      get path() {
        return transport.path;
      },
      canWrite: transport.canWrite,
      source: () =>
        source.open && !this.stopping.signal.aborted ? this.recorder.receiver.sourceIfOpen(id) : undefined,
      write: (bytes) => transport.write(bytes),
    };
  }

  private sinkOf(source: Source): TransportSink {
    const { recorder } = this;
    const { id, transport } = source;
    return {
      opened: () => {
        source.open = this.everOpened = true;
        this.record((time) => recorder.open(time, id, basename(transport.path)));
        source.diagnosis.reset(performance.now(), recorder.receiver.source(id).seen);
        this.tell(source, `listening on ${transport.path}${transport.baud ? ` at ${transport.baud} baud` : ""}`);
      },
      data: (chunk) => {
        source.heardAt = performance.now();
        this.recordFrom(source, (time) => recorder.push(time, id, chunk));
        this.control.advance();
      },
      closed: (why) => {
        source.open = false;
        if (why === "ended") this.recordFrom(source, (time) => recorder.finish(time, id));
        if (why === "lost") this.tell(source, `${transport.path} is disconnected; waiting for the board to come back`);
      },
      notice: (message) => this.tell(source, message),
    };
  }

  private check(final: boolean): void {
    this.record((time) => this.recorder.verify(time));
    const now = performance.now();
    for (const source of this.sources) {
      const { id, transport, diagnosis, heardAt = now } = source;
      if (now - heardAt >= IDLE_MS) {
        source.heardAt = undefined;
        this.recordFrom(source, (time) => this.recorder.idle(time, id));
      }
      const seen = source.open || final ? this.recorder.receiver.sourceIfOpen(id)?.seen : undefined;
      const message = seen && !this.failure && diagnosis.check(now, transport.path, seen, final);
      if (message) this.tell(source, message);
    }
    this.control.advance();
  }

  private record(action: (time: number) => LinkEvent[]): void {
    if (this.failure) return;
    const step = this.clock.takeStep();
    if (step) this.publish(() => this.recorder.step(this.clock.now(), step));
    if (!this.failure) this.publish(() => action(this.clock.now()));
  }

  private recordFrom({ diagnosis }: Source, action: (time: number) => LinkEvent[]): void {
    this.record((time) => {
      const events = action(time);
      for (const event of events) if (event.kind === "console") diagnosis.hear(event.text);
      return events;
    });
  }

  private tell({ transport, open }: Source, message: string): void {
    this.publish(() => [{ kind: "port", path: transport.path, state: open ? "open" : "closed", message }]);
  }

  /** An error, from the log or from a subscriber, stops the listener. */
  private publish(produce: () => readonly LiveEvent[]): void {
    try {
      const events = produce();
      if (events.length > 0) for (const subscriber of this.subscribers) subscriber(events);
    } catch (error) {
      this.fail(error);
    }
  }
}

/** Something that runs beside the listener, and is closed once the log is. */
export type Service = (listener: Listener, say: (line: string) => void) => Promise<{ close(): Promise<void> }>;
