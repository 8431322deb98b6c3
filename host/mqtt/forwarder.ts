/** Follows a log and publishes its records. The log is the queue, so an outage costs disk space and nothing else. */
import { setTimeout as sleep } from "node:timers/promises";
import type { LogPosition } from "../../protocol/log/position.ts";
import type { RecordsEvent } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { cachedByStream } from "../export/stream-cache.ts";
import { messageOf } from "../io/errors.ts";
import { byteSize, counted } from "../io/quantities.ts";
import { LogReader } from "../log/reader.ts";
import { Bookmark } from "./bookmark.ts";
import type { Denial } from "./connection.ts";
import { channelOf } from "./messages.ts";
import { Publisher } from "./publisher.ts";
import type { Settings } from "./settings.ts";

const SAVE_EVERY_MS = 500;
const REREAD_MS = 5000;
/** The log is read only this many messages ahead of the broker. */
const MAX_UNACKNOWLEDGED = 512;

/** A place in the log, which is reached once this many messages are acknowledged. */
interface Milestone {
  readonly messages: number;
  readonly records: number;
  readonly position: LogPosition;
}

export class Forwarder {
  private readonly say: (message: string) => void;
  private readonly bookmark: Bookmark;
  private readonly publisher: Publisher;
  private readonly channelOf = cachedByStream((stream) => channelOf(stream, this.settings));
  /** The latest for each topic. */
  private readonly schemas = new Map<string, string>();
  private readonly milestones: Milestone[] = [];
  private readonly saver: NodeJS.Timeout;
  private readonly running: Promise<Denial | undefined>;
  private readonly closing = new AbortController();
  private isComplete = false;
  private published = 0;

  constructor(
    logPath: string,
    private readonly settings: Settings,
    onNotice: (message: string) => void,
  ) {
    this.say = (message) => onNotice(`mqtt: ${printable(message)}`);
    this.bookmark = new Bookmark(logPath, `${settings.broker}/${settings.prefix}`, this.say);
    this.publisher = new Publisher(settings, this.say);
    this.saver = setInterval(() => void this.save(), SAVE_EVERY_MS);
    this.running = this.run();
  }

  /** Call it after the log is closed. It tries for a bounded time to send the rest, and rejects after a denial. */
  async close(): Promise<void> {
    this.closing.abort();
    this.publisher.hurry();
    const denial = await this.running;
    clearInterval(this.saver);
    await this.save();
    const left = this.isComplete ? 0 : this.bookmark.bytesLeft();
    const rest = left > 0 ? `; ${byteSize(left)} of the log is left, for the next listen with this log and broker` : "";
    this.say(`published ${counted(this.published, "record")} to ${this.settings.broker}${rest}`);
    if (denial) throw new Error(printable(`${this.settings.broker}: ${denial.message}`));
  }

  private async run(): Promise<Denial | undefined> {
    const { publisher } = this;
    void this.save(); // so that a restart finds the first file, should it be renamed before the broker has answered
    for (let said = ""; ; ) {
      const problem = await this.forward().catch(messageOf);
      if (problem && problem !== said) this.say(`${problem}. Retrying.`);
      if (!problem || this.closing.signal.aborted || !(await publisher.drainTo(0))) break;
      said = problem;
      await sleep(REREAD_MS, undefined, { signal: this.closing.signal }).catch(() => {});
      this.advance();
    }
    publisher.end();
    const denial = await publisher.stopped;
    this.isComplete &&= publisher.acknowledged === publisher.added;
    const cure = "Publishing has stopped, and records wait in the log. Allow it at the broker, and start listen again.";
    if (denial) this.say(`${this.settings.broker}: ${denial.message}. ${cure}`);
    return denial;
  }

  /** Returns once the log is closed and all of it is handed to the publisher, or once that has stopped. */
  private async forward(): Promise<undefined> {
    const { bookmark, publisher } = this;
    let { position } = bookmark;
    const reader = new LogReader([position?.path ?? bookmark.log], { follow: true, from: position, onNote: this.say });
    let endsSinceClosing = 0;
    for await (const events of reader.events()) {
      let records = 0;
      for (const event of events) if (event.kind === "records") records += this.publish(event);
      // While the broker is away and the boards are silent, each poll of the log would add one more.
      if (this.milestones.at(-1)?.messages === publisher.added) records += (this.milestones.pop() as Milestone).records;
      if (!reader.isUndecided) position = reader.position ?? position;
      if (position) this.milestones.push({ messages: publisher.added, records, position });
      this.advance();
      // The end is reached twice, since the first read that finds nothing may have begun before the last write.
      this.isComplete = reader.caughtUp && this.closing.signal.aborted && ++endsSinceClosing === 2;
      if (this.isComplete || !(await publisher.drainTo(MAX_UNACKNOWLEDGED))) break;
    }
    if (this.isComplete && reader.isWaiting)
      this.say("some records still wait for their schema or their board's name, and are published once it comes");
  }

  private publish(event: RecordsEvent): number {
    const { topic, schemaTopic, schema, payloads } = this.channelOf(event.stream);
    if (this.schemas.get(schemaTopic) !== schema)
      this.publisher.add({ topic: schemaTopic, payload: schema, retain: true });
    this.schemas.set(schemaTopic, schema);
    for (const payload of payloads(event)) this.publisher.add({ topic, payload, retain: false });
    return event.records.length;
  }

  private advance(): void {
    while (this.milestones.length > 0 && this.milestones[0].messages <= this.publisher.acknowledged) {
      const { position, records } = this.milestones.shift() as Milestone;
      this.bookmark.position = position;
      this.published += records;
    }
  }

  private save(): Promise<void> {
    this.advance();
    return this.bookmark.save();
  }
}
