/** What the server shows: files, or the ports that `listen` has open. */

import type { StreamReport } from "../../protocol/receiver/events.ts";
import type { StreamRate } from "../listen/rates.ts";
import type { LogReader } from "../log/reader.ts";
import type { State } from "./api.ts";
import { type Feed, Packer } from "./data/packer.ts";
import type { Store } from "./data/queries.ts";
import type { Era } from "./data/series.ts";

export interface Status extends Pick<State, "mode" | "title" | "growing" | "loading" | "baud" | "ports" | "problems"> {
  readonly streams: readonly (StreamReport | StreamRate)[];
}

export interface Dataset extends Store {
  /** The file that notes are kept beside. */
  readonly log: string | undefined;
  /** Where a plot that follows the newest records ends. */
  end(): number;
  status(): Status;
}

/** Reads files into a store. `onStep` is called after each piece, with the records in it. */
export async function fill(
  { model, archive }: Store,
  reader: LogReader,
  era: Era,
  onStep: (feed: Feed) => void,
): Promise<void> {
  const packer = new Packer(model.clock);
  for await (const events of reader.events()) {
    for (const event of events) packer.add(event);
    const feed = packer.take();
    model.add(feed, era);
    archive.add(feed, reader.position);
    onStep(feed);
  }
}
