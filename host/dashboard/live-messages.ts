/** What passes between `listen` and the dashboard's process. */
import type { StreamRate } from "../listen/rates.ts";
import type { Address } from "./address.ts";
import type { PortState } from "./api.ts";
import type { ArchivedFile } from "./data/archive.ts";
import type { Feed } from "./data/packer.ts";

/** The first message. */
export interface Start {
  readonly flags: Address;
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

/** Every message after the first. */
export interface Update {
  readonly feed: Feed;
  readonly logFile: ArchivedFile | undefined;
  readonly health: Health | undefined;
}

/** The one message that the dashboard sends back. */
export type Started = { readonly url: string; readonly warning: string | undefined } | { readonly error: string };
