/** The HTTP server of `listen --web` and `view`. */
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { codeOf, messageOf } from "../../io/errors.ts";
import { packagePath } from "../../io/package-root.ts";
import { type Address, DEFAULT_HOST, DEFAULT_PORT } from "../address.ts";
import type { Dataset } from "../dataset.ts";
import { type Boards, ControlGate } from "./control.ts";
import { checkRequest, isLoopback, SAFETY_HEADERS } from "./guard.ts";
import { HttpError, send } from "./http.ts";
import { Notes } from "./notes.ts";
import { type Route, routesFor } from "./routes.ts";

export interface Dashboard {
  readonly url: string;
  /** To be shown with the URL, if the dashboard is open to other machines. */
  readonly warning: string | undefined;
  /** What other machines need in order to control the boards. */
  readonly secret: string | undefined;
  close(): Promise<void>;
}

/** No path from a request ever reaches the file system. */
const ASSETS = [
  ["/", "index.html", "text/html; charset=utf-8"],
  ["/main.js", "main.js", "text/javascript; charset=utf-8"],
  ["/main.css", "main.css", "text/css; charset=utf-8"],
  ["/icon.svg", "icon.svg", "image/svg+xml"],
];

/** Without `boards`, nothing can be changed on any. */
export async function serve(dataset: Dataset, flags: Address, boards?: Boards): Promise<Dashboard> {
  const { host = DEFAULT_HOST } = flags;
  const assets = ASSETS.map(([path, file, type]): [string, Route] => {
    const bytes = readFileSync(packagePath("dist", "host", "dashboard", "page", file));
    return [`GET ${path}`, ({ response }) => send(response, 200, type, bytes)];
  });

  const server = createServer();
  const { address, port } = await listen(server, host, flags.port);
  const notes = new Notes(dataset);
  const gate = new ControlGate(boards, address);
  const routes = new Map([...routesFor(dataset, notes, gate), ...assets]);
  server.on("request", (request, response) =>
    answer(request, response, routes, () => checkRequest(request, host, address)),
  );
  const shown = address === "0.0.0.0" || address === "::" ? "localhost" : isIPv6(host) ? `[${host}]` : host;
  return {
    url: `http://${shown}:${port}/`,
    warning: isLoopback(address)
      ? undefined
      : "the dashboard has no login: whoever can reach this machine can read the records and change the notes",
    secret: gate.secret,
    async close() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
      notes.close();
    },
  };
}

async function listen(server: Server, host: string, port: number | undefined): Promise<AddressInfo> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, host), "listening");
    return server.address() as AddressInfo;
  } catch (cause) {
    if (port === undefined && codeOf(cause) === "EADDRINUSE") return listen(server, host, 0);
    const reason = LISTEN_CAUSES[codeOf(cause) ?? ""] ?? messageOf(cause);
    throw new Error(`cannot serve the dashboard on ${host}, port ${port ?? DEFAULT_PORT}: ${reason}`, { cause });
  }
}

const NOT_OURS = "that is not an address of this machine; check --host";
const LISTEN_CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use; choose another with --port, or --port 0 for any free one",
  EACCES: "permission denied; choose a port above 1023 with --port",
  EADDRNOTAVAIL: NOT_OURS,
  ENOTFOUND: NOT_OURS,
  EAI_AGAIN: NOT_OURS,
};

async function answer(
  request: IncomingMessage,
  response: ServerResponse,
  routes: ReadonlyMap<string, Route>,
  check: () => void,
): Promise<void> {
  for (const [name, value] of Object.entries(SAFETY_HEADERS)) response.setHeader(name, value);
  const gone = new AbortController();
  response.on("close", () => gone.abort());
  try {
    check();
    const [, path, query] = /^([^?]*)(.*)$/s.exec(request.url ?? "") ?? [];
    const route = routes.get(`${request.method === "HEAD" ? "GET" : request.method} ${path}`);
    if (!route) throw new HttpError(404, "There is nothing at this address.");
    const result = await route({ request, response, params: new URLSearchParams(query), signal: gone.signal });
    if (!response.headersSent) send(response, 200, "application/json", JSON.stringify(result ?? null));
  } catch (error) {
    // A download that fails halfway must not look finished.
    if (response.headersSent) return void response.destroy();
    const status = error instanceof HttpError ? error.status : 500;
    send(response, status, "text/plain; charset=utf-8", `${messageOf(error)}\n`);
  }
}
