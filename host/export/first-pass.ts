/** A table's columns come before its rows, so the input's schemas must be known, or guessed, before it is exported. */

import type { LinkEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import type { Exporter } from "./exporter.ts";
import { cachedByStream, schemaKey } from "./stream-cache.ts";

/** Gives the events of the whole input to `onEvents`, some at a time. */
type Read = (onEvents: (events: LinkEvent[]) => void) => Promise<unknown>;

/** How many arrays of events with records a guess goes by: about a megabyte of input. */
const GUESS_STEPS = 4;

class Schemas {
  private readonly found = new Map<string, StreamInfo>();
  private readonly note = cachedByStream((stream) => this.found.set(schemaKey(stream), stream));

  /** One stream for each version of each record type, in order of appearance. */
  get streams(): StreamInfo[] {
    return [...this.found.values()];
  }

  get size(): number {
    return this.found.size;
  }

  add(events: readonly LinkEvent[]): void {
    for (const event of events) if (event.kind === "records") this.note(event.stream);
  }
}

/** Reads the input for its schemas alone, or only until that many arrays of events have followed the first record. */
export async function findSchemas(read: Read, steps = Number.POSITIVE_INFINITY): Promise<StreamInfo[]> {
  const schemas = new Schemas();
  const enough = new Error("enough of the input has been read");
  let left = steps;
  await read((events) => {
    schemas.add(events);
    if (schemas.size > 0 && --left < 0) throw enough;
  }).catch((error) => {
    if (error !== enough) throw error;
  });
  return schemas.streams;
}

/** Feeds the input to an exporter. `again` says that its notices have been shown already. */
type Feed = (exporter: Exporter, again: boolean) => Promise<void>;

/**
 * Exports with the schemas at the start of the input, which nearly always are all, and so saves reading it twice. If
 * another comes, that reading goes on for the schemas alone, and the export is discarded and made anew.
 */
export async function exportByGuess(
  read: Read,
  run: (streams: readonly StreamInfo[], feed: (exporter: Exporter) => Promise<void>) => Promise<boolean>,
  feed: Feed,
): Promise<boolean> {
  const guess = await findSchemas(read, GUESS_STEPS);
  const schemas = new Schemas();
  const wrong = new Error("the input has more schemas than its start has");
  const watched = (exporter: Exporter): Exporter => ({
    write(events, caughtUp) {
      schemas.add(events);
      return schemas.size > guess.length ? undefined : exporter.write(events, caughtUp);
    },
    end: () => {},
  });
  try {
    return await run(guess, async (exporter) => {
      await feed(watched(exporter), false);
      if (schemas.size > guess.length) throw wrong;
    });
  } catch (error) {
    if (error !== wrong) throw error;
    return run(schemas.streams, (exporter) => feed(exporter, true));
  }
}

/** Refuses a schema that was not there at the first reading of the input. */
export function onlyKnownSchemas<T>(streams: readonly StreamInfo[], use: (stream: StreamInfo) => T): typeof use {
  const known = new Set(streams.map(schemaKey));
  return (stream) => {
    if (known.has(schemaKey(stream))) return use(stream);
    throw new Error(
      `a new schema for ${printable(stream.type.name)} reached the log while it was read. Run this again.`,
    );
  };
}
