/** Sends every record of a range as `wirebind decode --format csv` prints it, no faster than the browser takes it. */
import { once } from "node:events";
import { openRecordWriter } from "../../export/record-writer.ts";
import type { Range } from "../api.ts";
import type { Series } from "../data/series.ts";
import { Unpacker } from "../data/unpack.ts";
import type { Source } from "../source.ts";
import { type Exchange, HttpError } from "./http.ts";

export async function sendCsv(source: Source, series: Series, range: Range, exchange: Exchange): Promise<void> {
  const { request, response, signal } = exchange;
  const { archive, model } = source;
  if (Math.max(range.from, Math.min(...series.tracks.map((track) => track.from))) <= archive.forgotten) {
    throw new HttpError(410, "Without a log, only the newest records are kept. Choose a later range, or add --log.");
  }
  const streams = [...series.shapes].map(([fingerprint, { type }]) => ({
    device: series.device,
    type,
    fingerprint,
    run: 0,
  }));
  const writer = await openRecordWriter("csv", { streams });
  const unpacker = new Unpacker(model.clock);
  const begin = (): void => {
    if (response.headersSent) return;
    response.writeHead(200, {
      "Content-Type": "text/csv; charset=utf-8",
      "Content-Disposition": `attachment; filename="${fileName(series)}"`,
    });
  };
  for await (const { batches } of archive.read(series, range, signal)) {
    begin();
    if (request.method === "HEAD") break;
    for (const batch of batches) {
      const event = unpacker.unpack(batch, range);
      if (event && !response.write(writer.write(event))) await once(response, "drain", { signal });
    }
  }
  begin();
  response.end(writer.close());
}

/** The names come from the device. */
function fileName({ device, type }: Series): string {
  return `${`${device}-${type}`.replace(/[^\w-]+/g, "_").slice(0, 100)}.csv`;
}
