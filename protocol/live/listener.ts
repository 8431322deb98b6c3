/** Listens to several transports into one log: the live side of `wirebind listen` and of `connect`, in a page too. */

import type { ControlPort } from "../receiver/channel.ts";
import { Client } from "../receiver/client.ts";
import type { LinkEvent, LiveEvent, Report } from "../receiver/events.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { Crc32 } from "../wire/crc32.ts";
import { Diagnosis } from "./diagnosis.ts";
import { HostClock } from "./host-clock.ts";
import { type Log, Recorder } from "./recorder.ts";
import type { Transport, TransportSink } from "./transport.ts";

const IDLE_MS = 250;

export interface ListenerOptions {
  readonly transports: readonly Transport[];
  /** The speed of the boards' links, against which their use is measured. */
  readonly baud: number;
  /** Makes records of printed lines too. */
  readonly text?: boolean;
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
  private readonly log: Log | undefined;
  private readonly sources: Source[];
  private readonly subscribers = new Set<Subscriber>();
  private readonly stopping = new AbortController();
  private failure: unknown;

  /** Nothing is received before `run`. `checksum` may be a faster CRC-32 than the portable one. */
  constructor({ transports, baud, text }: ListenerOptions, log?: Log, checksum?: Crc32) {
    this.baud = baud;
    this.log = log;
    const writable = [...transports.keys()].filter((id) => transports[id].canWrite);
    this.recorder = new Recorder(this.clock.now(), log, { checksum, text, writable });
    if (ON_HOST && log)
      log.onChange = (message, lossy) => this.publish(() => [{ kind: "log", path: log.path, message, lossy }]);
    this.sources = transports.map((transport, id) => ({
      id,
      transport,
      diagnosis: new Diagnosis(transport.baud, text),
      open: false,
    }));
    this.control = new Client(this.sources.map((source) => this.controlPortOf(source)));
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
    return this.sources.map(({ id, transport, open }) => {
      const source = this.recorder.receiver.sourceIfOpen(id);
      return {
        path: transport.path,
        open,
        device: source?.device ?? labelOf(transport),
        bytes: source?.seen.bytes ?? 0,
      };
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
    if (ON_HOST) await this.log?.close().catch((error) => this.fail(error));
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
    const frames = (): number => recorder.receiver.sourceIfOpen(id)?.seen.frames ?? 0;
    let framesAtOpen = 0;
    return {
      opened: () => {
        source.open = this.everOpened = true;
        this.record((time) => recorder.open(time, id, labelOf(transport)));
        framesAtOpen = frames();
        source.diagnosis.reset(performance.now(), recorder.receiver.source(id).seen);
        this.tell(source, `listening on ${transport.path}${transport.baud ? ` at ${transport.baud} baud` : ""}`);
      },
      data: (chunk) => {
        source.heardAt = performance.now();
        this.recordFrom(source, (time) => recorder.push(time, id, chunk, transport.framesOnly));
        this.askAgain(source);
        this.control.advance();
      },
      closed: (why) => {
        source.open = false;
        if (why === "ended") this.recordFrom(source, (time) => recorder.finish(time, id));
        if (why === "lost") this.tell(source, `${transport.path} is disconnected; waiting for the board to come back`);
      },
      notice: (message) => this.tell(source, message),
      hasFrames: () => frames() > framesAtOpen,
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
      if (!final) this.askAgain(source);
      const seen = source.open || final ? this.recorder.receiver.sourceIfOpen(id)?.seen : undefined;
      if (ON_HOST && seen && transport.framesOnly) diagnosis.reset(now, seen);
      const message = seen && !this.failure && diagnosis.check(now, transport.path, seen, final);
      if (message) this.tell(source, message);
    }
    this.control.advance();
  }

  /** A request that cannot be written is like one that is lost on the way, and is made again. */
  private askAgain({ id, transport, open }: Source): void {
    if (!open || this.failure) return;
    for (const request of this.recorder.requests(this.clock.now(), id)) transport.write(request).catch(() => {});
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

/** The last part of a path or an address, which tells apart two boards of one name. */
function labelOf({ path }: Transport): string {
  return /([^\\/]*)[\\/]*$/.exec(path)?.[1] ?? path;
}
