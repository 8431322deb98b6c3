/** One connection to a broker. It never reconnects: what it leaves unacknowledged is read from the log again. */
import { randomBytes } from "node:crypto";
import { connect, type IClientOptions, type MqttClient } from "mqtt";

/** Enough to keep a distant broker busy, and few enough that publishing them holds up the ports for milliseconds. */
const MAX_IN_FLIGHT = 256;
const CONNECT_TIMEOUT_MS = 10_000;
const ACK_TIMEOUT_MS = 30_000;

export class BrokerConnection {
  /** Messages handed over and acknowledged. A broker acknowledges them in order. */
  sent = 0;
  acknowledged = 0;
  private readonly client: MqttClient;
  private readonly ending = new AbortController();
  private readonly early = new Set<number>();
  private readonly silence: NodeJS.Timeout;
  private wake = (): void => {};

  constructor(options: IClientOptions) {
    this.client = connect({
      ...options,
      clientId: options.clientId ?? `wirebind${randomBytes(7).toString("hex")}`,
      reconnectPeriod: 0,
      connectTimeout: CONNECT_TIMEOUT_MS,
      keepalive: 30,
    });
    this.client.on("connect", () => this.wake());
    this.client.on("error", (error) => this.fail(error));
    this.client.on("close", () => this.fail(new Error("the connection was closed")));
    this.silence = setInterval(() => {
      if (this.sent > this.acknowledged) this.fail(new Error("it has stopped acknowledging messages"));
    }, ACK_TIMEOUT_MS);
  }

  /** Aborts when the connection is over, with the cause as its reason. */
  get signal(): AbortSignal {
    return this.ending.signal;
  }

  get full(): boolean {
    return this.sent - this.acknowledged >= MAX_IN_FLIGHT;
  }

  connected(): Promise<void> {
    return this.until(() => this.client.connected);
  }

  hasRoom(): Promise<void> {
    return this.until(() => this.sent - this.acknowledged <= MAX_IN_FLIGHT / 2);
  }

  drained(): Promise<void> {
    return this.until(() => this.sent === this.acknowledged);
  }

  publish(topic: string, payload: string | Buffer, retain = false): void {
    const number = this.sent++;
    if (number === this.acknowledged) this.silence.refresh();
    this.client.publish(topic, payload, { qos: 1, retain }, (error) => {
      if (error) return this.fail(error);
      // Not every broker keeps to the order, so a message counts only once all before it do.
      this.early.add(number);
      while (this.early.delete(this.acknowledged)) this.acknowledged++;
      if (!this.signal.aborted) this.silence.refresh();
      this.wake();
    });
  }

  /** Sends DISCONNECT, and waits briefly for the broker to close the connection. */
  async close(): Promise<void> {
    const timer = setTimeout(() => this.fail(new Error("the connection was closed")), 500);
    this.client.end();
    await this.until(() => false).catch(() => clearTimeout(timer));
  }

  fail(cause: unknown): void {
    if (this.signal.aborted) return;
    this.ending.abort(cause);
    clearInterval(this.silence);
    this.client.end(true);
    this.client.stream.destroy();
    this.wake();
  }

  private async until(condition: () => boolean): Promise<void> {
    for (this.signal.throwIfAborted(); !condition(); this.signal.throwIfAborted()) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }
}
