/** Follows a log and publishes its records. The log is the queue, so an outage costs disk space and nothing else. */
import { setTimeout as sleep } from "node:timers/promises";
import type { RecordsEvent } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { cachedByStream } from "../export/stream-cache.ts";
import { codeOf, messageOf } from "../io/errors.ts";
import { byteSize, counted } from "../io/quantities.ts";
import { type LogPosition, LogReader } from "../log/reader.ts";
import { Bookmark } from "./bookmark.ts";
import { BrokerConnection } from "./connection.ts";
import { channelOf } from "./messages.ts";
import type { Settings } from "./settings.ts";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;
const SAVE_EVERY_MS = 500;

/** At the end, sending goes on while the broker keeps acknowledging, up to a limit. */
const DRAIN_PATIENCE_MS = 3000;
const DRAIN_MS = 30_000;

/** A place in the log, which is reached once this many messages of the connection are acknowledged. */
interface Milestone {
  readonly messages: number;
  readonly records: number;
  readonly position: LogPosition;
}

export class Forwarder {
  private readonly say: (message: string) => void;
  private readonly bookmark: Bookmark;
  private readonly channelOf = cachedByStream((stream) => channelOf(stream, this.settings));
  /** The latest for each topic. A broker that restarts may have forgotten them. */
  private readonly schemas = new Map<string, string>();
  private readonly closing = new AbortController();
  private readonly saver: NodeJS.Timeout;
  /** Resolves, once closing, to whether the whole log has been acknowledged. */
  private readonly running: Promise<boolean>;
  private connection: BrokerConnection | undefined;
  private milestones: Milestone[] = [];
  private published = 0;

  constructor(
    logPath: string,
    private readonly settings: Settings,
    onNotice: (message: string) => void,
  ) {
    this.say = (message) => onNotice(`mqtt: ${printable(message)}`);
    this.bookmark = new Bookmark(logPath, `${settings.broker}/${settings.prefix}`, this.say);
    this.saver = setInterval(() => {
      this.advance();
      void this.bookmark.save();
    }, SAVE_EVERY_MS);
    this.running = this.run();
  }

  /** Call it after the log is closed. It tries for a bounded time to send the rest. */
  async close(): Promise<void> {
    this.closing.abort();
    let [waitedMs, acknowledged] = [0, this.connection?.acknowledged];
    const watch = setInterval(() => {
      const stalled = this.connection?.acknowledged === acknowledged;
      acknowledged = this.connection?.acknowledged;
      waitedMs += DRAIN_PATIENCE_MS;
      if (stalled || waitedMs >= DRAIN_MS)
        this.connection?.fail(new Error(stalled ? "it does not answer" : "time is up"));
      else if (waitedMs === DRAIN_PATIENCE_MS) this.say("sending the rest; Ctrl-C leaves it for next time");
    }, DRAIN_PATIENCE_MS);
    const complete = await this.running;
    clearInterval(watch);
    clearInterval(this.saver);
    await this.bookmark.save();
    const left = complete ? 0 : this.bookmark.bytesLeft();
    const rest = left > 0 ? `; ${byteSize(left)} of the log is left, for the next listen with this log and broker` : "";
    this.say(`published ${counted(this.published, "record")} to ${this.settings.broker}${rest}`);
  }

  private async run(): Promise<boolean> {
    const { broker, prefix, client } = this.settings;
    const { signal } = this.closing;
    let [retryMs, lastProblem] = [FIRST_RETRY_MS, ""];
    for (;;) {
      const connection = new BrokerConnection(client);
      this.connection = connection;
      const before = this.published;
      try {
        await connection.connected();
        this.say(`connected to ${broker}; publishing to ${prefix}/DEVICE/TYPE`);
        await this.forward(connection);
        await connection.close();
        return true;
      } catch (error) {
        connection.fail(error);
        this.advance();
        this.milestones = [];
        if (this.published > before) [retryMs, lastProblem] = [FIRST_RETRY_MS, ""];
        const problem = explain(connection.signal.reason);
        if (problem !== lastProblem) this.say(`${broker}: ${problem}. Records wait in the log.`);
        lastProblem = problem;
      }
      if (signal.aborted) return false;
      // At random, so that a fleet does not come back all at once. Closing cuts it short, for one last try.
      await sleep(retryMs * (0.5 + Math.random() / 2), undefined, { signal }).catch(() => {});
      retryMs = Math.min(LONGEST_RETRY_MS, 2 * retryMs);
    }
  }

  /** Returns once the log is closed and all of it is acknowledged. */
  private async forward(connection: BrokerConnection): Promise<void> {
    for (const [topic, schema] of this.schemas) {
      if (connection.full) await connection.hasRoom();
      connection.publish(topic, schema, true);
    }
    const stop = new AbortController();
    const reader = new LogReader(this.bookmark.files(), {
      follow: true,
      from: this.bookmark.position,
      signal: stop.signal,
    });
    let endsSinceClosing = 0;
    for await (const events of reader.events()) {
      connection.signal.throwIfAborted();
      let records = 0;
      for (const event of events) if (event.kind === "records") records += await this.publish(connection, event);
      if (reader.position) this.milestones.push({ messages: connection.sent, records, position: reader.position });
      this.advance();
      // The end is reached twice, since the first read that finds nothing may have begun before the last write.
      if (reader.caughtUp && this.closing.signal.aborted && ++endsSinceClosing === 2) stop.abort();
    }
    if (!stop.signal.aborted) throw new Error("the log has been removed");
    await connection.drained();
    this.advance();
  }

  private async publish(connection: BrokerConnection, event: RecordsEvent): Promise<number> {
    const { topic, schemaTopic, schema, payloads } = this.channelOf(event.stream);
    if (this.schemas.get(schemaTopic) !== schema) connection.publish(schemaTopic, schema, true);
    this.schemas.set(schemaTopic, schema);
    for (const payload of payloads(event)) {
      if (connection.full) await connection.hasRoom();
      connection.publish(topic, payload);
    }
    return event.records.length;
  }

  private advance(): void {
    while (this.milestones.length > 0 && this.milestones[0].messages <= (this.connection?.acknowledged ?? 0)) {
      const { position, records } = this.milestones.shift() as Milestone;
      this.bookmark.position = position;
      this.published += records;
    }
  }
}

function explain(error: unknown): string {
  const code = String(codeOf(error));
  if (code === "ECONNREFUSED") return "no broker answers there";
  if (code === "4" || code === "5") {
    return "it refuses the login (the credentials come from WIREBIND_MQTT_USERNAME and WIREBIND_MQTT_PASSWORD)";
  }
  const untrusted = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code);
  return `${messageOf(error).trim() || code}${untrusted ? " (if it has its own certificate authority, add --mqtt-ca FILE)" : ""}`;
}
