/** What passes between `listen` and the dashboard's process. */
import type { StreamRate } from "../listen/rates.ts";
import type { Address } from "./address.ts";
import type { Form, Outcome, PortState, Submission } from "./api.ts";
import type { ArchivedFile } from "./data/archive.ts";
import type { Feed } from "./data/packer.ts";
import type { Dashboard } from "./server/server.ts";

/** The first message. */
export interface Start {
  readonly flags: Address;
  readonly allowControl: boolean;
  readonly baud: number;
  /** The file being written, and its size before any record of this session. */
  readonly log: (ArchivedFile & { readonly size: number }) | undefined;
  readonly health: Health;
}

export interface Health {
  readonly ports: readonly PortState[];
  readonly streams: readonly StreamRate[];
  readonly problems: readonly string[];
}

/** Every later message is this or an `Answer`. */
export interface Update {
  readonly feed: Feed;
  readonly logFile: ArchivedFile | undefined;
  readonly health: Health | undefined;
  /** Only when they have changed. */
  readonly forms: readonly Form[] | undefined;
}

/** The first message that the dashboard sends back. */
export type Started = Omit<Dashboard, "close"> | { readonly error: string };

/** Every later one. */
export interface Question {
  readonly number: number;
  readonly submission: Submission;
}

export interface Answer {
  readonly number: number;
  readonly outcome: Outcome;
}
