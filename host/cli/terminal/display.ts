/** Shows a listener's events on a screen. Records are skipped and counted while the screen is too slow. */

import type { LinkEvent, LiveEvent, RecordsEvent } from "../../../protocol/receiver/events.ts";
import type { RecordWriter } from "../../export/writer.ts";
import type { Screen } from "./screen.ts";
import { describeEvent, faultKey } from "./summary.ts";

/** A bad cable damages frames all day. One line now and then says so, and the status has the counts. */
const REPEAT_MS = 5000;
const MAX_REMEMBERED = 256;

export interface Selection {
  /** Prints only these record types. */
  readonly types?: readonly string[];
  readonly count?: number;
}

export class Display {
  /** Records that were received and not printed, because stdout was too slow. */
  skipped = 0;
  /** How many more records to print. */
  left: number;
  private readonly screen: Screen;
  private readonly writer: RecordWriter | undefined;
  private readonly types: Selection["types"];
  private readonly saidAt = new Map<string, number>();

  constructor(screen: Screen, writer: RecordWriter | undefined, { types, count }: Selection) {
    this.screen = screen;
    this.writer = writer;
    this.types = types;
    this.left = count ?? Number.POSITIVE_INFINITY;
  }

  show(events: readonly LiveEvent[]): void {
    for (const event of events) {
      if (event.kind === "records") this.records(event);
      else if (event.kind === "port" || event.kind === "log") this.screen.say(event.message);
      else if (!this.isRepeat(event)) {
        const line = describeEvent(event);
        if (line) this.screen.say(line);
      }
    }
  }

  close(): void {
    if (this.writer) this.screen.writeData(this.writer.close());
  }

  private records(event: RecordsEvent): void {
    const { screen, writer, types } = this;
    if (types && !types.includes(event.stream.type.name)) return;
    const records = event.records.length > this.left ? event.records.slice(0, this.left) : event.records;
    this.left -= records.length;
    if (!writer || records.length === 0 || screen.data.error) return;
    if (!screen.data.full) screen.writeData(writer.write({ ...event, records }));
    else {
      if (this.skipped === 0) screen.say("stdout is too slow, so some records are not printed");
      this.skipped += records.length;
    }
  }

  private isRepeat(event: LinkEvent): boolean {
    const key = faultKey(event);
    if (key === undefined) return false;
    const now = performance.now();
    if (now - (this.saidAt.get(key) ?? -REPEAT_MS) < REPEAT_MS) return true;
    if (this.saidAt.size >= MAX_REMEMBERED) this.saidAt.clear();
    this.saidAt.set(key, now);
    return false;
  }
}
