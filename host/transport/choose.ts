import type { Transport } from "../../protocol/live/transport.ts";
import { choosePort } from "./serial/ports.ts";
import { ANY_PORT, type SerialOptions, SerialTransport } from "./serial/transport.ts";
import { stdinTransport } from "./stdin.ts";
import { isNetworkName } from "./tcp/address.ts";
import { TcpTransport } from "./tcp/transport.ts";

/** The transports that a user has named, not yet open: ports, tcp:// addresses, or "-" for stdin. With none, the only plausible port. */
export async function chooseTransports(names: readonly string[], options: SerialOptions): Promise<Transport[]> {
  const chosen = names.length > 0 ? [...new Set(names)] : [options.wait ? ANY_PORT : await choosePort()];
  return chosen.map((name) => {
    if (name === "-") return stdinTransport;
    return isNetworkName(name) ? new TcpTransport(name, options) : new SerialTransport(name, options);
  });
}
