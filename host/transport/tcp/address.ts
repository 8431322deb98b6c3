import { isIPv6 } from "node:net";
import { UsageError } from "../../io/errors.ts";

export interface TcpAddress {
  readonly host: string;
  readonly port: number;
}

/** Whether a port's name is meant as a place on a network, rightly spelt or not. */
export function isNetworkName(name: string): boolean {
  return /^(tcp:|[a-z][a-z\d+]+:\/\/)/i.test(name);
}

/** Not read with URL, which refuses the zone of a link-local address, as in [fe80::1%wlan0]. */
export function parseTcpAddress(name: string): TcpAddress {
  const [, bracketed, plain, digits] = /^tcp:\/\/(?:\[(.+)\]|([^\s:/@?#[\]]+)):(\d+)\/?$/i.exec(name) ?? [];
  const port = Number(digits);
  if (!digits || (bracketed && !isIPv6(bracketed))) {
    const examples = "as in tcp://192.168.1.20:2000, or tcp://[fd00::20]:2000 for IPv6";
    throw new UsageError(`cannot use ${name}: name a board on a network as tcp://HOST:PORT, ${examples}`);
  }
  if (port < 1 || port > 65535) throw new UsageError(`cannot use ${name}: a TCP port is a number from 1 to 65535`);
  return { host: bracketed ?? plain, port };
}
