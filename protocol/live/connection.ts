/** What `connect` returns, on the host and in a page: loops over a listener's records, and its requests. */

import type { RecordsEvent } from "../receiver/events.ts";
import { Ledger } from "../receiver/ledger.ts";
import { noticeHandler, type Warn } from "../receiver/notices.ts";
import { type Notice, type Readings, readingsOf } from "../receiver/select.ts";
import { type TypedControl, typedControl } from "../receiver/typed-control.ts";
import { ON_HOST } from "../schema/on-host.ts";
import type { Listener } from "./listener.ts";
import type { PortOptions } from "./serial-options.ts";

export interface LiveOptions extends PortOptions {
  /** Makes records of printed lines too, as `listen --text` does. */
  readonly text?: boolean;
  /** Closes the connection. */
  readonly signal?: AbortSignal;
  /** Hears of gaps, damage, reboots, settings, console text, ports that come and go, and changes to the log. */
  readonly onNotice?: (notice: Notice) => void;
}

export interface Connection extends Readings, TypedControl {
  /** Closes the ports and the log, and ends every loop. Leaving the last loop does the same. */
  close(): Promise<void>;
}

/** A board cannot be told to wait, so a loop that falls this far behind is ended with an error. */
const MAX_BACKLOG_RECORDS = 500_000;

/** The records that one loop has yet to take. */
class Backlog {
  private events: RecordsEvent[] = [];
  private records = 0;
  private outcome: { error?: unknown } | undefined;
  private wake: () => void = () => {};

  add(event: RecordsEvent): void {
    if (this.outcome) return;
    this.events.push(event);
    this.records += event.records.length;
    if (this.records > MAX_BACKLOG_RECORDS) {
      const cure = `Use batches()${ON_HOST ? ", or pass `log` and read that with readLog(path, { follow: true })" : ""}.`;
      this.end(new Error(`the loop fell ${MAX_BACKLOG_RECORDS} records behind the board. ${cure}`));
    }
    this.wake();
  }

  end(error?: unknown): void {
    this.outcome ??= { error };
    this.wake();
  }

  async *drain(onLeave: () => Promise<void>): AsyncGenerator<RecordsEvent[]> {
    try {
      while (this.events.length > 0 || !this.outcome) {
        this.records = 0;
        if (this.events.length > 0) yield this.events.splice(0);
        else {
          await new Promise<void>((wake) => {
            this.wake = wake;
          });
        }
      }
      if (this.outcome.error) throw this.outcome.error;
    } finally {
      await onLeave();
    }
  }
}

export function connectionOf(opening: Promise<Listener>, options: LiveOptions, warn: Warn): Connection {
  const { signal } = options;
  // The first loop gets all that has come since connecting; a later one starts where it joins.
  let first: Backlog | undefined = new Backlog();
  const backlogs = new Set([first]);
  let listener: Listener | undefined;
  const closing = new AbortController();
  const stop = (): void => closing.abort();
  let outcome: { error?: unknown } | undefined;

  const listen = async (): Promise<void> => {
    listener = await opening;
    listener.subscribe(noticeHandler(options.onNotice, warn));
    listener.subscribe((events) => {
      for (const event of events) if (event.kind === "records") for (const backlog of backlogs) backlog.add(event);
    });
    await listener.run(closing.signal);
  };
  const finish = (error?: unknown): void => {
    outcome = { error };
    signal?.removeEventListener("abort", stop);
    for (const backlog of backlogs) backlog.end(error);
  };
  const done = listen().then(() => finish(), finish);
  if (signal?.aborted) stop();
  signal?.addEventListener("abort", stop);

  const close = async (): Promise<void> => {
    const reported = outcome !== undefined && first === undefined;
    stop();
    await done;
    if (outcome?.error && !reported) throw outcome.error;
  };

  const events = (): AsyncGenerator<RecordsEvent[]> => {
    const backlog = first ?? new Backlog();
    first = undefined;
    backlogs.add(backlog);
    if (outcome) backlog.end(outcome.error);
    return backlog.drain(async () => {
      backlogs.delete(backlog);
      if (backlogs.size === 0) await close();
    });
  };
  const control = typedControl(async () => (await opening).control);
  return { ...readingsOf(events, () => (listener ?? new Ledger()).report()), ...control, close };
}
