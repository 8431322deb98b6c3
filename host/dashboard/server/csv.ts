/** Sends every record of a range as `wirebind decode --format csv` prints it, no faster than the browser takes it. */
import { once } from "node:events";
import type { LinkEvent } from "../../../protocol/receiver/events.ts";
import { findSchemas } from "../../export/first-pass.ts";
import { openRecordWriter } from "../../export/record-writer.ts";
import type { Range } from "../api.ts";
import type { Series } from "../data/series.ts";
import type { Dataset } from "../dataset.ts";
import { type Exchange, HttpError } from "./http.ts";

export async function sendCsv(dataset: Dataset, series: Series, range: Range, exchange: Exchange): Promise<void> {
  const { request, response, signal } = exchange;
  const first = Math.min(...series.tracks.map((track) => track.from));
  if (Math.floor(Math.max(range.from, first)) <= dataset.archive.forgotten) {
    throw new HttpError(410, "Without a log, only the newest records are kept. Choose a later range, or add --log.");
  }
  const read = (): AsyncIterable<LinkEvent[]> => dataset.archive.records(series, range, signal);
  const streams = await findSchemas(async (onEvents) => {
    for await (const events of read()) onEvents(events);
  });
  const writer = await openRecordWriter("csv", { streams });
  response.writeHead(200, {
    "Content-Type": "text/csv; charset=utf-8",
    "Content-Disposition": `attachment; filename="${fileName(series)}"`,
  });
  for await (const events of request.method === "HEAD" ? [] : read()) {
    for (const event of events) {
      if (event.kind === "records" && !response.write(writer.write(event))) await once(response, "drain", { signal });
    }
  }
  response.end(writer.close());
}

/** The names come from the device. */
function fileName({ device, type }: Series): string {
  return `${`${device}-${type}`.replace(/[^\w-]+/g, "_").slice(0, 100)}.csv`;
}
