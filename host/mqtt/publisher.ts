/** Gets messages to a broker in order, at least once: it keeps each until it is acknowledged, and reconnects by itself. */
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf } from "../io/errors.ts";
import { BrokerConnection, Denial, type Message, negotiate } from "./connection.ts";
import type { Settings } from "./settings.ts";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5000;

/** At the end, sending goes on while the broker keeps acknowledging, up to a limit. */
const DRAIN_PATIENCE_MS = 3000;
const DRAIN_MS = 30_000;

export class Publisher {
  /** Counts of the messages given to `add`. */
  added = 0;
  acknowledged = 0;
  /** Resolves once it sends no more: after `end`, after giving up, or with the denial that stopped it. */
  readonly stopped: Promise<Denial | undefined>;
  private readonly hurried = new AbortController();
  /** The latest acknowledged for each topic. They are sent again on each connection, since a broker may have restarted. */
  private readonly retained = new Map<string, Message>();
  private readonly unacknowledged = new Map<number, Message>();
  private connection: BrokerConnection | undefined;
  private isStopped = false;
  private isEnded = false;
  private send = (): void => {};
  private wake = (): void => {};

  constructor(
    private readonly settings: Settings,
    private readonly say: (message: string) => void,
  ) {
    this.stopped = this.run().finally(() => {
      this.isStopped = true;
      this.wake();
    });
  }

  add(message: Message): void {
    this.unacknowledged.set(this.added++, message);
    this.send();
  }

  /** Resolves to true once at most this many messages are unacknowledged, or to false if it has stopped. */
  async drainTo(count: number): Promise<boolean> {
    while (!this.isStopped && this.unacknowledged.size > count) {
      await new Promise<void>((resolve) => {
        this.wake = () => (this.isStopped || this.unacknowledged.size <= count) && resolve();
      });
    }
    return !this.isStopped;
  }

  /** From now on it tries only once more to connect, and gives up on a broker that is silent or takes too long. */
  hurry(): void {
    this.hurried.abort();
    let [waitedMs, before] = [0, this.acknowledged];
    const timer = setInterval(() => {
      const stalled = this.acknowledged === before && this.connection?.isWaitingForBroker;
      before = this.acknowledged;
      waitedMs += DRAIN_PATIENCE_MS;
      if (stalled || waitedMs >= DRAIN_MS)
        this.connection?.fail(new Error(stalled ? "it does not answer" : "time is up"));
      else if (waitedMs === DRAIN_PATIENCE_MS) this.say("sending the rest; Ctrl-C leaves it for next time");
    }, DRAIN_PATIENCE_MS);
    void this.stopped.then(() => clearInterval(timer));
  }

  /** No more messages will come, so it disconnects once all are acknowledged. */
  end(): void {
    this.isEnded = true;
    this.send();
  }

  private async run(): Promise<Denial | undefined> {
    const { broker, prefix, client } = this.settings;
    const { signal } = this.hurried;
    let [retryMs, lastProblem] = [FIRST_RETRY_MS, ""];
    for (;;) {
      const before = this.acknowledged;
      const connection = await negotiate((version) => {
        this.connection = new BrokerConnection(client, version);
        return this.connection;
      });
      if (!connection.failure) {
        const version = connection.version === 5 ? "5" : "3.1.1, which cannot report a denied topic";
        this.say(`connected to ${broker} (MQTT ${version}); publishing to ${prefix}/DEVICE/TYPE`);
        await this.sendOn(connection);
      }
      if (!connection.failure) return void (await connection.close());
      if (connection.failure instanceof Denial) return connection.failure;
      if (this.acknowledged > before) [retryMs, lastProblem] = [FIRST_RETRY_MS, ""];
      const problem = explain(connection.failure);
      if (problem !== lastProblem) this.say(`${broker}: ${problem}. Records wait in the log.`);
      lastProblem = problem;
      if (signal.aborted) return undefined;
      // At random, so that a fleet does not come back all at once. `hurry` cuts it short, for one last try.
      await sleep(retryMs * (0.5 + Math.random() / 2), undefined, { signal }).catch(() => {});
      retryMs = Math.min(LONGEST_RETRY_MS, 2 * retryMs);
    }
  }

  /** Resolves when the connection fails, or when all is acknowledged after `end`. */
  private sendOn(connection: BrokerConnection): Promise<void> {
    const greeting = [...this.retained.values()];
    /** The connection's nth message is our number `first + n`, once the greeting is over. */
    const first = this.acknowledged - greeting.length;
    return new Promise((resolve) => {
      this.send = connection.onProgress = () => {
        for (; this.acknowledged < first + connection.acknowledged; this.acknowledged++) {
          const message = this.unacknowledged.get(this.acknowledged) as Message;
          if (message.retain) this.retained.set(message.topic, message);
          this.unacknowledged.delete(this.acknowledged);
        }
        while (connection.hasRoom && first + connection.sent < this.added) {
          connection.publish(greeting[connection.sent] ?? this.unacknowledged.get(first + connection.sent));
        }
        this.wake();
        if (connection.failure || (this.isEnded && this.acknowledged === this.added)) resolve();
      };
      this.send();
    });
  }
}

function explain(error: unknown): string {
  const code = String(codeOf(error));
  if (code === "ECONNREFUSED") return "no broker answers there";
  if (["4", "5", "134", "135"].includes(code)) {
    return "it refuses the login (the credentials come from WIREBIND_MQTT_USERNAME and WIREBIND_MQTT_PASSWORD)";
  }
  const untrusted = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code);
  return `${messageOf(error).trim() || code}${untrusted ? " (if it has its own certificate authority, add --mqtt-ca FILE)" : ""}`;
}
