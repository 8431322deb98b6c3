/** A table's columns come before its rows, so the input is read twice: first for its schemas alone. */

import type { LinkEvent, StreamInfo } from "../../protocol/receiver/events.ts";
import { printable } from "../../protocol/receiver/printable.ts";
import { cachedByStream, schemaKey } from "./stream-cache.ts";

/** One stream for each version of each record type, in order of appearance. */
export async function findSchemas(
  read: (onEvents: (events: LinkEvent[]) => void) => Promise<unknown>,
): Promise<StreamInfo[]> {
  const found = new Map<string, StreamInfo>();
  const note = cachedByStream((stream) => found.set(schemaKey(stream), stream));
  await read((events) => {
    for (const event of events) if (event.kind === "records") note(event.stream);
  });
  return [...found.values()];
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
