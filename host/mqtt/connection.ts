/** One connection to a broker. It never reconnects: what it leaves unacknowledged is sent again on the next. */
import { randomBytes } from "node:crypto";
import { connect, type IClientOptions, type MqttClient, ReasonCodes } from "mqtt";
import { codeOf } from "../io/errors.ts";

/** Enough to keep a distant broker busy, and few enough that publishing them holds up the ports for milliseconds. */
const MAX_IN_FLIGHT = 256;
const CONNECT_TIMEOUT_MS = 10_000;
const ACK_TIMEOUT_MS = 30_000;

/** The codes with which a broker of 3.1.1, and one of 5, refuse a version of the protocol. */
const NO_SUCH_VERSION = ["1", "132"];
/** Reason codes that a retry would only meet again: no right to the topic, a bad topic, size or payload, no retain or QoS 1. */
const DENIALS = [0x87, 0x90, 0x95, 0x99, 0x9a, 0x9b];

export interface Message {
  readonly topic: string;
  readonly payload: string | Buffer;
  readonly retain: boolean;
}

/** The broker will not take a message, however often it is sent. */
export class Denial extends Error {}

export class BrokerConnection {
  /** Messages handed over, and acknowledged with all before them. */
  sent = 0;
  acknowledged = 0;
  /** Called when `acknowledged` grows, and when the connection ends. */
  onProgress = (): void => {};
  /** Resolves to whether the broker accepted the connection. */
  readonly accepted: Promise<boolean>;
  /** Why the connection is over. */
  failure: Error | undefined;
  private readonly client: MqttClient;
  private readonly early = new Set<number>();
  private readonly silence: NodeJS.Timeout;
  /** None until the broker has accepted the connection, and has said how many it takes. */
  private maxInFlight = 0;
  private canRetain = true;
  private settle = (_accepted: boolean): void => {};

  constructor(
    options: IClientOptions,
    readonly version: 4 | 5,
  ) {
    this.accepted = new Promise((resolve) => {
      this.settle = resolve;
    });
    this.client = connect({
      ...options,
      protocolVersion: version,
      clientId: options.clientId ?? `wirebind${randomBytes(7).toString("hex")}`,
      reconnectPeriod: 0,
      connectTimeout: CONNECT_TIMEOUT_MS,
      keepalive: 30,
    });
    this.client.on("connect", ({ properties }) => {
      this.maxInFlight = Math.min(MAX_IN_FLIGHT, properties?.receiveMaximum || MAX_IN_FLIGHT);
      this.canRetain = properties?.retainAvailable !== false;
      this.settle(true);
    });
    this.client.on("disconnect", ({ reasonCode = 0 }) => this.fail(refusal("it ended the connection", reasonCode)));
    this.client.on("error", (error) => this.fail(error));
    this.client.on("close", () =>
      this.fail(Object.assign(new Error("the connection was closed"), { code: "ECONNRESET" })),
    );
    this.silence = setInterval(() => {
      if (this.sent > this.acknowledged) this.fail(new Error("it has stopped acknowledging messages"));
    }, ACK_TIMEOUT_MS);
  }

  get isWaitingForBroker(): boolean {
    return this.maxInFlight === 0 || this.sent > this.acknowledged;
  }

  get hasRoom(): boolean {
    return !this.failure && this.sent - this.acknowledged < this.maxInFlight;
  }

  publish({ topic, payload, retain }: Message): void {
    const number = this.sent++;
    if (number === this.acknowledged) this.silence.refresh();
    this.client.publish(topic, payload, { qos: 1, retain: retain && this.canRetain }, (error) => {
      if (this.failure) return;
      if (error) return this.fail(publishError(topic, error));
      // Not every broker keeps to the order, so a message counts only once all before it do.
      this.early.add(number);
      while (this.early.delete(this.acknowledged)) this.acknowledged++;
      this.silence.refresh();
      this.onProgress();
    });
  }

  /** Sends DISCONNECT, and waits briefly for the broker to close the connection. */
  close(): Promise<void> {
    if (this.failure) return Promise.resolve();
    const timer = setTimeout(() => this.fail(new Error("the connection was closed")), 500);
    this.client.end();
    return new Promise((resolve) => {
      this.onProgress = () => this.failure && resolve(clearTimeout(timer));
    });
  }

  fail(cause: Error): void {
    if (this.failure) return;
    this.failure = cause;
    clearInterval(this.silence);
    this.client.end(true);
    this.client.stream.destroy();
    this.settle(false);
    this.onProgress();
  }
}

/**
 * Connects with MQTT 5, which alone can report a denial, or with 3.1.1 if the broker lacks it. `open` makes each attempt.
 * The result may have failed.
 */
export async function negotiate(open: (version: 4 | 5) => BrokerConnection): Promise<BrokerConnection> {
  const attempt = async (version: 4 | 5): Promise<BrokerConnection> => {
    const connection = open(version);
    await connection.accepted;
    return connection;
  };
  const hungUp = ({ failure }: BrokerConnection): boolean => codeOf(failure) === "ECONNRESET";
  let newer = await attempt(5);
  if (hungUp(newer)) {
    // Some old brokers hang up on a version that they lack, but so does any broker that is restarting. Only one that
    // hangs up on 5 both before and after accepting 3.1.1 is taken to be old.
    const probe = await attempt(4);
    if (probe.failure) return probe;
    await probe.close();
    newer = await attempt(5);
  }
  return hungUp(newer) || NO_SUCH_VERSION.includes(String(codeOf(newer.failure))) ? attempt(4) : newer;
}

function publishError(topic: string, error: Error): Error {
  const [what, code] = [`it refuses a message to ${topic}`, codeOf(error)];
  if (typeof code === "number") return refusal(what, code);
  // The client itself holds back what is beyond the limits that the broker has stated, and says so only in words.
  const [, limit] = /^Publish refused: (.*)/.exec(error.message) ?? [];
  return limit ? new Denial(`${what}: ${limit}`) : error;
}

function refusal(what: string, code: number): Error {
  const reason = (ReasonCodes as Record<number, string | undefined>)[code] || "no reason given";
  return new (DENIALS.includes(code) ? Denial : Error)(`${what}: ${reason} (reason code ${code})`);
}
