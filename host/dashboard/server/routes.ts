/** What the page can ask for. Only /records.csv is public: see docs/dashboard.md. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Controls, Range, State } from "../api.ts";
import { consoleLines, eventLines, plot, type Query } from "../data/queries.ts";
import type { Series } from "../data/series.ts";
import type { Dataset } from "../dataset.ts";
import type { ControlGate } from "./control.ts";
import { sendCsv } from "./csv.ts";
import { type Exchange, HttpError, jsonBody, numberParam, textParam } from "./http.ts";
import type { Notes } from "./notes.ts";
import { stateOf } from "./state.ts";

/** What it returns is sent as JSON, unless it has answered by itself. */
export type Route = (exchange: Exchange) => unknown;

const MAX_PIXELS = 4096;
const LOADED_POLL_MS = 50;
const ALL_TIME: Range = { from: Number.NEGATIVE_INFINITY, to: Number.POSITIVE_INFINITY };

export function routesFor(dataset: Dataset, notes: Notes, gate: ControlGate): Map<string, Route> {
  const seriesOf = ({ params }: Exchange): Series => {
    const name = { device: textParam(params, "device"), type: textParam(params, "type") };
    const series = dataset.model.find(name);
    if (series) return series;
    throw new HttpError(404, `No records of type "${name.type}" have come from a device named "${name.device}".`);
  };

  const rangeOf = ({ params }: Exchange, all = dataset.model.range ?? { from: 0, to: 0 }): Range => {
    const end = dataset.end();
    const to = numberParam(params, "to", params.has("last") ? end : Math.max(all.to, numberParam(params, "from", 0)));
    const start = params.has("last") ? to - numberParam(params, "last", 0) : Math.min(all.from, to);
    const from = numberParam(params, "from", start);
    if (from > to) throw new HttpError(400, '"from" is later than "to".');
    return { from, to };
  };

  const queryOf = (exchange: Exchange): Query => ({
    range: rangeOf(exchange),
    exact: exchange.params.has("exact"),
    signal: exchange.signal,
  });

  const pixelsOf = ({ params }: Exchange): number =>
    Math.max(1, Math.min(MAX_PIXELS, numberParam(params, "pixels", 1000)));

  /** Which streams and files there are is known only once the log has been read. */
  const download = async (exchange: Exchange): Promise<void> => {
    while (dataset.status().loading !== null) await sleep(LOADED_POLL_MS, undefined, { signal: exchange.signal });
    await sendCsv(dataset, seriesOf(exchange), rangeOf(exchange, ALL_TIME), exchange);
  };

  const state = (): State => ({
    ...stateOf(dataset),
    notesVersion: notes.version,
    settingsVersion: `${dataset.model.settings.version} ${gate.forms.map(({ device, id }) => `${device} ${id}`)}`,
    control: gate.mode,
  });

  const controls = (exchange: Exchange): Controls => ({
    settings: dataset.model.settings.states(rangeOf(exchange, ALL_TIME)),
    forms: gate.forms,
  });

  return new Map<string, Route>([
    ["GET /records.csv", download],
    ["GET /api/state", state],
    ["GET /api/plot", (exchange) => plot(dataset, seriesOf(exchange), pixelsOf(exchange), queryOf(exchange))],
    ["GET /api/events", (exchange) => eventLines(dataset, seriesOf(exchange), queryOf(exchange))],
    [
      "GET /api/console",
      (exchange) => consoleLines(dataset, exchange.params.get("device") ?? undefined, queryOf(exchange)),
    ],
    ["GET /api/controls", controls],
    ["POST /api/controls", async ({ request }) => gate.submit(await jsonBody(request))],
    ["POST /api/secret", async ({ request }) => void gate.admit(await jsonBody(request))],
    ["GET /api/notes", ({ params }) => notes.search(params.get("search") ?? "")],
    ["POST /api/notes", async ({ request }) => notes.add(await jsonBody(request))],
    ["PUT /api/notes", async ({ request, params }) => notes.edit(textParam(params, "id"), await jsonBody(request))],
    ["DELETE /api/notes", ({ params }) => notes.remove(textParam(params, "id"))],
  ]);
}
