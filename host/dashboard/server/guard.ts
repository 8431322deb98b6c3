/** Keeps other sites out. Any page in the user's browser can send requests to this machine. */
import type { IncomingMessage } from "node:http";
import { hostname, networkInterfaces } from "node:os";
import { HttpError } from "./http.ts";

const LOOPBACK_NAMES = ["localhost", "127.0.0.1", "::1"];

export function isLoopback(address: string): boolean {
  return address === "::1" || /^(::ffff:)?127\./.test(address);
}

/** `host` is what the user asked to serve on, and `address` is what that turned out to be. */
export function checkRequest({ headers, method }: IncomingMessage, host: string, address: string): void {
  // Another site can point its own name at this machine, but it cannot choose the Host that the browser then sends.
  // The port is not checked, since an SSH tunnel changes it.
  const [, bracketed, plain] =
    /^(?:\[([\da-f:.]+)\]|([^:[\]]+))(?::\d+)?$/.exec(headers.host?.toLowerCase() ?? "") ?? [];
  if (!ownNames(host, address).includes(bracketed ?? plain)) {
    throw new HttpError(403, "The Host header does not name this machine. Use the address that wirebind printed.");
  }
  const foreignOrigin = headers.origin !== undefined && headers.origin !== `http://${headers.host?.toLowerCase()}`;
  // Images and scripts are fetched with no Origin. Following a link is the one thing that another site may cause.
  const followedLink = method === "GET" && headers["sec-fetch-dest"] === "document";
  const foreignFetch = /^(cross|same)-site$/.test(String(headers["sec-fetch-site"])) && !followedLink;
  if (foreignOrigin || foreignFetch) throw new HttpError(403, "Requests from other sites are refused.");
}

function ownNames(host: string, address: string): string[] {
  const names = [...LOOPBACK_NAMES, host, address];
  if (!isLoopback(address)) {
    const addresses = Object.values(networkInterfaces()).flatMap((list) => list?.map((each) => each.address) ?? []);
    names.push(hostname(), `${hostname().split(".")[0]}.local`, ...addresses);
  }
  return names.map((name) => name.toLowerCase());
}

/** The page may load its own files and nothing else, and no other page may frame it or read from it. */
export const SAFETY_HEADERS: Readonly<Record<string, string>> = {
  "Content-Security-Policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "Cross-Origin-Resource-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "same-origin",
  "Cache-Control": "no-store",
};
