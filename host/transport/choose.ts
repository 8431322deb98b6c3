import { choosePort } from "./serial/ports.ts";
import { ANY_PORT, type SerialOptions, SerialTransport } from "./serial/transport.ts";
import { stdinTransport } from "./stdin.ts";
import type { Transport } from "./transport.ts";

/** The transports that a user has named, not yet open: ports, or "-" for stdin. With none, the only plausible port. */
export async function chooseTransports(names: readonly string[], options: SerialOptions): Promise<Transport[]> {
  const chosen = names.length > 0 ? [...new Set(names)] : [options.wait ? ANY_PORT : await choosePort()];
  return chosen.map((name) => (name === "-" ? stdinTransport : new SerialTransport(name, options)));
}
