import { type Connection, connectionOf, type LiveOptions } from "../live/connection.ts";
import { Listener } from "../live/listener.ts";
import { DEFAULT_BAUD } from "../live/serial-options.ts";
import { type StreamPair, StreamTransport } from "../live/streams.ts";
import { type WebSerialPort, WebSerialTransport } from "./serial.ts";

/**
 * Listens to a port from `navigator.serial`, which it opens, reopens and closes, or to a pair of web streams. A port
 * that is open already counts as a pair of streams. Errors come from the loops and the requests.
 */
export function connect(port: WebSerialPort | StreamPair, options: LiveOptions = {}): Connection {
  const isClosedPort = typeof (port as WebSerialPort)?.open === "function" && !port.readable;
  const transport = isClosedPort ? new WebSerialTransport(port as WebSerialPort, options) : new StreamTransport(port);
  const listener = new Listener({ transports: [transport], baud: options.baud ?? DEFAULT_BAUD, text: options.text });
  return connectionOf(Promise.resolve(listener), options, console.warn);
}
