/**
 * The dashboard of `listen --web`. It runs in a process of its own, so that no browser, query, download or crash can
 * hold up logging. This side only packs records, passes them on and carries out the forms that are submitted, and it
 * never waits for the other.
 */
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import type { Listener, Subscriber } from "../../protocol/live/listener.ts";
import type { LinkEvent } from "../../protocol/receiver/events.ts";
import { streamKey } from "../../protocol/receiver/ledger.ts";
import { messageOf } from "../io/errors.ts";
import { packagePath } from "../io/package-root.ts";
import { counted } from "../io/quantities.ts";
import { Rates } from "../listen/rates.ts";
import type { Address } from "./address.ts";
import { Desk } from "./control/desk.ts";
import { Packer } from "./data/packer.ts";
import type { Answer, Health, Question, Start, Started, Update } from "./live-messages.ts";

const SEND_EVERY_MS = 50;
const HEALTH_EVERY_MS = 250;
/** With this much unsent, records are left out of the dashboard. Each message is charged a flat sum besides. */
const MAX_UNSENT_BYTES = 32 << 20;
const MESSAGE_BYTES = 8 << 10;
const EXIT_PATIENCE_MS = 2000;

export interface LiveOptions extends Address {
  /** Whether the page may change settings and run commands. */
  readonly allowControl?: boolean;
}

/** Call it before `listener.run()`. `say` gets warnings, and news of the dashboard's end if that comes early. */
export async function serveLive(
  listener: Listener,
  { port, host, allowControl = false }: LiveOptions,
  say: (line: string) => void = () => {},
): Promise<{ url: string; secret: string | undefined; close(): Promise<void> }> {
  const child = fork(packagePath("dist", "host", "dashboard", "live-process.js"), {
    serialization: "advanced",
    stdio: ["ignore", "ignore", "inherit", "ipc"],
    execArgv: [],
  });
  const desk = new Desk(allowControl ? listener.control : undefined);
  const feeder = new Feeder(listener, child, desk);
  const ended = once(child, "exit").then(
    ([status, signal]) => `its process ended with ${signal ?? `status ${status}`}`,
    (error: Error) => error.message,
  );
  let closing = false;
  const close = async (): Promise<void> => {
    closing = true;
    feeder.stop();
    if (child.connected) child.disconnect();
    const timer = setTimeout(() => child.kill("SIGKILL"), EXIT_PATIENCE_MS);
    await ended;
    clearTimeout(timer);
  };

  const { baud, logFile } = listener;
  const log = logFile && { ...logFile, size: statSync(logFile.path).size };
  child.send({ flags: { port, host }, allowControl, baud, log, health: feeder.health() } satisfies Start, () => {});
  const started = await Promise.race([
    new Promise<Started>((resolve) => child.once("message", resolve)),
    ended.then((reason): Started => ({ error: `cannot start the dashboard: ${reason}` })),
  ]);
  if ("error" in started) {
    await close();
    throw new Error(started.error);
  }
  child.on("message", async ({ number, submission }: Question) => {
    const outcome = await desk.submit(submission);
    feeder.flush(); // so that the page, when it has the outcome, finds the change too
    child.send({ number, outcome } satisfies Answer, () => {});
  });
  if (started.warning) say(started.warning);
  void ended.then((reason) => {
    feeder.stop();
    if (!closing) say(`the dashboard has stopped (${feeder.failure ?? reason}); listening goes on`);
  });
  return { url: started.url, secret: started.secret, close };
}

class Feeder {
  private readonly packer = new Packer("wall");
  private readonly rates: Rates;
  private readonly ports = new Map<string, { bytes: number; heard: number | null }>();
  private readonly news = new Map<string, string>();
  /** While behind, the latest of each device's settings, which may never be sent again. */
  private readonly held = new Map<string, LinkEvent>();
  private readonly unsubscribe: () => void;
  private readonly timer = setInterval(() => this.flush(), SEND_EVERY_MS);
  /** Why it gave up, if it did. */
  failure: string | undefined;
  private healthAt = 0;
  private unsent = 0;
  private skipped = 0;
  private logLoss: string[] = [];

  constructor(
    private readonly listener: Listener,
    private readonly child: ChildProcess,
    private readonly desk: Desk,
  ) {
    this.rates = new Rates(listener.baud, performance.now());
    this.unsubscribe = listener.subscribe((events) => this.guarded(() => this.take(events)));
  }

  stop(): void {
    clearInterval(this.timer);
    this.unsubscribe();
  }

  flush(): void {
    this.guarded(() => this.send());
  }

  health(): Health {
    const { listener } = this;
    const report = listener.report();
    const ports = listener.status().map(({ path, open, device, bytes }) => {
      const before = this.ports.get(path) ?? { bytes: 0, heard: null };
      const heard = bytes === before.bytes ? before.heard : Date.now();
      this.ports.set(path, { bytes, heard });
      return { path, open, device, heard, message: this.news.get(path) ?? "" };
    });
    const logged = listener.logFile === undefined ? "" : "; the log has them, and `wirebind view` shows them";
    const skipped = `the dashboard fell behind and left out ${counted(this.skipped, "record")}${logged}`;
    const problems = [...report.problems, ...this.logLoss, ...(this.skipped > 0 ? [skipped] : [])];
    this.healthAt = performance.now();
    return { ports, streams: this.rates.update(report, this.healthAt), problems };
  }

  /** A fault here must end the dashboard, and not the logging. */
  private guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.failure = messageOf(error);
      this.stop();
      this.child.kill();
    }
  }

  private take(events: Parameters<Subscriber>[0]): void {
    const behind = this.unsent > MAX_UNSENT_BYTES;
    if (!behind) this.release();
    for (const event of events) {
      if (event.kind === "port") this.news.set(event.path, event.message);
      else if (event.kind === "log") this.logLoss = event.lossy ? [event.message] : this.logLoss;
      else if (!behind) this.packer.add(event);
      else if (event.kind === "records") this.skipped += event.records.length;
      else if (event.kind === "settings") this.held.set(streamKey(event), event);
    }
    if (behind) this.packer.interrupt();
  }

  private release(): void {
    for (const event of this.held.values()) this.packer.add(event);
    this.held.clear();
  }

  private send(): void {
    if (this.unsent > MAX_UNSENT_BYTES || !this.child.connected) return;
    this.release();
    const feed = this.packer.take();
    const health = performance.now() - this.healthAt >= HEALTH_EVERY_MS ? this.health() : undefined;
    if (!health && feed.batches.length + feed.lines.length + feed.reboots.length + feed.settings.length === 0) return;
    let bytes = MESSAGE_BYTES;
    for (const batch of feed.batches) bytes += batch.numbers.byteLength + batch.schema.length + batch.bytes;
    for (const line of feed.lines) bytes += 2 * line.text.length + 50;
    for (const snapshot of feed.settings) bytes += 100 * snapshot.entries.length;
    this.unsent += bytes;
    const forms = health && this.desk.changedForms();
    this.child.send({ feed, health, forms, logFile: this.listener.logFile } satisfies Update, () => {
      this.unsent -= bytes;
    });
  }
}
