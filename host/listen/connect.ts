import { resolve } from "node:path";
import { type Connection, connectionOf, type LiveOptions } from "../../protocol/live/connection.ts";
import { DEFAULT_BAUD } from "../../protocol/live/serial-options.ts";
import { type StreamPair, StreamTransport } from "../../protocol/live/streams.ts";
import { processWarning } from "../io/errors.ts";
import { chooseTransports } from "../transport/choose.ts";
import { openListener } from "./open.ts";

export interface ConnectOptions extends LiveOptions {
  /** Also appends all that arrives to this log. */
  readonly log?: string;
}

/**
 * Listens to one or more ports, serial or tcp://HOST:PORT, or to the only plausible one, and reconnects by itself; or
 * to a pair of web streams, until they end. Errors come from the loops and the requests.
 */
export function connect(port: string | readonly string[] | StreamPair = [], options: ConnectOptions = {}): Connection {
  const { baud = DEFAULT_BAUD } = options;
  const log = options.log && resolve(options.log); // the program may change its working folder later
  const isNamed = typeof port === "string" || Array.isArray(port);
  const chosen = isNamed
    ? chooseTransports([port].flat(), options)
    : Promise.resolve([new StreamTransport(port as StreamPair)]);
  const opening = chosen.then((transports) =>
    openListener({ transports, baud, log, text: options.text, shared: isNamed }),
  );
  return connectionOf(opening, options, processWarning);
}
